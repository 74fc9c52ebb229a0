"""Too much, or too slow, beside a running connection."""

import random
import re
import socket
import time
from contextlib import suppress
from pathlib import Path

import pytest

from harness import cip
from harness.data import assert_data_goes_both_ways, pattern
from harness.forward import INPUT_ONLY, MS
from harness.network import ADAPTER_ADDRESS
from harness.scanner import IO_PORT
from harness.session import (
    LIST_IDENTITY,
    PORT,
    REGISTER_SESSION,
    UNREGISTER_SESSION,
    VERSION_1,
    Message,
)
from harness.waiting import PATIENCE, wait_for_value, wait_until

KIB = 1 << 10
SPARE_CONNECTIONS = 32
STRANGER = "192.0.2.21"


def resident_bytes(adapter):
    status = Path(f"/proc/{adapter.process.pid}/status").read_text()
    return 1024 * int(re.search(r"VmRSS:\s*(\d+)", status)[1])


def descriptor_count(adapter):
    return len(list(Path(f"/proc/{adapter.process.pid}/fd").iterdir()))


def lines_allowed_since(began):
    return 20 + (time.monotonic() - began)


@pytest.fixture
def running(adapter, scanner, application):
    """A connection that must come through, with the adapter's memory and log still small."""
    connection = scanner.open(output_rpi=20 * MS)
    assert_data_goes_both_ways(connection, application)
    memory, lines, began = resident_bytes(adapter), len(adapter.log), time.monotonic()
    yield connection
    assert_data_goes_both_ways(connection, application)
    assert scanner.open(through=scanner.new_session(), **INPUT_ONLY).next_packets(3)
    assert not adapter.log_lines("lost")
    clients = len(adapter.host.tcp_queues())
    assert resident_bytes(adapter) - memory < 256 * KIB + clients * 16 * KIB
    assert len(adapter.log) - lines <= lines_allowed_since(began)


@pytest.mark.parametrize("config", ["", "[realtime]\nio_path = udp"], ids=["xdp", "udp"])
def test_a_flood_of_junk_on_the_io_port(config, running, adapter, plc, application):
    flooder, dice = plc.socket(), random.Random(1)
    junk = [dice.randbytes(dice.choice([0, 1, 9, 18, 56, 1472])) for _ in range(10_000)]
    for turn in range(5):
        running.outputs = pattern(turn)
        for datagram in junk:
            flooder.sendto(datagram, (ADAPTER_ADDRESS, IO_PORT))
        application.wait_for(150, pattern(turn))
    packets = adapter.status()["packets"]
    assert packets["rejected"] > 0
    assert packets["filtered"] == (0 if config else packets["rejected"])


def test_xdp_drops_and_counts_what_no_connection_expects(adapter, plc, scanner, application):
    plc.add_address(STRANGER)
    stranger = plc.socket()
    stranger.bind((STRANGER, 0))
    connection = scanner.open(sending=False)

    def counts():
        packets = adapter.status()["packets"]
        return packets["received"], packets["filtered"], packets["rejected"]

    connection.send(pattern(1))
    wait_for_value(counts, (1, 0, 0))
    stranger.sendto(connection.next_packet(pattern(2)), (ADAPTER_ADDRESS, IO_PORT))
    wait_for_value(counts, (1, 1, 1))
    other_id = bytearray(connection.next_packet(pattern(3)))
    other_id[9] ^= 0x80
    scanner.send(other_id)
    wait_for_value(counts, (1, 2, 2))
    connection.send(b"wrong size")
    wait_for_value(counts, (1, 2, 3))
    assert application.read(150).data == pattern(1)

    connection.close()
    connection.send(pattern(4))
    wait_for_value(counts, (1, 3, 4))


@pytest.mark.parametrize(
    ("size", "options"), [(4000, b""), (50, b"\x01" * 40)], ids=["fragments", "options"]
)
def test_xdp_drops_junk_in_fragments_or_with_ip_options(size, options, adapter, device, plc):
    flooder = plc.socket()
    flooder.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, options)
    for _ in range(20):
        flooder.sendto(bytes(size), (ADAPTER_ADDRESS, IO_PORT))
    wait_for_value(lambda: adapter.status()["packets"]["filtered"], 20)
    assert device.udp_counters()["InDatagrams"] == 0


def test_xdp_forgets_connections_at_a_reset(start_adapter, device, plc, make_scanner):
    adapter = start_adapter(device, "identity.reset_while_running=allow")
    scanner = make_scanner(plc)
    connection = scanner.open(sending=False)
    assert scanner.ask(cip.request(0x05, cip.path(cip.IDENTITY, 1))).status == cip.SUCCESS
    wait_until(lambda: len(adapter.log_lines("enipd: ready")) == 2, "the Reset to end")
    connection.send()
    wait_for_value(lambda: adapter.status()["packets"]["filtered"], 1)


def test_clients_that_never_read(running, device, scanner):
    for _ in range(8):
        scanner.new_session().send_until_stuck()
    wait_for_value(lambda: sum(map(all, device.tcp_queues())), 8)
    assert max(map(sum, device.tcp_queues())) < 160 * KIB


