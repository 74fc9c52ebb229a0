"""The M258 profile against the values, limits and refusals of its manual."""

import gzip

import pytest

from harness import cip
from harness import objects as o
from harness.data import assert_data_goes_both_ways, pattern
from harness.network import ADAPTER_ADDRESS
from harness.objects import ClassRow, assert_attributes, call, counted, english_string
from harness.session import REGISTER_SESSION, VERSION_1, Message

OWNER = {"output": 150, "input": 100, "config": None, "output_size": 40, "input_size": 40}
OUT_OF_CONNECTIONS = (0x01, 0x0113)
READ = {0x01, 0x0E}
NONE = counted()

CLASSES = [
    ClassRow(0x01, (1, 1, 1, NONE, None, 7, 7), READ, READ | {0x05}),
    ClassRow(0x02, (1, 1, 1, counted(*range(100, 120)), NONE, 7, 119), READ, READ),
    ClassRow(0x04, (2, 189, 2, counted(4), NONE, 7, 4), {0x0E}, {0x0E, 0x10, 0x18, 0x19}, 150),
    ClassRow(0x06, (1, 1, 1, counted(*range(1, 9)), None, 7, 8), READ, READ | {0x4E, 0x52, 0x54}),
    ClassRow(0x37, (1, 0xC9, 2, None, None, 32, 11), {0x0E}, {0x0E, 0x4B, 0x4F}, 0xC8),
    ClassRow(0x44, (1, *[None] * 6), {0x0E}, {0x4B, 0x4C, 0x4E, 0x4F, 0x50, 0x51}),
    ClassRow(0xF5, (1, 1, 1, None, None, 7, 6), READ, READ),
    ClassRow(0xF6, (2, 1, 1, None, None, 7, 3), READ, READ | {0x10}),
]


@pytest.fixture
def config():
    return o.profile("m258")


def test_the_table_of_classes(scanner):
    for row in CLASSES:
        row.check(scanner)


def test_the_instance_attributes(scanner, device):
    mac = bytes.fromhex(device.mac().replace(":", ""))
    absent = o.NO_SUCH_ATTRIBUTE
    identity = {1: 243, 2: 0x0E, 3: 0x0805, 4: 0x0205, 5: 0x0030, 6: mac[:2:-1] + b"\0"}
    assert_attributes(scanner, 1, 1, identity | {7: o.short_string("TM258LD42DT"), 8: absent})

    classes = counted(0x01, 0x02, 0x04, 0x06, 0x0F, 0x37, 0x44, 0xF4, 0xF5, 0xF6)
    assert_attributes(scanner, 2, 1, {1: classes, 2: 32, 3: absent, 4: absent, 120: absent})
    assert o.get_all(scanner, 2, 1) == classes + cip.uint(32)
    widths = [len(scanner.get(2, 1, attribute)) for attribute in range(100, 120)]
    assert widths == [2, 2, 2, 4] + [2] * 16

    for instance in (100, 150):
        member = f"40 01 06 00 20 04 24 {instance:02x} 30 03"
        assert_attributes(scanner, 4, instance, {1: 1, 2: member, 3: bytes(40), 4: 40})
    assert scanner.set(4, 100, 3, bytes(40)) == o.NOT_SETTABLE
    assert scanner.set(4, 150, 3, pattern(1, 40)) == cip.SUCCESS
    first_member = cip.path(4, 150, 3) + b"\x28\x01"
    assert scanner.ask(cip.request(0x18, first_member)).value() == pattern(1, 40)
    assert scanner.ask(cip.request(0x19, first_member, pattern(2, 40))).status == cip.SUCCESS
    assert scanner.get(4, 150, 3) == pattern(2, 40)
    assert o.get_all(scanner, 6, 1) == bytes(16)

    assert_attributes(scanner, 0xF5, 1, {1: "01000000", 4: "0200 20f6 2401", 7: absent, 8: absent})
    assert not scanner.get_number(0xF5, 1, 2) & 0x10
    assert scanner.get(0xF5, 1, 5)[:8] == o.wire_address(ADAPTER_ADDRESS) + b"\0\xff\xff\xff"
    assert o.get_all(scanner, 0xF5, 1) == b"".join(scanner.get(0xF5, 1, n) for n in range(1, 7))

    assert_attributes(scanner, 0xF6, 1, {1: "64000000", 3: mac, 4: absent})
    assert scanner.get_number(0xF6, 1, 2) & ~0x7E == 1
    assert len(o.get_all(scanner, 0xF6, 1)) == 14
    assert scanner.set(0xF6, 1, 1, bytes(4)) == o.NOT_SETTABLE
    assert scanner.set(0xF6, 1, 6, bytes(4)) == absent


