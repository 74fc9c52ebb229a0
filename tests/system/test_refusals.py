"""Refusals and limits: the status, the counters, the log, and no harm to what is running."""

import re

import pytest

from harness import cip
from harness.data import assert_data_goes_both_ways
from harness.forward import CLASS_3, INPUT_ONLY, LISTEN_ONLY, MS, MULTICAST, ForwardOpen
from harness.session import REGISTER_SESSION, VERSION_1, Message
from harness.waiting import wait_for_value, wait_until

REFUSED = "enipd: refused "
RESERVED_TYPE = 3
OPEN_REQUESTS, FORMAT_REJECTS, RESOURCE_REJECTS, OTHER_REJECTS = range(1, 5)
CLOSE_REQUESTS, CLOSE_FORMAT_REJECTS, CLOSE_OTHER_REJECTS = range(5, 8)

REFUSALS = {
    "output-size": ({"output_size": 20}, (0x0127, 38)),
    "missing-header": ({"output_header": False}, (0x0127, 38)),
    "input-size": ({"input_size": 33}, (0x0128, 34)),
    "heartbeat-size": (INPUT_ONLY | {"output_size": 10}, (0x0127, 2)),
    "config-size": ({"config_data": b"data"}, (0x0126, 0)),
    "config-instance": ({"config": 9}, (0x0129,)),
    "output-instance": ({"output": 9}, (0x012A,)),
    "input-instance": ({"input": 9}, (0x012B,)),
    "vendor": ({"prefix": cip.key(vendor=1)}, (0x0114,)),
    "key-format": ({"prefix": b"\x34\x09" + bytes(8)}, (0x0315,)),
    "multiplier": ({"multiplier": 1024}, (0x0133,)),
    "multicast-outputs": ({"output_type": MULTICAST}, (0x0123,)),
    "reserved-input-type": ({"input_type": RESERVED_TYPE}, (0x0124,)),
    "redundant-owner": ({"redundant_owner": True}, (0x0125,)),
    "class-2": ({"transport_class": 2}, (0x011C,)),
    "reserved-trigger": ({"trigger": 5}, (0x0103,)),
    "nothing-to-listen-to": (LISTEN_ONLY, (0x0119,)),
}


def counter(scanner, attribute):
    return scanner.get_number(cip.CONNECTION_MANAGER, 1, attribute)


def rejects(scanner):
    return sum(counter(scanner, each) for each in (FORMAT_REJECTS, RESOURCE_REJECTS, OTHER_REJECTS))


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_is_answered_counted_logged_and_listed(case, adapter, plc, scanner):
    fields, extended = REFUSALS[case]
    assert scanner.try_open(**fields) == (0x01, *extended)
    assert (counter(scanner, OPEN_REQUESTS), rejects(scanner)) == (1, 1)
    assert plc.address in adapter.wait_for_log(REFUSED)
    assert len(adapter.log_lines(REFUSED)) == 1
    [incident] = adapter.incidents()
    assert (incident["kind"], incident["peer"]) == ("refusal", plc.address)
    assert (incident["status"], incident["extended_status"]) == (0x01, extended[0])
    assert adapter.connections() == []


def test_tshark_accepts_every_refusal(scanner, replies_refereed):
    for case, (fields, _) in REFUSALS.items():
        # tshark shows the request's path with the reply, and would blame us for the bad key.
        if case != "key-format":
            assert scanner.try_open(**fields)[0] == 0x01
    assert scanner.try_open(rpi=50)[0] == 0x01


def test_a_wrong_size_is_logged_with_its_arithmetic(adapter, scanner):
    scanner.try_open(output_size=20)
    line = adapter.wait_for_log(REFUSED)
    asked, expected, data, count, header = "26", "38", "32", "2", "4"
    assert {asked, expected, data, count, header} <= set(
        re.findall(r"(?<![.\w])\d+\b(?!\.\d)", line)
    )
    assert "header" in line


def test_a_scanner_that_keeps_trying_does_not_flood_the_log(adapter, scanner):
    for _ in range(300):
        scanner.try_open(output_size=20)
    assert rejects(scanner) == 300
    assert 1 <= len(adapter.log_lines(REFUSED)) < 30
    [incident] = adapter.incidents()
    assert incident["repeats"] >= 299


def test_changing_refusals_do_not_flood_it_either(adapter, scanner):
    for size in range(33, 333):
        scanner.try_open(output_size=size)
    assert 1 <= len(adapter.log_lines(REFUSED)) < 100


def test_a_request_of_the_wrong_length_is_a_format_reject(scanner):
    request = ForwardOpen().open_request()
    assert scanner.ask(request[:-2]).status == (0x13,)
    assert scanner.ask(request[:20]).status == (0x13,)
    assert scanner.ask(request + bytes(2)).status == (0x15,)
    assert counter(scanner, FORMAT_REJECTS) == 3


def test_closes_are_counted(scanner):
    scanner.open().close()
    assert scanner.ask(ForwardOpen().close_request()).status == (0x01, 0x0107)
    assert scanner.ask(ForwardOpen().close_request()[:10]).status == (0x13,)
    closes = (CLOSE_REQUESTS, CLOSE_FORMAT_REJECTS, CLOSE_OTHER_REJECTS)
    assert [counter(scanner, attribute) for attribute in closes] == [3, 1, 1]


