"""Change-of-state and application triggers.

With an RPI of a minute, any packet within a test's lifetime can only be due to a trigger.
"""

import time

import pytest

from harness.data import pattern
from harness.forward import (
    APPLICATION,
    CHANGE_OF_STATE,
    CYCLIC,
    MS,
    MULTICAST,
    UNICAST,
    inhibit_ms,
    inhibit_us,
)
from harness.waiting import wait_until

RARELY = {"rpi": 60_000 * MS, "output_rpi": 10 * MS}
# A packet is stamped when it arrives, and a stall can hold up the first of two.
STALL = 0.1


def open_and_settle(scanner, **fields):
    connection = scanner.open(**fields)
    wait_until(lambda: connection.received, "the first packet")
    return connection


@pytest.mark.parametrize("trigger", [CHANGE_OF_STATE, APPLICATION], ids=["change", "application"])
def test_a_write_goes_out_at_once(trigger, scanner, application, refereed):
    connection = open_and_settle(scanner, **RARELY, trigger=trigger, prefix=inhibit_ms(0))
    for turn in range(20):
        application.write(100, pattern(turn))
        connection.wait_for_inputs(pattern(turn))
    assert [packet.count for packet in connection.packets()] == list(range(1, 22))


@pytest.mark.parametrize("input_type", [UNICAST, MULTICAST], ids=["unicast", "multicast"])
def test_a_write_wakes_the_thread_with_no_other_traffic(input_type, scanner, application):
    fields = {"trigger": CHANGE_OF_STATE, "prefix": inhibit_ms(0), "input_type": input_type}
    connection = scanner.open(rpi=60_000 * MS, sending=False, **fields)
    for turn in range(3):
        application.write(100, pattern(turn))
        connection.wait_for_inputs(pattern(turn))


@pytest.mark.parametrize(
    ("trigger", "packets"), [(CHANGE_OF_STATE, 2), (APPLICATION, 3)], ids=["change", "application"]
)
def test_the_same_data_again_triggers_only_on_request(trigger, packets, scanner, application):
    connection = open_and_settle(scanner, **RARELY, trigger=trigger, prefix=inhibit_ms(0))
    application.write(100, pattern(1))
    connection.wait_for_inputs(pattern(1))
    application.write(100, pattern(1))
    wait_until(lambda: connection.received >= packets, "the triggered packets")
    connection.wait_for_silence()
    assert connection.received == packets


def test_a_keep_alive_repeats_the_count(scanner, application):
    application.write(100, pattern(1))
    connection = scanner.open(trigger=CHANGE_OF_STATE)
    packets = connection.next_packets(5)
    assert len({packet.sequence for packet in packets}) == 5
    [count] = {packet.count for packet in packets}
    application.write(100, pattern(2))
    connection.wait_for_inputs(pattern(2))
    assert connection.next_packets(1)[0].count == count + 1


@pytest.mark.parametrize(
    ("fields", "inhibit"),
    [
        ({"prefix": inhibit_ms(250), **RARELY}, 0.25),
        ({"prefix": inhibit_us(400_000), **RARELY}, 0.4),
        ({"rpi": 2000 * MS, "output_rpi": 10 * MS}, 0.5),
    ],
    ids=["milliseconds", "microseconds", "quarter-of-the-rpi"],
)
def test_the_inhibit_time_spaces_packets_and_the_latest_data_wins(
    fields, inhibit, scanner, application
):
    connection = open_and_settle(scanner, trigger=CHANGE_OF_STATE, **fields)
    turn = 0
    while connection.received < 3:
        turn += 1
        application.write(100, pattern(turn))
        time.sleep(0.005)
        assert turn < 2000
    connection.wait_for_inputs(pattern(turn))
    first, second, third, *_ = connection.packets()
    for gap in (second.arrival - first.arrival, third.arrival - second.arrival):
        assert inhibit - STALL < gap < fields["rpi"] / 1e6 - STALL


def test_an_inhibit_time_must_not_exceed_the_rpi(scanner):
    assert scanner.try_open(trigger=CHANGE_OF_STATE, prefix=inhibit_ms(11)) == (0x01, 0x011B)
    assert scanner.open(trigger=CYCLIC, prefix=inhibit_ms(11)).next_packets(3)


def test_a_setting_serves_change_of_state_at_the_rpi(
    start_adapter, device, plc, make_scanner, attach
):
    adapter = start_adapter(device, "connection owner.change_of_state=at-rpi")
    fields = {"trigger": CHANGE_OF_STATE, "prefix": inhibit_ms(0), "output_rpi": 10 * MS}
    scanner, application = make_scanner(plc), attach(adapter)
    connection = open_and_settle(scanner, rpi=1000 * MS, **fields)
    application.write(100, pattern(1))
    connection.wait_for_inputs(pattern(1))
    first, second, *_ = connection.packets()
    assert second.arrival - first.arrival > 1 - STALL
