"""The paths, sizes, headers and keys with which scanners open a connection."""

import pytest

from harness import cip
from harness.application import State
from harness.data import assert_data_goes_both_ways, outlast_timeout, pattern
from harness.forward import INPUT_ONLY, NULL, NULL_OPEN, SHORT_TIMEOUT
from harness.waiting import wait_for_value

ASSEMBLIES = {
    "input": {100: 32, 101: 8, 102: 1452, 300: 4},
    "output": {150: 32, 160: 8, 161: 1448, 162: 4, 163: 4, 301: 4},
    "config": {151: 4, 170: 3},
}
CONNECTIONS = """
[connection owner]
type = exclusive-owner
input = 100
output = 150
config = 151

[connection monitor]
type = input-only
input = 100
heartbeat = 254
config = 151

[connection second-monitor]
type = input-only
input = 101
heartbeat = 254
config = 151

[connection swapped-headers]
type = exclusive-owner
input = 101
output = 160
config = 170
input_header = run-idle
output_header = none

[connection full-frame]
type = exclusive-owner
input = 102
output = 161

[connection outputs-only]
type = exclusive-owner
output = 162
config = 151

[connection outputs-with-heartbeat]
type = exclusive-owner
output = 163
heartbeat = 253
config = 151

[connection wide]
type = exclusive-owner
input = 300
output = 301
input_header = run-idle
"""
MONITOR = INPUT_ONLY | {"output": 254}
SWAPPED = {"input": 101, "output": 160, "config": 170, "input_size": 8, "output_size": 8}
SWAPPED |= {"input_header": True, "output_header": False}
FULL_FRAME = {"input": 102, "output": 161, "config": None, "input_size": 1452, "output_size": 1448}
FULL_FRAME |= {"large": True}
WIDE = {"input": 300, "output": 301, "config": None, "input_size": 4, "output_size": 4}
WIDE |= {"input_header": True}


@pytest.fixture
def config():
    return (
        "[identity]\nvendor_id = 500\nproduct_code = 7\nrevision = 2.3\nserial_number = 9\n"
        + "".join(
            f"[assembly {instance}]\ndirection = {direction}\nsize = {size}\n"
            for direction, sizes in ASSEMBLIES.items()
            for instance, size in sizes.items()
        )
        + CONNECTIONS
    )


def exchange_and_close(connection, application):
    assert_data_goes_both_ways(connection, application)
    connection.close()


def test_every_legal_path_is_accepted(scanner, application, refereed):
    for path in (
        "3404 0000 0000 0000 0000 2004 2497 2c96 2c64",  # a Logix generic module
        "2004 2c96 2c64",
        "2004 2496 2c64",
        "2004 2496 2004 2464",
        "2004 2497 2004 2496 2004 2464",
        "2004 2497 3003 2004 2496 3003 2004 2464 3003",
        "21000400 25009700 2d009600 2d006400",
        "2004 2497 2c96 2c64 8000",
        "2004 2497 2c96 2c64 8002 01020304",
        "430a 3404 0000 0000 0000 0000 2004 2497 2c96 2c64",
    ):
        print(path)
        exchange_and_close(scanner.open(path=bytes.fromhex(path)), application)


@pytest.mark.parametrize(
    "fields",
    [SWAPPED, WIDE, FULL_FRAME, {"large": True}, {"variable": True}, {"transport_class": 0}],
    ids=["input-header-only", "both-headers", "full-frame", "large", "variable", "class-0"],
)
def test_data_flows_in_every_format(fields, device, scanner, application, refereed):
    connection = scanner.open(**fields)
    assert_data_goes_both_ways(connection, application)
    assert connection.next_packets(1)[0].run is (True if "input_header" in fields else None)
    assert device.udp_counters()["InDatagrams"] == device.udp_counters()["OutDatagrams"] == 0


def test_more_than_a_frame_is_refused_with_the_size_that_fits(scanner):
    assert scanner.try_open(**FULL_FRAME | {"input_size": 4000}) == (0x01, 0x0128, 1454)
    assert scanner.try_open(**FULL_FRAME | {"output_size": 1449}) == (0x01, 0x0127, 1454)


def test_a_variable_size_is_a_maximum(scanner, application):
    assert scanner.try_open(variable=True, output_size=33) == (0x01, 0x0127, 38)
    scanner.open(variable=True, outputs=b"short")
    application.wait_for(150, b"short".ljust(32, b"\0"))
    assert application.read(150).size == 5


@pytest.mark.parametrize(
    "fields",
    [{}, {"output_header": True}, {"transport_class": 0}],
    ids=["count-only", "with-header", "empty"],
)
def test_a_heartbeat_keeps_an_input_only_connection_alive(fields, scanner, application):
    application.write(100, pattern(1))
    connection = scanner.open(**MONITOR | SHORT_TIMEOUT | fields)
    assert outlast_timeout(connection)[-1].data == pattern(1)
    assert application.read(150).state == State.NOT_CONNECTED
    connection.fall_silent()
    connection.wait_for_silence()


def test_a_heartbeat_may_be_declared_with_size_zero(adapter, scanner):
    without_the_count = {"output_size": -2}
    connection = scanner.open(**MONITOR | SHORT_TIMEOUT | without_the_count)
    outlast_timeout(connection)
    wait_for_value(lambda: adapter.connections()[0]["received"] > 0, True)


