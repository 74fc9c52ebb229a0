"""The ways a frame gets in and out: XDP modes, queues, routers, and what XDP leaves alone."""

import os
import re
import socket
from pathlib import Path

import pytest
from scapy.layers.inet import IP, UDP, IPOption_NOP, fragment
from scapy.layers.l2 import Dot1Q, Ether

from harness import cip
from harness.application import State
from harness.capture import Capture
from harness.data import ZEROS, assert_data_goes_both_ways, pattern
from harness.forward import MULTICAST
from harness.network import ADAPTER_ADDRESS, BROADCAST_ADDRESS
from harness.scanner import IO_PORT
from harness.session import LIST_IDENTITY, Datagrams, Identity, Message
from harness.waiting import PATIENCE, wait_until


def assert_io_bypasses_the_kernel(adapter, connection, application):
    before = adapter.host.udp_counters()
    assert_data_goes_both_ways(connection, application)
    connection.next_packets(10)
    assert adapter.host.udp_counters() == before


def raw_sender(host):
    sender = host.socket(socket.SOCK_RAW, socket.AF_PACKET)
    sender.bind(("eth0", 0))
    return lambda frame: sender.send(bytes(frame))


def output_datagram(plc, connection, data):
    udp = UDP(sport=IO_PORT, dport=IO_PORT)
    return IP(src=plc.address, dst=ADAPTER_ADDRESS) / udp / connection.next_packet(data)


@pytest.mark.parametrize(
    ("setting", "mode", "kernel_mode"), [("auto", "native", 1), ("generic", "generic", 2)]
)
def test_xdp_carries_io_past_the_kernel_stack(
    setting, mode, kernel_mode, start_adapter, device, plc, make_scanner, attach, refereed
):
    adapter = start_adapter(device, f"realtime.xdp_mode={setting}")
    assert adapter.status()["xdp"] == {"mode": mode, "zero_copy": False, "queues": 1}
    assert device.link()["xdp"]["mode"] == kernel_mode
    untouched = device.udp_counters()
    assert_io_bypasses_the_kernel(adapter, make_scanner(plc).open(), attach(adapter))
    assert device.udp_counters() == untouched


def test_multicast_goes_past_the_kernel_stack_too(adapter, scanner, application):
    assert_io_bypasses_the_kernel(adapter, scanner.open(input_type=MULTICAST), application)


def test_the_udp_path_needs_no_xdp(start_adapter, device, plc, make_scanner, attach, refereed):
    adapter = start_adapter(device, "realtime.io_path=udp")
    status = adapter.status()
    assert (status["io_path"], status["xdp"]) == ("udp", None)
    assert "xdp" not in device.link()
    scanner, application = make_scanner(plc), attach(adapter)
    for fields in ({}, {"input_type": MULTICAST}):
        connection = scanner.open(**fields)
        assert_data_goes_both_ways(connection, application)
        connection.close()
    counters = device.udp_counters()
    assert counters["InDatagrams"] and counters["OutDatagrams"]


def test_a_driver_without_native_xdp_gets_generic(start_adapter, make_scanner, attach, device, plc):
    device.ip("address flush dev eth0")
    device.ip("link add bridge0 up type bridge")
    device.ip("link set eth0 master bridge0")
    device.add_address(ADAPTER_ADDRESS, "bridge0")
    device.wait_for_carrier("bridge0")
    adapter = start_adapter(device, interface="bridge0")
    assert adapter.status()["xdp"]["mode"] == "generic"
    assert adapter.log_lines("native")
    assert_io_bypasses_the_kernel(adapter, make_scanner(plc).open(), attach(adapter))


def test_every_receive_queue_is_served(network, start_adapter, make_scanner, attach):
    device, plc = network.pair(queues=4)
    adapter = start_adapter(device)
    assert adapter.status()["xdp"]["queues"] == 4
    application, connection = attach(adapter), make_scanner(plc).open(sending=False)
    before = device.udp_counters()

    # Each socket hashes to a queue of its own choosing. That 100 all miss one is a 1e-12 chance.
    for attempt in range(100):
        plc.socket().sendto(connection.next_packet(pattern(attempt)), (device.address, IO_PORT))
        application.wait_for(150, pattern(attempt))
    statistics = device.run("ethtool", "-S", "eth0").stdout
    redirected = re.findall(r"rx_queue_\d+_xdp_redirect: (\d+)", statistics)
    assert len(redirected) == 4 and "0" not in redirected
    assert device.udp_counters() == before


