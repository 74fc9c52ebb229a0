"""One I/O connection from its first packet to its end."""

import time
from itertools import pairwise

import pytest

from harness import cip
from harness.application import State
from harness.data import ZEROS, assert_data_goes_both_ways, outlast_timeout, pattern
from harness.forward import HIGH, LOW, MS, MULTICAST, SCHEDULED, SHORT_TIMEOUT, URGENT, ForwardOpen
from harness.network import ADAPTER_ADDRESS
from harness.scanner import IO_PORT
from harness.session import (
    INPUT_SOCKET,
    OUTPUT_SOCKET,
    UNREGISTER_SESSION,
    Message,
    parse_socket_address,
)
from harness.waiting import wait_for_value, wait_until


def wait_for_rejections(adapter, count):
    wait_for_value(lambda: adapter.status()["packets"]["rejected"], count)


def test_an_owner_opens_exchanges_and_closes(adapter, scanner, application, capture):
    connection = scanner.open(rpi=4 * MS, output_rpi=7 * MS)
    assert (connection.input_api, connection.output_api) == (4 * MS, 7 * MS)
    assert connection.input_id == connection.request.proposed_input_id
    assert_data_goes_both_ways(connection, application)

    connection.close()
    application.wait_for(150, ZEROS, State.NOT_CONNECTED)
    connection.wait_for_silence()
    adapter.wait_for_connections()
    assert not connection.session.is_closed()
    assert {"cipcm", "cipio"} <= capture.referee()


@pytest.mark.parametrize("multicast", [False, True], ids=["unicast", "multicast"])
def test_the_reply_names_the_output_socket_first(multicast, scanner):
    items = scanner.open(**{"input_type": MULTICAST} if multicast else {}).reply.items
    assert [kind for kind, _ in items] == [OUTPUT_SOCKET] + [INPUT_SOCKET] * multicast
    assert parse_socket_address(items[0][1])[1] == IO_PORT


def test_production_starts_at_once_and_counts_from_one(scanner):
    connection = scanner.open(sending=False, rpi=60_000 * MS)
    [first] = wait_until(connection.packets, "the first packet")
    assert (first.sequence, first.count) == (1, 1)


def test_the_granted_interval_is_the_one_on_the_wire(scanner):
    packets = scanner.open(rpi=7 * MS).next_packets(101)
    intervals = sorted(later.arrival - earlier.arrival for earlier, later in pairwise(packets))
    assert intervals[50] == pytest.approx(0.007, rel=0.1)
    assert all(later.sequence == earlier.sequence + 1 for earlier, later in pairwise(packets))


def test_production_goes_on_when_the_sequence_count_wraps(scanner):
    connection = scanner.open(rpi=100, output_rpi=10 * MS)
    wait_until(lambda: connection.received > 0x10100, "the count to wrap", timeout=100)
    connection.close()
    packets = connection.packets()
    assert packets[-1].sequence > 0x10000
    assert all(packet.count == packet.sequence & 0xFFFF for packet in packets)


def test_the_scanners_counters_may_wrap(scanner, application):
    connection = scanner.open(sending=False)
    for sequence, count in ((0xFFFFFFFE, 0xFFFE), (0xFFFFFFFF, 0xFFFF), (0, 0), (5, 1)):
        connection.send(pattern(sequence), sequence, count)
        application.wait_for(150, pattern(sequence))


def test_late_repeated_and_misshapen_packets_are_dropped(adapter, scanner, application):
    connection = scanner.open(sending=False)
    connection.send(pattern(1), sequence=100)
    application.wait_for(150, pattern(1))
    connection.send(pattern(2), sequence=100)
    connection.send(pattern(2), sequence=99)
    connection.send(pattern(2, 31), sequence=101)
    connection.send(pattern(2, 33), sequence=102)
    scanner.send(connection.next_packet(pattern(2))[:-1])
    connection.output_id ^= 0x10000000
    connection.send(pattern(2))
    wait_for_rejections(adapter, 6)
    assert application.read(150).data == pattern(1)


def test_a_repeated_count_feeds_the_watchdog_but_is_not_new_data(scanner, application):
    connection = scanner.open(outputs=pattern(1), sending=False, **SHORT_TIMEOUT)
    connection.send()
    application.wait_for(150, pattern(1))
    updates = application.read(150).updates
    connection.counting, connection.outputs, connection.sending = False, pattern(2), True
    outlast_timeout(connection)
    reading = application.read(150)
    assert (reading.data, reading.state, reading.updates) == (pattern(1), State.RUN, updates)


def test_the_source_address_is_checked_and_its_port_is_not(adapter, plc, scanner, application):
    connection = scanner.open(sending=False)
    plc.add_address("192.0.2.21")
    stranger = plc.socket()
    stranger.bind(("192.0.2.21", 0))
    stranger.sendto(connection.next_packet(pattern(1)), (ADAPTER_ADDRESS, IO_PORT))
    wait_for_rejections(adapter, 1)
    assert application.read(150).data == ZEROS

    plc.socket().sendto(connection.next_packet(pattern(2)), (ADAPTER_ADDRESS, IO_PORT))
    application.wait_for(150, pattern(2))


def test_inputs_go_to_the_requested_port_from_the_usual_one(scanner, capture):
    scanner.open(port=40000).next_packets(3)
    ports = capture.fields(f"udp && ip.src == {ADAPTER_ADDRESS}", "udp.srcport", "udp.dstport")
    assert set(ports) == {("2222", "40000")}


