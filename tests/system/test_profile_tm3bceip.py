"""The TM3BCEIP profile against the values, limits and refusals of its manual."""

import pytest

from harness import cip
from harness import objects as o
from harness.data import assert_data_goes_both_ways, pattern
from harness.forward import CHANGE_OF_STATE, LISTEN_ONLY, MS, MULTICAST
from harness.objects import ClassRow, assert_attributes, call, counted
from harness.session import REGISTER_SESSION, VERSION_1, Message

OWNER = {"output": 100, "input": 101, "config": None, "output_size": 128, "input_size": 128}
LISTENER = OWNER | LISTEN_ONLY | {"output": 99}
READ = {0x01, 0x0E}
PREPARE, APPLY = 0x32, 0x33
DIAGNOSTICS = {0x350: 1, 0x352: 0, 0x353: 0, 0x354: 2}

CLASSES = [
    ClassRow(0x01, (1, 1, 1, None, None, 7, 7), READ, READ | {0x05}),
    ClassRow(0x02, (1, 1, 1, counted(1, 2), counted(0x0A), 7, 2), READ, READ | {0x0A}),
    ClassRow(0x04, (2, 101, 3, counted(4), None, 7, 4), {0x0E}, {0x0E, 0x10}, 100),
    ClassRow(0x06, (1, 1, 1, counted(*range(1, 9)), None, 7, 8), READ, READ | {0x4E, 0x52, 0x54}),
    ClassRow(0xF5, (4, 1, 1), READ, READ),
    ClassRow(0xF6, (4, 3, 3, None, None, None, None), READ, READ),
]


@pytest.fixture
def config():
    return o.profile("tm3bceip")


def test_the_table_of_classes(scanner):
    for row in CLASSES:
        row.check(scanner)
    assert_attributes(scanner, 0xF5, o.CLASS, dict.fromkeys((5, 6, 7), o.NO_SUCH_ATTRIBUTE))
    optional = scanner.get(0xF5, o.CLASS, 4)
    assert len(optional) == 2 + 2 * optional[0]
    for class_id, highest in DIAGNOSTICS.items():
        assert_attributes(scanner, class_id, o.CLASS, {1: 1, 2: highest, 3: o.NO_SUCH_ATTRIBUTE})
        assert o.get_all(scanner, class_id, o.CLASS) == cip.uint(1, highest)
    assert scanner.get_number(0x64, o.CLASS, 3) == 2


def test_the_instance_attributes(scanner, device):
    absent = o.NO_SUCH_ATTRIBUTE
    identity = {1: 243, 2: 0x0C, 3: 0x1009, 4: 0x0205, 5: 0x0030}
    assert_attributes(scanner, 1, 1, identity | {7: o.short_string("TM3BCEIP"), 8: absent})
    classes = counted(0x01, 0x02, 0x04, 0x06, 0x48, 0x64, 0x65, 0xF4, 0xF5, 0xF6, *DIAGNOSTICS)
    assert_attributes(scanner, 2, 1, {1: classes, 2: 16, 3: absent, 100: absent})
    parts = scanner.ask(cip.multiple_service(cip.get(1, 1, 1), cip.get(1, 1, 3))).parts()
    assert [part.value() for part in parts] == [cip.uint(243), cip.uint(4105)]

    for instance in (100, 101):
        assert_attributes(scanner, 4, instance, {1: absent, 2: absent, 3: bytes(128), 4: 128})
    assert scanner.set(4, 100, 3, bytes(128)) == cip.SUCCESS
    assert scanner.set(4, 101, 3, bytes(128)) == o.NOT_SETTABLE
    assert o.get_all(scanner, 6, 1) == bytes(16)

    assert_attributes(
        scanner, 0xF5, 1, {1: "01000000", 2: "d5000000", 4: "0200 20f6 2403", 13: 120}
    )
    mac = device.mac().replace(":", "")
    for instance in (1, 2, 3):
        assert_attributes(scanner, 0xF6, instance, {1: "64000000", 3: mac})
    assert_attributes(scanner, 0xF6, 3, {7: "01"})
    assert_attributes(scanner, o.QOS, 1, {4: "37", 8: "1b"})
    assert_attributes(scanner, o.PORT, 1, {1: 4, 2: 2})


