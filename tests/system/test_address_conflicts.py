"""Address conflict detection, with a second host on the cable."""

import pytest

from harness import addressing as a
from harness import cip
from harness.addressing import FIXED, NO_PROBING, OTHER_ADDRESS, ArpWire
from harness.application import State
from harness.data import ZEROS
from harness.network import ADAPTER_ADDRESS
from harness.waiting import wait_for_value, wait_until

PROBE, ANNOUNCEMENT = "0.0.0.0", ADAPTER_ADDRESS
PROBING, ONGOING = b"\1", b"\2"
SAW_CONFLICT = 0x40


@pytest.fixture
def wire(plc):
    return ArpWire(plc)


@pytest.fixture
def adapter(wire, start_adapter, device):
    adapter = start_adapter(a.without_address(device), *FIXED)
    a.wait_until_served(adapter, ADAPTER_ADDRESS)
    return adapter


def heard(wire):
    return wire.senders_asking_for(ADAPTER_ADDRESS)


def replug(adapter, host):
    before = len(adapter.log_lines("is down"))
    host.ip("link set eth0 down")
    wait_until(lambda: len(adapter.log_lines("is down")) > before, "the link to go down")
    host.ip("link set eth0 up")


def test_it_probes_and_announces_once_and_not_again_at_a_reset(wire, adapter, scanner):
    expected = [PROBE] * 4 + [ANNOUNCEMENT] * 2
    a.reset(adapter, scanner)
    assert a.number(scanner, a.STATUS) == 1
    wait_for_value(lambda: heard(wire), expected)
    assert not adapter.log_lines("lost its address")


def test_an_address_that_another_host_has_is_not_taken(start_adapter, device, plc, make_scanner):
    plc.add_address(ADAPTER_ADDRESS)
    adapter = start_adapter(a.without_address(device), *FIXED)
    adapter.wait_for_log("address conflict", ADAPTER_ADDRESS, plc.mac(), "give it up")
    assert a.addresses(device) == []
    assert "address conflict" in adapter.enipctl("status").stdout

    plc.ip(f"address delete {ADAPTER_ADDRESS}/24 dev eth0")
    replug(adapter, plc)
    a.wait_until_served(adapter, ADAPTER_ADDRESS)
    scanner = make_scanner(plc)
    assert a.number(scanner, a.STATUS) == 1 | SAW_CONFLICT
    assert a.read(scanner, a.LAST_CONFLICT)[:7] == PROBING + ArpWire(plc).mac


def test_an_address_left_from_before_is_given_up_too(start_adapter, device, plc):
    plc.add_address(ADAPTER_ADDRESS)
    start_adapter(device, *FIXED).wait_for_log("address conflict", plc.mac(), "give it up")
    wait_for_value(lambda: a.addresses(device), [])


def test_a_host_that_came_while_the_cable_was_out_wins(adapter, device, plc):
    plc.add_address(ADAPTER_ADDRESS)
    replug(adapter, plc)
    adapter.wait_for_log("address conflict", "give it up")
    assert a.addresses(device) == []


def test_one_claim_is_fought_off_and_remembered(wire, adapter, scanner, plc):
    packet = wire.request(ADAPTER_ADDRESS, ADAPTER_ADDRESS)
    adapter.wait_for_log("address conflict", plc.mac(), "defend it")
    wait_until(lambda: heard(wire).count(ANNOUNCEMENT) == 3, "the defence")
    assert a.number(scanner, a.STATUS) == 1 | SAW_CONFLICT

    # A Set is answered only once all that went before it is on disk.
    assert a.write(scanner, a.DETECTION, b"\1") == cip.SUCCESS
    adapter.kill()
    adapter.start()
    assert a.read(scanner, a.LAST_CONFLICT) == ONGOING + wire.mac + packet
    assert a.write(scanner, a.LAST_CONFLICT, bytes(35)) == cip.SUCCESS
    assert a.read(scanner, a.LAST_CONFLICT) == bytes(35)


def test_a_second_claim_takes_the_address_and_ends_the_connections(
    wire, adapter, device, scanner, application
):
    session, connection = scanner.session, scanner.open(outputs=b"\1" * 32)
    application.wait_for(150, connection.outputs)
    for _ in range(2):
        wire.request(ADAPTER_ADDRESS, ADAPTER_ADDRESS)
    adapter.wait_for_log("address conflict", "give it up")
    session.wait_closed()
    application.wait_for(150, ZEROS, State.NOT_CONNECTED)
    assert (adapter.connections(), a.addresses(device)) == ([], [])
    assert "major fault" in adapter.enipctl("status").stdout


def test_a_second_port_of_our_own_host_is_no_conflict(network, start_adapter):
    device, plc = network.host("adapter"), network.host("switch")
    plc.ip("link add eth0 up type bridge")
    for number in range(2):
        network.cable(device, plc, f"eth{number}", f"port{number}")
        plc.ip(f"link set port{number} master eth0")
    plc.wait_for_carrier()
    device.add_address(ADAPTER_ADDRESS)
    wire = ArpWire(plc)
    adapter = start_adapter(device, *FIXED)
    wait_until(lambda: ANNOUNCEMENT in heard(wire), "the announcement")
    assert not adapter.log_lines("conflict")


def test_detection_can_be_switched_on_by_a_scanner(wire, start_adapter, device, plc, make_scanner):
    adapter = start_adapter(device, *FIXED, NO_PROBING)
    scanner = make_scanner(plc)
    wire.request(ADAPTER_ADDRESS, OTHER_ADDRESS)
    assert a.write(scanner, a.DETECTION, b"\1") == cip.SUCCESS
    assert (a.number(scanner, a.STATUS), heard(wire)) == (1, [])
    a.reset(adapter, scanner)
    wait_until(lambda: ANNOUNCEMENT in heard(wire), "the announcement")