def test_a_scanner_behind_a_router_is_reached_through_the_gateway(
    network, start_adapter, make_scanner, attach, tmp_path
):
    device, router, plc = network.routed()
    capture = Capture(router, tmp_path / "router.pcap")
    adapter = start_adapter(device)
    assert_io_bypasses_the_kernel(adapter, make_scanner(plc).open(), attach(adapter))
    next_hops = capture.fields(f"cipio && ip.src == {device.address}", "eth.dst")
    assert set(next_hops) == {(router.mac(),)}
    capture.referee()


def test_a_new_mac_address_of_the_scanner_is_followed(adapter, plc, scanner, application):
    connection = scanner.open()
    connection.next_packets(3)
    # This empties the scanner's ARP cache, and its next request tells the adapter's kernel.
    plc.ip("link set eth0 address 02:00:00:00:00:99")
    assert_data_goes_both_ways(connection, application)
    assert_io_bypasses_the_kernel(adapter, connection, application)


def test_a_new_gateway_is_followed(network, start_adapter, make_scanner, attach):
    device, router, plc = network.routed()
    router.ip("link add spare link eth0 up type macvlan")
    router.sysctl("ipv4.conf.all.arp_ignore", 1)
    router.ip("address add 192.0.2.2/32 dev spare")
    for interface in ("all", "spare"):
        router.sysctl(f"ipv4.conf.{interface}.rp_filter", 0)
    adapter = start_adapter(device)
    connection = make_scanner(plc).open()
    connection.next_packets(3)

    spare_port = router.socket(socket.SOCK_RAW, socket.AF_PACKET)
    spare_port.bind(("spare", 0x0800))
    spare_port.settimeout(PATIENCE)
    device.ip("route replace default via 192.0.2.2")
    wait_until(lambda: UDP in Ether(spare_port.recv(2048)), "I/O at the new gateway")
    assert_data_goes_both_ways(connection, attach(adapter))


def test_frames_have_correct_checksums(scanner, application, capture):
    assert_data_goes_both_ways(scanner.open(), application)
    checksums = capture.fields(
        f"cipio && ip.src == {ADAPTER_ADDRESS}", "ip.checksum.status", "udp.checksum.status"
    )
    good = "1"
    assert set(checksums) == {(good, good)}


def test_ping_tcp_and_other_udp_work_beside_xdp(device, plc, scanner):
    connection = scanner.open()
    plc.run("ping", "-c", "2", "-i", "0.01", "-w", "10", device.address)
    assert scanner.new_session().get(cip.IDENTITY, 1, 7) == b"\x05enipd"

    neighbour = device.socket()
    neighbour.bind((device.address, IO_PORT + 1))
    neighbour.settimeout(PATIENCE)
    plc.socket().sendto(b"not for enipd", neighbour.getsockname())
    assert neighbour.recv(100) == b"not for enipd"
    assert connection.next_packets(3)


@pytest.mark.parametrize("vlan", [0, 5], ids=["priority-only", "vlan"])
def test_tagged_frames_are_taken_by_xdp(vlan, device, plc, scanner, application):
    connection, send = scanner.open(sending=False), raw_sender(plc)
    before = device.udp_counters()
    ethernet = Ether(src=plc.mac(), dst=device.mac()) / Dot1Q(vlan=vlan, prio=5)
    send(ethernet / output_datagram(plc, connection, pattern(1)))
    application.wait_for(150, pattern(1))
    assert device.udp_counters() == before


def test_fragments_arrive_through_the_kernel(device, plc, scanner, application):
    connection, send = scanner.open(sending=False), raw_sender(plc)
    for piece in fragment(output_datagram(plc, connection, pattern(1)), fragsize=32):
        send(Ether(src=plc.mac(), dst=device.mac()) / piece)
    application.wait_for(150, pattern(1))
    assert device.udp_counters()["InDatagrams"] == 1


def test_a_packet_with_ip_options_arrives(device, plc, scanner, application):
    datagram = output_datagram(plc, scanner.open(sending=False), pattern(1))
    datagram.options = [IPOption_NOP()] * 4
    raw_sender(plc)(Ether(src=plc.mac(), dst=device.mac()) / datagram)
    application.wait_for(150, pattern(1))


