"""Input streams that several connections share, and connections that depend on others."""

from itertools import pairwise

import pytest

from harness import cip
from harness.capture import Capture
from harness.data import assert_data_goes_both_ways, pattern
from harness.forward import (
    CHANGE_OF_STATE,
    CYCLIC,
    INPUT_ONLY,
    LISTEN_ONLY,
    MS,
    MULTICAST,
    SHORT_TIMEOUT,
    UNICAST,
    URGENT,
    inhibit_ms,
)
from harness.waiting import wait_until

OWNER = {"input_type": MULTICAST}
MONITOR = INPUT_ONLY | OWNER


def let_time_out(connection):
    connection.fall_silent()
    # One packet at least, or the longer allowance for the first would apply.
    connection.send()


def assert_unbroken(packets):
    assert all(later.sequence == earlier.sequence + 1 for earlier, later in pairwise(packets))


def test_the_group_is_the_standard_one_for_the_address(scanner, application, capture):
    connection = scanner.open(**OWNER)
    assert connection.group == "239.192.2.32"
    assert_data_goes_both_ways(connection, application)
    frames = capture.fields(f"cipio && ip.dst == {connection.group}", "eth.dst", "ip.ttl")
    assert set(frames) == {("01:00:5e:40:02:20", "1")}
    capture.referee()


def test_an_owner_fifteen_listeners_and_sixteen_class_3_connections(
    network, start_adapter, make_scanner, attach, tmp_path
):
    device, *plcs = network.switched(scanners=4)
    capture = Capture(plcs[0], tmp_path / "scanner.pcap")
    adapter = start_adapter(device)
    application, scanners = attach(adapter), [make_scanner(plc) for plc in plcs]
    owner = scanners[0].open(**OWNER)
    listeners = [scanners[n % 4].open(**LISTEN_ONLY, originator=n + 1) for n in range(15)]
    explicit = [scanners[n % 4].open_explicit(originator=n + 100) for n in range(16)]

    assert {(each.input_id, each.group) for each in listeners} == {(owner.input_id, owner.group)}
    assert len({each.output_id for each in (owner, *listeners, *explicit)}) == 32
    assert_data_goes_both_ways(owner, application)
    application.write(100, pattern(1))
    for listener in listeners:
        listener.wait_for_inputs(pattern(1))
    for connection in explicit:
        assert connection.get(cip.ASSEMBLY, 100, 3) == pattern(1)
    adapter.wait_for_connections("exclusive-owner", *["listen-only"] * 15, *["explicit"] * 16)

    owner.close()
    owner.wait_for_silence()
    assert_unbroken(owner.packets())
    assert adapter.status()["packets"]["sent"] == owner.packets()[-1].sequence
    assert device.udp_counters()["OutDatagrams"] == 0
    assert {"cipcm", "cipio"} <= capture.referee()


def test_the_stream_is_handed_over_when_its_opener_closes(adapter, scanner, refereed):
    owner, monitor = scanner.open(**OWNER), scanner.open(**MONITOR)
    scanner.open(**LISTEN_ONLY)
    owner.next_packets(3)
    owner.close()
    monitor.next_packets(10)
    assert_unbroken(monitor.packets())
    adapter.wait_for_connections("input-only", "listen-only")
    assert scanner.open(**OWNER).input_id == monitor.input_id


def test_the_stream_is_handed_over_when_an_input_only_opener_times_out(adapter, scanner):
    monitor, owner = scanner.open(**MONITOR, **SHORT_TIMEOUT), scanner.open(**OWNER)
    let_time_out(monitor)
    adapter.wait_for_connections("exclusive-owner")
    owner.next_packets(10)
    assert_unbroken(owner.packets())


@pytest.mark.parametrize("end", ["close", "timeout"])
@pytest.mark.parametrize("fields", [MONITOR, {}], ids=["multicast-monitor", "unicast-owner"])
def test_listeners_go_with_the_last_connection_they_depend_on(fields, end, adapter, scanner):
    assert scanner.try_open(**LISTEN_ONLY) == (0x01, 0x0119)
    provider, listener = scanner.open(**fields, **SHORT_TIMEOUT), scanner.open(**LISTEN_ONLY)
    listener.next_packets(3)
    if end == "close":
        provider.close()
    else:
        let_time_out(provider)
    adapter.wait_for_connections()
    listener.wait_for_silence()


def test_the_stream_stops_when_its_owner_times_out(adapter, scanner):
    owner, monitor = scanner.open(**OWNER, **SHORT_TIMEOUT), scanner.open(**MONITOR)
    scanner.open(**LISTEN_ONLY)
    unicast_monitor = scanner.open(**INPUT_ONLY)
    let_time_out(owner)
    adapter.wait_for_connections("input-only")
    monitor.wait_for_silence()
    assert unicast_monitor.next_packets(3)


def test_a_unicast_owners_timeout_leaves_the_others(adapter, scanner):
    owner, monitor = scanner.open(**SHORT_TIMEOUT), scanner.open(**MONITOR)
    scanner.open(**LISTEN_ONLY)
    let_time_out(owner)
    adapter.wait_for_connections("input-only", "listen-only")
    assert monitor.next_packets(3)


def test_a_stream_ends_with_its_last_user(scanner):
    owner, listener = scanner.open(), scanner.open(**LISTEN_ONLY)
    listener.next_packets(3)
    listener.close()
    listener.wait_for_silence()
    assert owner.next_packets(3)


def test_a_unicast_listener_has_a_stream_and_interval_of_its_own(scanner, refereed):
    owner = scanner.open(**OWNER)
    listener = scanner.open(**LISTEN_ONLY | {"input_type": UNICAST}, rpi=20 * MS)
    assert (listener.group, listener.input_api) == (None, 20 * MS)
    assert listener.input_id != owner.input_id
    assert listener.next_packets(3)


def test_a_joiner_must_match_the_stream(scanner, replies_refereed):
    owner = scanner.open(**OWNER, trigger=CHANGE_OF_STATE, prefix=inhibit_ms(2))
    matching = LISTEN_ONLY | {"trigger": CHANGE_OF_STATE, "prefix": inhibit_ms(2)}
    must_match = 4 << 8
    for difference, refusal in (
        ({"rpi": 20 * MS}, (0x0112, must_match, 20 * MS, 0, 10 * MS, 0)),
        ({"variable": True}, (0x0135,)),
        ({"priority": URGENT}, (0x0136,)),
        ({"trigger": CYCLIC}, (0x0138,)),
        ({"prefix": inhibit_ms(3)}, (0x0139,)),
    ):
        assert scanner.try_open(**matching | difference) == (0x01, *refusal)
    assert scanner.open(**matching).input_id == owner.input_id


def test_multicast_to_another_subnet_needs_a_ttl_above_one(
    network, start_adapter, make_scanner, tmp_path
):
    device, router, plc = network.routed()
    adapter, scanner = start_adapter(device), make_scanner(plc)
    assert scanner.try_open(**OWNER) == (0x01, 0x0813)
    assert adapter.wait_for_log("refused", "TTL")
    adapter.stop()

    capture = Capture(router, tmp_path / "router.pcap")
    adapter = start_adapter(device, "network.multicast_ttl=4")
    group = scanner.open(**OWNER).group
    wait_until(lambda: adapter.status()["packets"]["sent"] > 2, "production")
    assert set(capture.fields(f"udp && ip.dst == {group}", "ip.ttl")) == {("4",)}