def test_a_second_owner_and_a_repeated_triad_leave_the_first_alone(scanner, application, refereed):
    owner = scanner.open()
    assert scanner.try_open() == (0x01, 0x0106)
    assert scanner.try_open(serial=owner.request.serial) == (0x01, 0x0100)
    assert scanner.try_open(**CLASS_3, serial=owner.request.serial) == (0x01, 0x0100)
    assert_data_goes_both_ways(owner, application)


def test_an_rpi_out_of_range_is_refused_with_acceptable_values(
    start_adapter, device, plc, make_scanner
):
    start_adapter(device, "realtime.min_rpi=2ms", "realtime.max_rpi=50ms")
    scanner = make_scanner(plc)
    fine, minimum, maximum = 0, 2, 3
    for output_rpi, input_rpi, proposal in (
        (10 * MS, 1999, (minimum << 8 | fine, 10 * MS, 0, 2 * MS, 0)),
        (0, 10 * MS, (fine << 8 | minimum, 2 * MS, 0, 10 * MS, 0)),
        (1 * MS, 51 * MS, (maximum << 8 | minimum, 2 * MS, 0, 50 * MS, 0)),
    ):
        assert scanner.try_open(output_rpi=output_rpi, rpi=input_rpi) == (0x01, 0x0111, *proposal)
    assert scanner.open(rpi=2 * MS, output_rpi=50 * MS).input_api == 2 * MS


@pytest.mark.parametrize(
    ("setting", "fields", "room", "refusals"),
    [
        ("limits.io_connections=3", INPUT_ONLY, 2, [0x0113]),
        ("limits.connections=3", CLASS_3, 2, [0x0113]),
        ("limits.explicit_connections=2", CLASS_3, 2, [0x0113]),
        ("limits.input_only_connections=2", INPUT_ONLY, 2, [0x0113, 0x011A]),
        ("limits.listen_only_connections=2", LISTEN_ONLY, 2, [0x0113, 0x011A]),
        ("connection monitor.max_connections=2", INPUT_ONLY, 2, [0x011A]),
        ("limits.packet_rate=600", INPUT_ONLY, 2, [0x0302]),
    ],
    ids=lambda value: value.partition("=")[0] if isinstance(value, str) else "",
)
def test_a_limit_refuses_one_more_and_a_close_makes_room(
    setting, fields, room, refusals, start_adapter, device, plc, make_scanner, attach
):
    adapter, scanner = start_adapter(device, setting), make_scanner(plc)
    open_one = scanner.open_explicit if fields is CLASS_3 else scanner.open
    owner = scanner.open()
    others = [open_one(**fields) for _ in range(room)]
    general, extended = scanner.try_open(**fields)
    assert general == 0x01 and extended in refusals
    assert counter(scanner, RESOURCE_REJECTS) == 1
    assert adapter.wait_for_log(REFUSED, setting.partition("=")[0].partition(".")[2])
    assert_data_goes_both_ways(owner, attach(adapter))
    others[0].close()
    open_one(**fields)


def test_owners_can_be_ruled_out(start_adapter, device, plc, make_scanner):
    start_adapter(device, "limits.owner_connections=0")
    scanner = make_scanner(plc)
    assert scanner.try_open() in ((0x01, 0x0113), (0x01, 0x011A))
    assert scanner.open(**INPUT_ONLY).next_packets(1)


def test_an_overload_is_refused_by_default(adapter, scanner):
    # Outputs that are promised and never sent use up the budget without loading the machine.
    greedy = INPUT_ONLY | {"output_rpi": 100, "rpi": 1000 * MS}
    statuses = [scanner.try_open(**greedy) for _ in range(1000)]
    assert (statuses[0], statuses[-1]) == (cip.SUCCESS, (0x01, 0x0302))
    status = adapter.status()
    assert status["packet_rate_limit"] - 10_001 < status["packet_rate"]
    assert status["packet_rate"] <= status["packet_rate_limit"]


def test_the_session_limit_refuses_one_more(start_adapter, device, plc, make_scanner):
    adapter, scanner = start_adapter(device, "limits.sessions=3"), make_scanner(plc)
    sessions = [scanner.new_session() for _ in range(3)]
    assert scanner.connect().exchange(Message(REGISTER_SESSION, VERSION_1)).status == 0x02
    assert adapter.wait_for_log(REFUSED, "sessions")
    for session in sessions:
        assert session.get(cip.IDENTITY, 1, 7)
    sessions[0].close()
    wait_for_value(lambda: adapter.status()["sessions"], 2)
    scanner.new_session()


def test_opening_and_closing_for_long_leaks_nothing(start_adapter, device, plc, make_scanner):
    limits = ("limits.sessions=4", "limits.io_connections=2", "limits.explicit_connections=1")
    adapter, scanner = start_adapter(device, *limits), make_scanner(plc)
    for _ in range(100):
        session = scanner.new_session()
        owner = scanner.open(through=session, input_type=MULTICAST)
        scanner.open(through=session, sending=False, **LISTEN_ONLY)
        scanner.open_explicit(through=session).close()
        owner.close()
        session.close()
    counts = ("sessions", "io_connections", "explicit_connections", "packet_rate")
    wait_until(lambda: not any(map(adapter.status().get, counts)), "everything to be released")