def test_a_damaged_frame_is_dropped(adapter, device, plc, scanner, application):
    connection, send = scanner.open(sending=False), raw_sender(plc)
    ethernet = Ether(src=plc.mac(), dst=device.mac())
    damaged = bytearray(bytes(ethernet / output_datagram(plc, connection, pattern(1))))
    damaged[-1] ^= 1
    send(damaged)
    wait_until(lambda: adapter.status()["packets"]["rejected"], "the frame to be rejected")
    assert application.read(150)[:2] == (ZEROS, State.NOT_CONNECTED)
    send(ethernet / output_datagram(plc, connection, pattern(2)))
    application.wait_for(150, pattern(2))


def test_production_goes_on_after_sends_have_failed(adapter, device, scanner, application):
    connection = scanner.open()
    connection.next_packets(3)
    device.ip("link set eth0 down")
    wait_until(lambda: adapter.status()["packets"]["send_errors"], "a send to fail")
    device.ip("link set eth0 up")
    assert_data_goes_both_ways(connection, application)
    wait_until(lambda: adapter.status()["link_up"], "the link to be reported up")
    assert_io_bypasses_the_kernel(adapter, connection, application)


def test_another_stack_on_another_address_keeps_its_traffic(
    start_adapter, device, plc, make_scanner, attach
):
    other_address = "192.0.2.11"
    device.add_address(other_address)
    other_stack = [device.socket(), device.socket()]
    for listener, port in zip(other_stack, (IO_PORT, 44818), strict=True):
        listener.bind((other_address, port))
        listener.settimeout(PATIENCE)
    other_server = device.socket(socket.SOCK_STREAM)
    other_server.bind((other_address, 44818))
    other_server.listen()

    adapter = start_adapter(device)
    assert_io_bypasses_the_kernel(adapter, make_scanner(plc).open(), attach(adapter))
    for listener in other_stack:
        plc.socket().sendto(b"for the other stack", listener.getsockname())
        assert listener.recv(100) == b"for the other stack"


def test_two_daemons_on_one_host_keep_to_their_interfaces(
    network, start_adapter, device, plc, make_scanner, attach
):
    second_plc = network.host("scanner")
    network.cable(device, second_plc, one_end="eth1")
    device.add_address("203.0.113.10", "eth1")
    second_plc.add_address("203.0.113.20")
    sides = [
        (start_adapter(device, "identity.product_name=left"), plc, BROADCAST_ADDRESS),
        (
            start_adapter(device, "identity.product_name=right", interface="eth1"),
            second_plc,
            "255.255.255.255",
        ),
    ]
    for adapter, host, broadcast in sides:
        status = adapter.status()
        request = Message(LIST_IDENTITY, context=cip.uint(500) + bytes(6))
        found = Identity.parse(Datagrams(host).exchange(request, broadcast))
        assert (found.name, found.endpoint[0]) == (status["product_name"], status["address"])
        connection = make_scanner(host, status["address"]).open()
        assert_io_bypasses_the_kernel(adapter, connection, attach(adapter))
    for adapter, _, _ in sides:
        adapter.wait_for_connections("exclusive-owner")


def test_two_daemons_share_an_interface(start_adapter, device, plc, make_scanner, attach):
    device.add_address("192.0.2.11")
    first = start_adapter(device)
    second = start_adapter(device, "network.address=192.0.2.11/24")
    assert second.log_lines("warning: ", "already has an XDP program")
    scanner = make_scanner(plc)
    assert_io_bypasses_the_kernel(first, scanner.open(), attach(first))
    scanner.target = "192.0.2.11"
    assert_data_goes_both_ways(scanner.open(through=scanner.new_session()), attach(second))


@pytest.mark.parametrize("path", ["xdp", "udp"])
def test_busy_polling_keeps_the_thread_awake(
    start_adapter, device, plc, make_scanner, attach, path
):
    # As an ordinary thread, so that it cannot starve the test on a small machine.
    settings = (f"realtime.io_path={path}", "realtime.priority=0")
    adapter = start_adapter(device, *settings, "realtime.busy_poll=yes")
    tasks = Path(f"/proc/{adapter.process.pid}/task").iterdir()
    [thread] = (task for task in tasks if (task / "comm").read_text() == "enipd-rt\n")

    def has_worked_a_second():
        user, system = (thread / "stat").read_text().split()[13:15]
        return int(user) + int(system) >= os.sysconf("SC_CLK_TCK")

    wait_until(has_worked_a_second, "the thread to poll with nothing to do")
    assert_data_goes_both_ways(make_scanner(plc).open(), attach(adapter))