@pytest.fixture
def deaf(adapter, device, plc):
    """A socket whose requests are all served, with replies that are stuck on the adapter's host."""
    deaf = plc.socket(socket.SOCK_STREAM)
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2 * KIB)
    deaf.connect((ADAPTER_ADDRESS, PORT))
    deaf.sendall(bytes(Message(LIST_IDENTITY)) * 150)
    wait_until(lambda: device.tcp_queues()[0][1] > 5 * KIB, "the replies to pile up")
    return deaf


@pytest.mark.parametrize("config", ["[limits]\nsessions = 1"], ids=[""])
def test_an_evicted_client_leaves_no_replies_in_the_kernel(deaf, device, scanner):
    for _ in range(1 + SPARE_CONNECTIONS):
        assert scanner.connect().exchange(Message(LIST_IDENTITY)).status == 0
    wait_until(lambda: deaf.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR), "a TCP reset")
    assert len(device.tcp_queues()) == 1 + SPARE_CONNECTIONS


def test_a_client_that_ends_without_reading_leaves_no_replies_in_the_kernel(deaf, device):
    deaf.sendall(bytes(Message(UNREGISTER_SESSION)))
    wait_for_value(device.tcp_queues, [], timeout=2 * PATIENCE)


@pytest.mark.parametrize("config", ["[network]\ninactivity_timeout = 3s"], ids=[""])
def test_a_byte_a_second_does_not_hold_a_session_open(running, scanner, application):
    slow = scanner.connect()
    for byte in bytes(Message(REGISTER_SESSION, VERSION_1))[:10]:
        with suppress(ConnectionError):
            slow.send(bytes([byte]))
        assert_data_goes_both_ways(running, application)
        if slow.is_closed(timeout=1):
            return
    pytest.fail("half a message kept the connection open")


def test_more_silent_connections_than_the_limit(running, adapter, scanner):
    registered, before = scanner.new_session(), descriptor_count(adapter)
    silent = [scanner.connect() for _ in range(600)]
    for oldest in silent[:300]:
        oldest.wait_closed()
    assert scanner.new_session().get(cip.IDENTITY, 1, 7)
    assert registered.get(cip.IDENTITY, 1, 7)
    assert not silent[-1].is_closed()
    wait_until(
        lambda: descriptor_count(adapter) - before <= 256 + SPARE_CONNECTIONS,
        "evicted sockets to close",
    )


def test_silent_sessions_of_a_reader_do_not_keep_the_plc_out(
    start_adapter, device, plc, make_scanner, attach
):
    plc.add_address(STRANGER)
    adapter = start_adapter(device, "limits.sessions=4", f"access.change={plc.address}")
    scanner = make_scanner(plc)
    oldest, *others = (scanner.new_session(STRANGER) for _ in range(4))
    assert_data_goes_both_ways(scanner.open(), attach(adapter))
    oldest.wait_closed()
    assert all(session.get(cip.IDENTITY, 1, 7) for session in others)
    assert adapter.log_lines(f"{STRANGER} gives way to {plc.address}")


def test_a_storm_of_refusals_is_logged_sparingly(running, adapter, scanner):
    for instance in range(1000, 3000):
        assert scanner.try_open(input=instance) != cip.SUCCESS
    assert adapter.log_lines("refused", "held back")


def test_a_storm_of_control_timeouts_is_logged_sparingly(adapter, scanner):
    def setting(instance, attribute, value):
        return cip.request(cip.SET, cip.path(cip.ASSEMBLY, instance, attribute), value)

    turn = [setting(0, 100, cip.uint(5)), setting(150, 3, bytes(32)), setting(0, 100, cip.uint(0))]
    began = time.monotonic()
    for _ in range(20):
        scanner.ask(cip.multiple_service(*turn * 50)).value()
    assert 20 <= len(adapter.log_lines("Control Timeout")) <= lines_allowed_since(began)


def test_a_storm_of_resets_logs_little_but_the_start_and_end_of_each(adapter, scanner):
    began = time.monotonic()
    for done in range(1, 61):
        scanner.new_session().ask(cip.request(0x05, cip.path(cip.IDENTITY, 1))).value()
        wait_for_value(lambda: len(adapter.log_lines("enipd: ready")), 1 + done)
    assert len(adapter.log_lines("Reset of type")) == 60
    assert len(adapter.log_lines("real-time thread on")) <= 1 + lines_allowed_since(began)


def test_nested_requests_are_bounded(running, scanner):
    name = request = cip.get(cip.IDENTITY, 1, 7)
    [inner] = scanner.ask(cip.multiple_service(cip.multiple_service(name))).parts()
    assert inner.status == (0x08,)
    while len(request) < 4000:
        request = cip.unconnected_send(request)
    assert scanner.ask(request).value() == scanner.ask(name).value()


def test_a_control_line_without_an_end_is_cut_off(running, adapter):
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(PATIENCE)
        client.connect(str(adapter.socket))
        client.sendall(b"x" * 4096)
        assert client.recv(1) == b""


def test_a_message_past_the_limit_is_refused_and_the_session_goes_on(running, scanner):
    client, name = scanner.session, cip.get(cip.IDENTITY, 1, 7)
    spare = 4224 - len(bytes(client.unconnected(name)))
    assert client.exchange(client.unconnected(name + bytes(spare))).status == 0
    assert client.exchange(client.unconnected(name + bytes(spare + 1))).status == 0x65
    assert client.ask(name).value()
