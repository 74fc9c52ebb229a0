"""The Ethernet Link object against the kernel's figures, and QoS on the wire."""

import socket
import struct

import pytest

from harness import cip
from harness.capture import Capture
from harness.data import assert_data_goes_both_ways
from harness.forward import HIGH, INPUT_ONLY, LOW, MULTICAST, SCHEDULED, URGENT
from harness.network import ADAPTER_ADDRESS
from harness.session import LIST_IDENTITY, Datagrams, Message
from harness.waiting import wait_for_value

QOS, ETHERNET_LINK = 0x48, 0xF6
RESET, GET_AND_CLEAR = 0x05, 0x4C
IN_OCTETS, IN_UNICAST, OUT_OCTETS, OUT_UNICAST = 0, 1, 6, 7
OURS = f"ip.src == {ADAPTER_ADDRESS}"


def reset(adapter, scanner):
    starts = len(adapter.log_lines("enipd: ready"))
    scanner.ask(cip.request(RESET, cip.path(cip.IDENTITY, 1), b"\0")).value()
    wait_for_value(lambda: len(adapter.log_lines("enipd: ready")), starts + 1)


def counters(scanner, service=cip.GET):
    reply = scanner.ask(cip.request(service, cip.path(ETHERNET_LINK, 1, 4)))
    values = struct.unpack("<11I", reply.value())
    return [values[each] for each in (IN_OCTETS, IN_UNICAST, OUT_OCTETS, OUT_UNICAST)]


def kernel_counters(host):
    stats = host.ip("-stats link show eth0")[0]["stats64"]
    return [stats[way][unit] for way in ("rx", "tx") for unit in ("bytes", "packets")]


def test_the_link_is_the_kernels(device, scanner):
    def kernel(name):
        return device.run("cat", f"/sys/class/net/eth0/{name}").stdout.strip()

    assert scanner.get_number(ETHERNET_LINK, 1, 1) == int(kernel("speed"))
    assert kernel("duplex") == "full"
    assert scanner.get_number(ETHERNET_LINK, 1, 2) == 0x13  # up, full duplex, not negotiated
    assert scanner.get(ETHERNET_LINK, 1, 3).hex(":") == device.mac()
    assert scanner.get(ETHERNET_LINK, 1, 6) == cip.uint(2, int(kernel("speed")))
    assert scanner.get(ETHERNET_LINK, 1, 10) == b"\x04eth0"
    assert scanner.get(ETHERNET_LINK, 1, 11) == bytes(5)
    assert len(scanner.ask(cip.request(cip.GET_ALL, cip.path(ETHERNET_LINK, 1))).value()) == 123
    assert scanner.set(ETHERNET_LINK, 1, 6, cip.uint(1, 0)) == (0x0E,)
    assert scanner.set(ETHERNET_LINK, 1, 9, b"\x02") == (0x0E,)


def test_the_link_follows_changes(adapter, device, plc, scanner, make_scanner):
    assert scanner.get_number(ETHERNET_LINK, 1, 2) & 1
    device.ip("link set eth0 address 02:00:00:00:00:42")
    plc.ip("neighbour flush dev eth0")
    wait_for_value(lambda: scanner.get(ETHERNET_LINK, 1, 3).hex(":"), "02:00:00:00:00:42")

    # With the cable out, only a program on the same host can ask.
    local = make_scanner(device)
    plc.ip("link set eth0 down")
    wait_for_value(lambda: local.get_number(ETHERNET_LINK, 1, 2) & 1, 0)
    assert local.get_number(ETHERNET_LINK, 1, 8) == 1
    plc.ip("link set eth0 up")
    wait_for_value(lambda: local.get_number(ETHERNET_LINK, 1, 2) & 1, 1)


