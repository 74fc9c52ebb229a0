"""The Toshiba and 20-COMM-ER profiles against their manuals."""

import pytest

from harness import cip
from harness import objects as o
from harness.application import State
from harness.data import assert_data_goes_both_ways, pattern
from harness.objects import CLASS, PORT, REGISTER, assert_attributes, offered_services

ABSENT = o.NO_SUCH_ATTRIBUTE
CONTROL_TIMEOUT = 100
# Output, input, bytes.
TOSHIBA_PAIRS = [(20, 70, 4), (21, 71, 4), (100, 150, 16), (101, 151, 8), (102, 152, 12)]
TOSHIBA_PAIRS += [(105, 155, 18)]
# The read-only register, its offset and its size. The next one is the same part of the outputs.
REGISTERS = [(1, 0, 20), (3, 0, 4), (5, 4, 4), (7, 8, 4), (9, 12, 4), (11, 16, 4)]
REGISTERS += [(15, 0, 2), (17, 2, 2)]


def using(*names):
    return pytest.mark.parametrize("config", [o.profile(name) for name in names], ids=names)


@using("toshiba-e6581741")
def test_the_port_object(scanner):
    class_attributes = {1: 1, 2: 1, 3: 1, 4: ABSENT, 5: ABSENT, 6: 9, 7: 7, 8: 1}
    assert_attributes(scanner, PORT, CLASS, class_attributes | {9: "00 00 00 00 00 00 02 00"})
    name, address = o.short_string("EtherNet/IP"), b"\x12\x0a192.0.2.10"
    attributes = {1: "00 00", 2: "02 00", 3: "02 00 20 f5 24 01", 4: name, 7: address}
    assert_attributes(scanner, PORT, 1, attributes | {5: ABSENT, 6: ABSENT})
    assert o.get_all(scanner, PORT, 1) == bytes.fromhex("0000 0200 0200 20f5 2401") + name + address
    assert o.get_all(scanner, PORT, CLASS) == cip.uint(1, 1, 1, 1, 0, 0, 0, 2)
    assert offered_services(scanner, PORT, CLASS) == {0x01, 0x0E}
    assert offered_services(scanner, PORT, 1) == {0x01, 0x0E}
    assert_attributes(scanner, PORT, 2, {1: o.NO_SUCH_OBJECT})


@using("toshiba-e6581741", "toshiba-e6581581")
def test_toshiba_identity_and_assemblies(scanner, application):
    assert_attributes(scanner, 1, 1, {1: 377, 2: 2, 3: 32000, 4: "01 08", 8: ABSENT})
    assert offered_services(scanner, 1, 1) == {0x01, 0x05, 0x0E}
    assert scanner.get(2, 1, 1) == o.counted(0x01, 0x02, 0x04, 0x06, 0xF4, 0xF5, 0xF6)
    assert_attributes(scanner, 4, CLASS, {2: 199, 3: 13})
    assert_attributes(scanner, 0xF5, CLASS, {1: 1, 2: 1, 3: 1})
    for output, input_, size in TOSHIBA_PAIRS:
        for instance in (output, input_):
            assert_attributes(scanner, 4, instance, {1: ABSENT, 2: ABSENT, 3: bytes(size), 4: size})
        connection = scanner.open(
            output=output, input=input_, config=None, output_size=size, input_size=size
        )
        assert_data_goes_both_ways(connection, application)
        connection.close()


@using("20-comm-er")
def test_assembly_and_register_attributes(scanner):
    assert scanner.get_number(1, 1, 1) == 1
    assert_attributes(scanner, 4, CLASS, {1: 2, 2: 2, CONTROL_TIMEOUT: 0})
    for instance in (1, 2):
        member = f"a0 00 06 00 20 04 24 {instance:02x} 30 03"
        assert_attributes(scanner, 4, instance, {1: 1, 2: member, 3: bytes(20), 4: 160})
    assert_attributes(scanner, REGISTER, CLASS, {1: 1, 2: 18, 3: 18, CONTROL_TIMEOUT: 0})
    assert offered_services(scanner, REGISTER, CLASS) == {0x0E, 0x10}
    assert offered_services(scanner, REGISTER, 2) == {0x0E, 0x10}
    for first, _, size in [*REGISTERS, (13, 0, 4)]:
        assert_attributes(scanner, REGISTER, first, {2: "00", 3: 8 * size, 4: bytes(size)})
        assert_attributes(scanner, REGISTER, first + 1, {2: "01", 3: 8 * size, 4: bytes(size)})
        assert scanner.set(REGISTER, first, 4, bytes(size)) == o.NOT_SETTABLE
    assert_attributes(scanner, REGISTER, 19, {1: o.NO_SUCH_OBJECT})
    assert scanner.set(4, 1, 3, bytes(20)) == o.NOT_SETTABLE


@using("20-comm-er")
def test_registers_are_views_of_the_two_images(scanner, application):
    inputs, outputs = pattern("inputs", 20), bytearray(20)
    application.write(1, inputs)
    assert scanner.set(REGISTER, CLASS, CONTROL_TIMEOUT, cip.uint(600)) == cip.SUCCESS
    for first, offset, size in REGISTERS:
        part = slice(offset, offset + size)
        assert_attributes(scanner, REGISTER, first, {1: "00", 4: inputs[part]})
        outputs[part] = pattern(first, size)
        assert scanner.set(REGISTER, first + 1, 4, outputs[part]) == cip.SUCCESS
        assert scanner.get(4, 2, 3) == application.read(2).data == outputs
    assert scanner.get(REGISTER, 13, 4) == inputs[:4]

    assert scanner.set(REGISTER, 16, 4, cip.uint(0x00F0)) == cip.SUCCESS
    assert scanner.set(REGISTER, 14, 4, cip.uint(0x000F, 0x0033)) == cip.SUCCESS
    assert scanner.get(REGISTER, 2, 4) == cip.uint(0x00C3) + outputs[2:]
    assert scanner.get(REGISTER, 14, 4) == cip.uint(0x000F, 0x0033)


@using("20-comm-er")
def test_the_control_timeout(scanner, application):
    def statuses():
        return {scanner.set(4, 2, 3, pattern(1, 20)), scanner.set(REGISTER, 2, 4, pattern(1, 20))}

    assert statuses() == {o.OBJECT_STATE_CONFLICT}
    assert scanner.set(4, CLASS, CONTROL_TIMEOUT, cip.uint(1)) == cip.SUCCESS
    assert statuses() == {cip.SUCCESS}
    application.wait_for(2, bytes(20), State.TIMED_OUT)
    assert scanner.get_number(REGISTER, CLASS, CONTROL_TIMEOUT) == 1

    o.reset(scanner)
    assert scanner.get_number(4, CLASS, CONTROL_TIMEOUT) == 0
    connection = scanner.open(output=2, input=1, config=6, output_size=20, input_size=20)
    assert_data_goes_both_ways(connection, application)
    assert scanner.set(4, CLASS, CONTROL_TIMEOUT, cip.uint(1)) == cip.SUCCESS
    assert statuses() == {o.DEVICE_STATE_CONFLICT}
    assert scanner.get(REGISTER, 2, 4) == connection.outputs
