import struct
from itertools import accumulate, pairwise
from typing import NamedTuple

IDENTITY = 0x01
MESSAGE_ROUTER = 0x02
ASSEMBLY = 0x04
CONNECTION_MANAGER = 0x06
TCP_IP = 0xF5

GET_ALL = 0x01
GET_LIST = 0x03
SET_LIST = 0x04
MULTIPLE_SERVICE = 0x0A
GET = 0x0E
SET = 0x10
UNCONNECTED_SEND = 0x52

SUCCESS = (0,)
BACKPLANE_SLOT_0 = b"\x01\x00"
# Ticks of 1024 ms, five of them. Only routers care.
ROUTING_TIMEOUT = b"\x0a\x05"


def uint(*values):
    return struct.pack(f"<{len(values)}H", *values)


def padded(data):
    return data + bytes(len(data) % 2)


def words(data):
    return bytes([len(data) // 2])


def segment(first_byte, value):
    """A logical segment, in the narrowest form that holds the value."""
    if value <= 0xFF:
        return bytes([first_byte, value])
    if value <= 0xFFFF:
        return struct.pack("<BxH", first_byte + 1, value)
    return struct.pack("<BxI", first_byte + 2, value)


def path(class_id, instance, attribute=None):
    last = b"" if attribute is None else segment(0x30, attribute)
    return segment(0x20, class_id) + segment(0x24, instance) + last


def key(vendor=0, device_type=0, product=0, major=0, minor=0, compatible=False):
    return (
        b"\x34\x04" + uint(vendor, device_type, product) + bytes([compatible << 7 | major, minor])
    )


def request(service, request_path, data=b""):
    return bytes([service]) + words(request_path) + request_path + data


def get(class_id, instance, attribute):
    return request(GET, path(class_id, instance, attribute))


def unconnected_send(embedded, route=BACKPLANE_SLOT_0):
    data = ROUTING_TIMEOUT + uint(len(embedded)) + padded(embedded) + words(route) + b"\0" + route
    return request(UNCONNECTED_SEND, path(CONNECTION_MANAGER, 1), data)


def multiple_service(*requests):
    offsets = accumulate(map(len, requests[:-1]), initial=2 + 2 * len(requests))
    data = uint(len(requests), *offsets) + b"".join(requests)
    return request(MULTIPLE_SERVICE, path(MESSAGE_ROUTER, 1), data)


class Reply(NamedTuple):
    service: int
    status: tuple  # the general status, then the additional words
    data: bytes
    items: tuple = ()  # (type, body) of those that followed the data item

    @classmethod
    def parse(cls, message, items=()):
        service, reserved, general, count = message[:4]
        assert service & 0x80 and reserved == 0, f"not a reply: {message.hex(' ')}"
        additional = struct.unpack_from(f"<{count}H", message, 4)
        return cls(service & 0x7F, (general, *additional), message[4 + 2 * count :], tuple(items))

    def value(self):
        assert self.status == SUCCESS, f"refused with {[hex(word) for word in self.status]}"
        return self.data

    def parts(self):
        """The replies inside that of a Multiple Service Packet."""
        (count,) = struct.unpack_from("<H", self.data)
        bounds = (*struct.unpack_from(f"<{count}H", self.data, 2), len(self.data))
        return [Reply.parse(self.data[start:end]) for start, end in pairwise(bounds)]


class Messenger:
    """Attribute access over whatever implements ask()."""

    def ask(self, message) -> Reply:
        raise NotImplementedError

    def get(self, class_id, instance, attribute):
        return self.ask(get(class_id, instance, attribute)).value()

    def get_number(self, class_id, instance, attribute):
        return int.from_bytes(self.get(class_id, instance, attribute), "little")

    def set(self, class_id, instance, attribute, value):
        """Returns the status."""
        return self.ask(request(SET, path(class_id, instance, attribute), value)).status
