"""The object model where it needs a real link, real time or another program's opinion."""

import struct

import pytest

from harness import cip
from harness import objects as o
from harness.network import ADAPTER_ADDRESS
from harness.package import ASSEMBLIES, signals
from harness.waiting import wait_for_value, wait_until

VENDOR_CLASS = ASSEMBLIES + signals(200, limit="INT\nmin = -5\nmax = 5", note="UINT")
VENDOR_CLASS += """
[attribute 0x70.1.1]
signal = limit
[attribute 0x70.1.2]
signal = note
read_only = yes
[attribute 0x70.1.3]
assembly = 101
offset = 2
"""
CONFIGS = {"default": ASSEMBLIES + signals(150, speed="INT")}
CONFIGS |= {name: o.profile(name) for name in o.PROFILES}


@pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
def test_tshark_decodes_get_attribute_all_of_every_class(capture, scanner):
    listed = scanner.get(cip.MESSAGE_ROUTER, 1, 1)
    answered = {
        (class_id, instance)
        for (class_id,) in struct.iter_unpack("<H", listed[2:])
        for instance in (o.CLASS, 1)
        if o.call(scanner, cip.GET_ALL, class_id, instance).status == cip.SUCCESS
    }
    assert answered >= {(each, level) for each in (1, 2, 6, 0xF4, 0xF5, 0xF6) for level in (0, 1)}
    assert "cip" in capture.referee()


@pytest.mark.parametrize("config", [VENDOR_CLASS], ids=["class 0x70"])
def test_the_application_reads_and_writes_a_vendor_class(scanner, application):
    application.write(200, cip.uint(3, 0xBEEF))
    application.write(101, b"abcd")
    assert o.get_all(scanner, 0x70, 1) == cip.uint(3, 0xBEEF) + b"cd"
    assert scanner.set(0x70, 1, 1, struct.pack("<h", -5)) == cip.SUCCESS
    assert scanner.set(0x70, 1, 1, struct.pack("<h", -6)) == o.BAD_VALUE
    assert scanner.set(0x70, 1, 2, bytes(2)) == scanner.set(0x70, 1, 3, bytes(2)) == o.NOT_SETTABLE
    assert application.read(200).data == struct.pack("<hH", -5, 0xBEEF)


def test_rates_count_the_real_time_threads_packets(scanner):
    connection = scanner.open()
    for attribute in (100, 101):
        wait_until(lambda n=attribute: scanner.get_number(cip.MESSAGE_ROUTER, 1, n), "a rate")
    connection.close()
    connection.wait_for_silence()
    wait_for_value(lambda: scanner.get_number(cip.MESSAGE_ROUTER, 1, 109), connection.received)


def test_the_link_objects_follow_the_kernel(scanner, device):
    mac = device.mac().replace(":", "")
    o.assert_attributes(scanner, o.ETHERNET_LINK, 1, {1: "10270000", 3: mac, 8: "01"})
    assert scanner.get_number(o.ETHERNET_LINK, 1, 2) & 3 == 3
    assert scanner.get(cip.TCP_IP, 1, 5)[:4] == o.wire_address(ADAPTER_ADDRESS)
    device.ip("route add default via 192.0.2.1")
    wait_for_value(lambda: scanner.get(cip.TCP_IP, 1, 5)[8:12], o.wire_address("192.0.2.1"))

    def packets_in(service):
        reply = o.call(scanner, service, o.ETHERNET_LINK, 1, attribute=4)
        return struct.unpack("<11I", reply.value())[1]

    counts = [packets_in(cip.GET) for _ in range(100)]
    assert counts[-1] >= counts[0] + 99
    assert packets_in(0x4C) > counts[-1] > packets_in(cip.GET)