def test_a_connection_shows_as_owned_and_in_the_diagnostics(scanner, application):
    connection = scanner.open(**OWNER)
    assert_data_goes_both_ways(connection, application)
    assert o.status_word(scanner) == 0x0061

    explicit = scanner.open_explicit()
    assert call(explicit, 0x08, 0x354, o.CLASS).value() == cip.uint(1)
    sizes = [len(o.get_all(explicit, class_id, 1)) for class_id in DIAGNOSTICS]
    assert sizes == [46, 80, 28, 2 + 28]
    for class_id, attribute, size in ((0x350, 3, 12), (0x350, 4, 16), (0x352, 1, 26)):
        assert len(call(explicit, 0x4C, class_id, 1, attribute=attribute).value()) == size
    assert call(explicit, 0x09, 0x354, 1).status == cip.SUCCESS


def test_each_field_of_the_key_is_checked_unless_it_is_zero(scanner):
    fields = {"vendor": 243, "device_type": 0x0C, "product": 0x1009, "major": 5, "minor": 2}
    refusals = {"vendor": 0x114, "device_type": 0x115, "product": 0x114, "major": 0x116}
    for name, value in fields.items():
        wrong = cip.key(**fields | {name: value + 1})
        assert scanner.try_open(prefix=wrong, **OWNER) == (0x01, refusals.get(name, 0x116))
        scanner.open(prefix=cip.key(**fields | {name: 0}), **OWNER).close()


def test_a_change_of_state_waits_for_the_rpi(scanner, application):
    connection = scanner.open(trigger=CHANGE_OF_STATE, rpi=50_000 * MS, output_rpi=10 * MS, **OWNER)
    connection.wait_for_inputs(bytes(128))
    application.write(101, pattern(1, 128))
    connection.wait_for_silence()
    assert connection.received == 1


def test_the_limits(scanner):
    sessions = [scanner.session] + [scanner.new_session() for _ in range(15)]
    assert scanner.connect().exchange(Message(REGISTER_SESSION, VERSION_1)).status == 2

    scanner.open(input_type=MULTICAST, **OWNER)
    assert scanner.try_open(**OWNER) == (0x01, 0x0106)
    assert [scanner.try_open(**LISTENER) for _ in range(15)] == [cip.SUCCESS] * 15
    assert scanner.try_open(**LISTENER) in ((0x01, 0x0113), (0x01, 0x011A))
    for session in sessions:
        scanner.open_explicit(through=session)
    with pytest.raises(AssertionError, match="0x113"):
        scanner.open_explicit()


def test_the_reset_types(scanner):
    for refused in (1, 2, 3, 99, 100, 199, 200, 255):
        assert scanner.ask(o.reset_request(refused)).status == o.BAD_PARAMETER
    for data in ((0,), ()):
        scanner.open(**OWNER).next_packets(3)
        o.reset(scanner, *data)
        assert o.status_word(scanner) == 0x0030


def test_a_configuration_is_prepared_and_applied(scanner, application):
    modules = cip.uint(2, 0x11, 0x22) + bytes(24)
    assert scanner.set(0x65, 1, 1, cip.uint(15)) == o.BAD_VALUE
    assert scanner.set(0x65, 1, 1, modules[:2]) == cip.SUCCESS
    assert scanner.set(0x65, 1, 2, modules[2:]) == cip.SUCCESS
    assert scanner.set(0x64, 1, 1, modules) == o.NOT_SETTABLE
    assert application.read(1002).data == scanner.get(0x64, 1, 1) == bytes(30)

    assert call(scanner, APPLY, 0x64, 1).status == cip.SUCCESS
    assert application.read(1002).data == scanner.get(0x64, 1, 1) == modules
    assert o.status_word(scanner) == 0x0034

    application.write(1001, bytes(30))
    assert o.get_all(scanner, 0x65, 1) == bytes(30)
    assert call(scanner, PREPARE, 0x64, 1).status == cip.SUCCESS
    assert o.get_all(scanner, 0x65, 1) == modules

    assert scanner.set(0x64, 2, 2, b"opts") == cip.SUCCESS
    assert call(scanner, APPLY, 0x64, 2).status == cip.SUCCESS
    assert application.read(1004).data == scanner.get(0x64, 2, 1) == b"opts"
