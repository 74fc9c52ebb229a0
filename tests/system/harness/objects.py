import socket
from typing import NamedTuple

from harness import cip
from harness.programs import REPOSITORY

REGISTER = 0x07
PARAMETER = 0x0F
FILE = 0x37
MODBUS = 0x44
QOS = 0x48
PORT = 0xF4
ETHERNET_LINK = 0xF6

RESET = 0x05
CLASS = 0

NO_SUCH_OBJECT = (0x05,)
NO_SUCH_SERVICE = (0x08,)
BAD_VALUE = (0x09,)
OBJECT_STATE_CONFLICT = (0x0C,)
NOT_SETTABLE = (0x0E,)
DEVICE_STATE_CONFLICT = (0x10,)
NO_SUCH_ATTRIBUTE = (0x14,)
TOO_MUCH = (0x15,)
STORE_FAILED = (0x19,)
BAD_PARAMETER = (0x20,)

PROFILES = sorted(file.stem for file in (REPOSITORY / "configs/profiles").glob("*.conf"))


def profile(name):
    return (REPOSITORY / f"configs/profiles/{name}.conf").read_text()


def short_string(text):
    return bytes([len(text)]) + text.encode()


def english_string(text):
    return b"\x01eng\xda\x04\x00" + short_string(text)


def counted(*numbers):
    return cip.uint(len(numbers), *numbers)


def wire_address(address):
    return socket.inet_aton(address)[::-1]


def call(messenger, service, class_id, instance, data=b"", attribute=None):
    return messenger.ask(cip.request(service, cip.path(class_id, instance, attribute), data))


def get_all(messenger, class_id, instance):
    return call(messenger, cip.GET_ALL, class_id, instance).value()


def reset_request(*data):
    return cip.request(RESET, cip.path(cip.IDENTITY, 1), bytes(data))


def reset(scanner, *data):
    """The next request is answered by the restarted device."""
    session = scanner.session
    assert session.ask(reset_request(*data)).status == cip.SUCCESS
    session.wait_closed()


def status_word(scanner):
    return scanner.get_number(cip.IDENTITY, 1, 5)


def upload(messenger, instance, chunk=255):
    size = int.from_bytes(
        call(messenger, 0x4B, FILE, instance, bytes([chunk])).value()[:4], "little"
    )
    content = b""
    for number in range(-(-size // chunk)):
        content += call(messenger, 0x4F, FILE, instance, bytes([number % 256])).value()[2:]
    assert content[size:] == cip.uint(-sum(content[:size]) % 0x10000)
    return content[:size]


def assert_attributes(messenger, class_id, instance, expected):
    """Each value is a UINT, bytes, hexadecimal text, or the status of a refusal."""

    def outcome(attribute):
        reply = messenger.ask(cip.get(class_id, instance, attribute))
        return reply.data if reply.status == cip.SUCCESS else reply.status

    def encoded(value):
        if isinstance(value, int):
            return cip.uint(value)
        return bytes.fromhex(value) if isinstance(value, str) else value

    assert {each: outcome(each) for each in expected} == {
        each: encoded(value) for each, value in expected.items()
    }, f"class {class_id:#x}, instance {instance}"


def offered_services(messenger, class_id, instance):
    """The data suits no service, so that none has an effect."""
    return {
        code
        for code in range(1, 0x64)
        if call(messenger, code, class_id, instance, b"\xff" * 3).status != NO_SUCH_SERVICE
    }


class ClassRow(NamedTuple):
    """A line of a manual's table of classes. None is an attribute that the class lacks."""

    id: int
    class_attributes: tuple
    class_services: set
    services: set
    instance: int = 1

    def check(self, messenger):
        values = (NO_SUCH_ATTRIBUTE if each is None else each for each in self.class_attributes)
        assert_attributes(messenger, self.id, CLASS, dict(enumerate(values, start=1)))
        assert offered_services(messenger, self.id, CLASS) == self.class_services, hex(self.id)
        assert offered_services(messenger, self.id, self.instance) == self.services, hex(self.id)