def test_the_files(scanner):
    eds = english_string("EDS and Icon Files"), english_string("TM258LD42DT.eds")
    icon = english_string("Related EDS and Icon Files"), english_string("TM258LD42DT.gz")
    assert scanner.get(o.FILE, o.CLASS, 32) == b"".join((b"\xc8\0", *eds, b"\xc9\0", *icon))
    assert_attributes(scanner, o.FILE, 0xC8, {1: "02", 2: eds[0], 4: eds[1], 11: "00"})
    assert_attributes(scanner, o.FILE, 0xC9, {1: "02", 2: icon[0], 4: icon[1], 11: "01"})

    text, packed = o.upload(scanner, 0xC8), o.upload(scanner, 0xC9)
    assert b"MajRev = 5;" in text and b"MinRev = 2;" in text
    assert packed[10:].startswith(b"TM258LD42DT.ico\0")
    assert gzip.decompress(packed).startswith(cip.uint(0, 1))


def test_the_application_shares_modbus_tables_of_64_entries_or_more(scanner, application):
    def modbus(service, data):
        return call(scanner, service, o.MODBUS, 1, data).value()

    application.write(1002, pattern("discrete", 16))
    application.write(1004, pattern("registers", 256))
    assert modbus(0x4B, cip.uint(0, 64)) == pattern("discrete", 16)[:8]
    assert modbus(0x51, bytes.fromhex("04 003f 0001"))[:1:-1] == pattern("registers", 256)[126:128]

    modbus(0x4F, cip.uint(0, 64) + pattern("coils", 8))
    modbus(0x50, cip.uint(0, 64) + pattern("holding", 128))
    assert application.read(1001).data[:8] == modbus(0x4C, cip.uint(0, 64)) == pattern("coils", 8)
    assert application.read(1003).data[:128] == modbus(0x4E, cip.uint(0, 64))
    assert application.read(1003).data[:128] == pattern("holding", 128)


def test_a_connection_is_counted_but_never_shows_as_owned(scanner, application):
    assert_data_goes_both_ways(scanner.open(**OWNER), application)
    assert o.status_word(scanner) == 0x0060
    assert scanner.get_number(2, 1, 108) >= 2 and scanner.get_number(2, 1, 109) >= 2
    assert scanner.try_open(**OWNER)[0] == 0x01
    assert scanner.try_open(**OWNER | {"output": 100, "input": 150})[0] == 0x01


def test_the_limits(scanner):
    sessions = [scanner.session] + [scanner.new_session() for _ in range(15)]
    assert scanner.connect().exchange(Message(REGISTER_SESSION, VERSION_1)).status == 2

    explicit = [scanner.open_explicit(through=each) for each in sessions[:8]]
    with pytest.raises(AssertionError, match="0x113"):
        scanner.open_explicit()
    assert scanner.try_open(**OWNER) == OUT_OF_CONNECTIONS
    explicit[-1].close()
    assert scanner.try_open(**OWNER) == cip.SUCCESS

    in_progress = sessions * 2
    for session in in_progress:
        session.send(session.unconnected(cip.get(1, 1, 1)))
    assert [session.receive_reply().value() for session in in_progress] == [cip.uint(243)] * 32


def test_the_reset_types(scanner):
    for refused in (2, 3, 99, 100, 199, 200, 255):
        assert scanner.ask(o.reset_request(refused)).status == o.BAD_PARAMETER
    assert scanner.set(o.PARAMETER, 1, 1, cip.uint(101)) == cip.SUCCESS
    for data in ((1,), (0,), ()):
        o.reset(scanner, *data)
        scanner.open(**OWNER | {"input": 101}).next_packets(3)


def test_assemblies_take_other_numbers_at_the_next_reset(adapter, scanner, application):
    assert_attributes(scanner, o.PARAMETER, 1, {1: 100, 5: "c7", 10: 100, 11: 149, 12: 100})
    assert_attributes(scanner, o.PARAMETER, 2, {1: 150, 5: "c7", 10: 150, 11: 189, 12: 150})
    for parameter, number in ((1, 99), (1, 150), (2, 149), (2, 190)):
        assert scanner.set(o.PARAMETER, parameter, 1, cip.uint(number)) == o.BAD_VALUE
    assert scanner.set(o.PARAMETER, 1, 1, cip.uint(149)) == cip.SUCCESS
    assert scanner.set(o.PARAMETER, 2, 1, cip.uint(189)) == cip.SUCCESS
    assert scanner.get_number(o.PARAMETER, 2, 1) == 189
    assert_attributes(scanner, 4, 150, {4: 40})
    assert_attributes(scanner, 4, 189, {4: o.NO_SUCH_OBJECT})

    o.reset(scanner)
    assert o.status_word(scanner) == 0x0034
    assert_attributes(scanner, 4, 150, {4: o.NO_SUCH_OBJECT})
    assert_attributes(scanner, 4, 189, {2: "40 01 06 00 20 04 24 bd 30 03"})
    assert scanner.try_open(**OWNER)[0] == 0x01
    assert b"2C BD 2C 95" in o.upload(scanner, 0xC8)

    # The application goes on using the numbers of the file.
    connection = scanner.open(pattern(1, 40), **OWNER | {"output": 189, "input": 149})
    application.wait_for(150, pattern(1, 40))
    application.write(100, pattern(2, 40))
    connection.wait_for_inputs(pattern(2, 40))

    adapter.kill()
    adapter.start()
    assert_attributes(scanner, 4, 149, {4: 40})