def test_counters_are_the_kernels_since_the_last_clear(device, plc, scanner):
    def between_kernel_readings(service):
        return kernel_counters(device), counters(scanner, service), kernel_counters(device)

    def exchange_datagrams():
        datagrams = Datagrams(plc)
        for _ in range(200):
            datagrams.exchange(Message(LIST_IDENTITY), ADAPTER_ADDRESS)

    exchange_datagrams()
    before_clear, reported, after_clear = between_kernel_readings(GET_AND_CLEAR)
    assert min(reported) >= 200
    exchange_datagrams()
    scanner.ask(cip.request(GET_AND_CLEAR, cip.path(ETHERNET_LINK, 1, 5))).value()
    before, counted, after = between_kernel_readings(cip.GET)
    for i, count in enumerate(counted):
        assert before[i] - after_clear[i] <= count <= after[i] - before_clear[i]

    for attribute, status in ((1, 0x08), (99, 0x14)):
        clear = cip.request(GET_AND_CLEAR, cip.path(ETHERNET_LINK, 1, attribute))
        assert scanner.ask(clear).status == (status,)


def marks_by_priority(scanner, capture, *fields):
    """What the frames of one connection of each priority carry, from low to urgent."""
    connections = [
        scanner.open(priority=priority, **INPUT_ONLY) for priority in (LOW, HIGH, SCHEDULED, URGENT)
    ]
    for connection in connections:
        connection.next_packets(2)
        connection.close()
    frames = capture.fields(f"udp.port == 2222 && {OURS}", "enip.cpf.sai.connid", *fields)
    return [
        {frame[1:] for frame in frames if int(frame[0], 16) == connection.input_id}
        for connection in connections
    ]


@pytest.mark.parametrize("io_path", ["xdp", "udp"])
def test_dscp_reaches_the_wire_after_a_reset(
    io_path, start_adapter, device, plc, make_scanner, tmp_path
):
    adapter, scanner = start_adapter(device, f"realtime.io_path={io_path}"), make_scanner(plc)
    for attribute, dscp in ((4, 40), (5, 30), (6, 20), (7, 10), (8, 5)):
        assert scanner.set(QOS, 1, attribute, bytes([dscp])) == cip.SUCCESS
    assert scanner.set(QOS, 1, 4, b"\x40") == (0x09,)
    assert scanner.set(QOS, 1, 1, b"\x02") == (0x09,)
    reset(adapter, scanner)
    scanner.session.close()

    capture = Capture(plc, tmp_path / "after.pcap")
    Datagrams(plc).exchange(Message(LIST_IDENTITY), ADAPTER_ADDRESS)
    marks = marks_by_priority(scanner, capture, "ip.dsfield.dscp", "vlan.id")
    assert marks == [{(dscp, "")} for dscp in ("10", "20", "30", "40")]
    replies = capture.fields(
        f"enip && {OURS} && !(udp.port == 2222)", "ip.proto", "ip.dsfield.dscp"
    )
    assert set(replies) == {(str(int(each)), "5") for each in (socket.SOL_TCP, socket.SOL_UDP)}


def test_io_frames_get_priority_tags(adapter, scanner, attach, capture):
    assert scanner.set(QOS, 1, 1, b"\x01") == cip.SUCCESS
    early = scanner.open()
    early.next_packets(2)
    early.close()
    reset(adapter, scanner)

    owner = scanner.open(input_type=MULTICAST)
    assert_data_goes_both_ways(owner, attach(adapter))
    owner.close()
    marks = marks_by_priority(scanner, capture, "vlan.id", "vlan.priority")
    assert marks == [{("0", priority)} for priority in "3556"]
    frames = set(capture.fields(f"enip && {OURS}", "enip.cpf.sai.connid", "ip.proto", "vlan.id"))
    assert {tag for _, protocol, tag in frames if protocol == "6"} == {""}
    for connection, expected in ((early, ""), (owner, "0")):
        tags = {tag for name, _, tag in frames if name == f"{connection.input_id:#010x}"}
        assert tags == {expected}


def test_tags_need_xdp(start_adapter, device, plc, make_scanner):
    start_adapter(device, "realtime.io_path=udp")
    assert make_scanner(plc).set(QOS, 1, 1, b"\x01") == (0x09,)