def test_the_priority_sets_the_dscp(scanner, capture):
    expected = set()
    for priority, dscp in ((LOW, 31), (HIGH, 43), (SCHEDULED, 47), (URGENT, 55)):
        connection = scanner.open(priority=priority)
        connection.next_packets(2)
        connection.close()
        expected.add((f"{connection.input_id:#010x}", str(dscp)))
    ours = f"ip.src == {ADAPTER_ADDRESS}"
    marks = capture.fields(f"udp && {ours}", "enip.cpf.sai.connid", "ip.dsfield.dscp")
    assert set(marks) == expected
    assert set(capture.fields(f"enip && tcp && {ours}", "ip.dsfield.dscp")) == {("27",)}


def test_idle_gives_the_safe_state_and_keeps_the_connection(scanner, application, refereed):
    connection = scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    connection.run = False
    application.wait_for(150, ZEROS, State.IDLE)
    outlast_timeout(connection)
    connection.run = True
    application.wait_for(150, pattern(1))


def test_the_status_word_follows_the_connection(scanner):
    def wait_for_status(owned, extended):
        wait_for_value(lambda: scanner.get_number(cip.IDENTITY, 1, 5) & 0xF1, extended << 4 | owned)

    wait_for_status(False, 3)
    connection = scanner.open()
    wait_for_status(True, 6)
    connection.run = False
    wait_for_status(True, 7)
    connection.close()
    wait_for_status(False, 3)


def test_silence_stops_production_and_zeroes_the_outputs(adapter, plc, scanner, application):
    connection = scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    connection.fall_silent()
    last_packet = time.monotonic()
    connection.send()
    application.wait_for(150, ZEROS, State.TIMED_OUT)
    assert time.monotonic() - last_packet >= 0.64
    connection.wait_for_silence()

    adapter.wait_for_connections()
    [incident] = adapter.incidents()
    assert (incident["kind"], incident["peer"]) == ("timeout", plc.address)
    assert adapter.wait_for_log("lost", plc.address)
    assert scanner.get_number(cip.CONNECTION_MANAGER, 1, 8) == 1


def test_the_first_packet_may_take_longer_than_the_timeout(scanner, application):
    connection = scanner.open(sending=False, **SHORT_TIMEOUT)
    outlast_timeout(connection)
    connection.sending = True
    assert_data_goes_both_ways(connection, application)


@pytest.mark.slow
def test_a_scanner_that_never_sends_is_given_ten_seconds(adapter, scanner):
    start = time.monotonic()
    scanner.open(sending=False, multiplier=4).session.wait_closed(timeout=20)
    assert time.monotonic() - start >= 10
    adapter.wait_for_connections()


def test_a_pulled_cable_leaves_no_ownership_behind(adapter, plc, scanner, application):
    old = scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    old.fall_silent()
    plc.ip("link set eth0 down")
    application.wait_for(150, ZEROS, State.TIMED_OUT)
    plc.ip("link set eth0 up")
    plc.wait_for_carrier()

    new = scanner.open(through=scanner.new_session())
    assert new.output_id != old.output_id
    assert_data_goes_both_ways(new, application)
    adapter.wait_for_connections("exclusive-owner")


def test_a_scanner_that_lost_power_has_its_tcp_connection_closed(
    adapter, plc, scanner, application
):
    scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    assert adapter.status()["sessions"] == 1
    plc.run("nft", "add table ip dead { chain in { type filter hook input priority 0; drop; }; }")
    scanner.close()
    wait_for_value(lambda: adapter.status()["sessions"], 0)


def test_tcp_stays_open_while_one_of_its_connections_lives(adapter, scanner, application):
    owner = scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    explicit = scanner.open_explicit()
    application.wait_for(150, pattern(1))
    owner.fall_silent()
    adapter.wait_for_connections("explicit")
    assert explicit.get(cip.IDENTITY, 1, 7) == b"\x05enipd"


@pytest.mark.parametrize("end", ["close", "unregister", "inactivity"])
def test_io_outlives_its_tcp_connection(end, adapter, scanner, application):
    connection = scanner.open(**SHORT_TIMEOUT)
    if end == "close":
        connection.session.close()
    elif end == "unregister":
        connection.session.send(Message(UNREGISTER_SESSION, handle=connection.session.handle))
    else:
        assert scanner.set(cip.TCP_IP, 1, 13, cip.uint(1)) == cip.SUCCESS
    wait_for_value(lambda: adapter.status()["sessions"], 0)
    outlast_timeout(connection)
    assert_data_goes_both_ways(connection, application)
    connection.close(through=scanner.new_session())
    adapter.wait_for_connections()


def test_forward_close_goes_by_the_triad_and_not_the_path(adapter, scanner, refereed):
    connection = scanner.open()
    serial = connection.request.serial
    for other in ({"serial": serial + 1}, {"vendor": 1}, {"originator": 1}):
        request = ForwardOpen(**{"serial": serial} | other)
        assert scanner.ask(request.close_request()).status == (0x01, 0x0107)
    adapter.wait_for_connections("exclusive-owner")
    connection.close(path=cip.path(cip.ASSEMBLY, 1))
    adapter.wait_for_connections()


def test_only_the_openers_address_may_close(adapter, plc, scanner):
    connection = scanner.open()
    plc.add_address("192.0.2.21")
    stranger = scanner.new_session(source="192.0.2.21")
    assert stranger.ask(connection.request.close_request()).status == (0x0F,)
    assert connection.next_packets(3)
    adapter.wait_for_connections("exclusive-owner")


def test_connection_ids_do_not_repeat_after_a_restart(adapter, scanner):
    before = scanner.open()
    before.close()
    adapter.stop()
    adapter.start()
    assert scanner.open().output_id != before.output_id