def test_inputs_need_no_output_direction(scanner, application, refereed):
    application.write(100, pattern(1))
    connection = scanner.open(output=None, output_type=NULL)
    connection.wait_for_inputs(pattern(1))
    connection.close()


def test_outputs_need_no_input_direction(adapter, scanner, application, refereed):
    scanner.open(output=162, output_size=4, input=None, input_type=NULL, outputs=b"only")
    application.wait_for(162, b"only")
    assert adapter.status()["packets"]["sent"] == 0


def test_outputs_may_be_answered_by_a_heartbeat(scanner, application, refereed):
    connection = scanner.open(output=163, output_size=4, input=253, input_size=0, outputs=b"only")
    application.wait_for(163, b"only")
    assert [packet.data for packet in connection.next_packets(3)] == [b""] * 3


def test_owners_of_different_outputs_are_independent(
    network, start_adapter, make_scanner, attach, config
):
    device, one_plc, other_plc = network.switched(scanners=2)
    adapter = start_adapter(device, config=config)
    application = attach(adapter)
    one = make_scanner(one_plc).open(**SHORT_TIMEOUT)
    other = make_scanner(other_plc).open(**SWAPPED)
    assert_data_goes_both_ways(one, application)
    assert_data_goes_both_ways(other, application)
    one.fall_silent()
    application.wait_for(150, bytes(32), State.TIMED_OUT)
    assert_data_goes_both_ways(other, application)


def test_input_only_points_may_share_a_heartbeat(adapter, scanner, application):
    application.write(100, pattern(1))
    application.write(101, pattern(2, 8))
    first, second = scanner.open(**MONITOR), scanner.open(**MONITOR, input=101, input_size=8)
    first.wait_for_inputs(pattern(1))
    second.wait_for_inputs(pattern(2, 8))
    assert {each["name"] for each in adapter.connections()} == {"monitor", "second-monitor"}


def test_a_combination_that_is_not_configured_is_refused(scanner):
    assert scanner.try_open(input=101, input_size=8) == (0x01, 0x012F)


def test_configuration_data_reaches_the_application(scanner, application, refereed):
    scanner.open(config_data=b"conf").close()
    assert application.read(151).data == b"conf"
    scanner.open().close()
    assert application.read(151).data == b"conf"
    scanner.open(**SWAPPED, config_data=b"odd")
    assert application.read(170).data == b"odd"


def test_refused_configuration_data_is_not_applied(scanner, application):
    assert scanner.try_open(config_data=b"too long") == (0x01, 0x0126, 2)
    assert scanner.try_open(config_data=b"conf", input_size=1)[:2] == (0x01, 0x0128)
    assert application.read(151).data == bytes(4)


def test_configuration_in_use_must_not_be_contradicted(scanner, application):
    scanner.open(config_data=b"conf")
    assert scanner.try_open(**MONITOR, config_data=b"else") == (0x01, 0x0106)
    assert scanner.open(**MONITOR, config_data=b"conf").next_packets(1)
    assert application.read(151).data == b"conf"


def test_a_null_open_pings(adapter, scanner, refereed):
    ping = NULL_OPEN | {"path": cip.path(cip.IDENTITY, 1)}
    assert scanner.try_open(**ping) == cip.SUCCESS
    assert scanner.try_open(**ping, prefix=cip.key(vendor=500)) == cip.SUCCESS
    assert scanner.try_open(**ping, prefix=cip.key(vendor=501)) == (0x01, 0x0114)
    assert adapter.connections() == []


def test_a_null_open_configures_and_reconfigures(adapter, scanner, application, refereed):
    assert scanner.try_open(**NULL_OPEN, config_data=b"1st ") == cip.SUCCESS
    assert application.read(151).data == b"1st "
    assert adapter.connections() == []

    connection = scanner.open()
    same_triad = NULL_OPEN | {"serial": connection.request.serial}
    assert scanner.try_open(**same_triad, config_data=b"2nd ") == cip.SUCCESS
    assert application.read(151).data == b"2nd "
    assert scanner.try_open(**same_triad) == (0x01, 0x0132)
    assert_data_goes_both_ways(connection, application)


def test_keys_are_matched_exactly_or_compatibly(scanner, replies_refereed):
    def outcome(key):
        status = scanner.try_open(**MONITOR, prefix=key)
        return status[-1]

    ours = {"vendor": 500, "device_type": 12, "product": 7, "major": 2, "minor": 3}
    for changes, exact, compatible in (
        ({}, 0, 0),
        ({"vendor": 501}, 0x0114, 0x0114),
        ({"product": 8}, 0x0114, 0x0114),
        ({"device_type": 13}, 0x0115, 0x0115),
        ({"major": 1}, 0x0116, 0x0116),
        ({"minor": 2}, 0x0116, 0),
        ({"minor": 4}, 0x0116, 0x0116),
        ({"minor": 0}, 0, 0x0116),
        ({"major": 0}, 0, 0x0116),
        ({"vendor": 0}, 0, 0x0114),
    ):
        fields = ours | changes
        outcomes = outcome(cip.key(**fields)), outcome(cip.key(**fields, compatible=True))
        assert outcomes == (exact, compatible), changes

    with_serial = b"\x34\x05" + cip.key(**ours)[2:]
    assert outcome(with_serial + cip.uint(9, 0)) == 0
    assert outcome(with_serial + cip.uint(10, 0)) == 0x013A
