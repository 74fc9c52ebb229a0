import itertools
import struct
from dataclasses import dataclass, field

from harness import cip, session

FORWARD_CLOSE = 0x4E
FORWARD_OPEN = 0x54
LARGE_FORWARD_OPEN = 0x5B

NULL, MULTICAST, UNICAST = range(3)
LOW, HIGH, SCHEDULED, URGENT = range(4)
CYCLIC, CHANGE_OF_STATE, APPLICATION = range(3)
MS = 1000

# Sets of ForwardOpen fields. The instances are those of the default configuration.
HEARTBEAT = {"output_size": 0, "output_header": False}
INPUT_ONLY = {"output": 152, **HEARTBEAT}
LISTEN_ONLY = {"output": 153, "input_type": MULTICAST, **HEARTBEAT}
NULL_OPEN = {"output_type": NULL, "input_type": NULL, "output": None, "input": None}
CLASS_3 = {
    "transport_class": 3,
    "trigger": APPLICATION,
    "variable": True,
    "priority": LOW,
    "rpi": 100 * MS,
    "output_size": 500,
    "input_size": 500,
    "output_header": False,
    "path": cip.path(cip.MESSAGE_ROUTER, 1),
}
# Over in 640 ms, which is still much longer than a busy machine stalls.
SHORT_TIMEOUT = {"output_rpi": 10 * MS, "multiplier": 64}

_serials = itertools.count(1)


def inhibit_ms(milliseconds):
    return bytes([0x43, milliseconds])


def inhibit_us(microseconds):
    return struct.pack("<BBI", 0x51, 2, microseconds)


@dataclass(frozen=True)
class ForwardOpen:
    """By default, the exclusive owner of the default configuration, with a timeout of 5 s."""

    output: int | None = 150
    input: int | None = 100
    config: int | None = 151
    config_data: bytes | None = None
    prefix: bytes = b""  # port, key and inhibit segments
    path: bytes | None = None  # replaces the three instances

    output_size: int = 32  # of the data alone
    input_size: int = 32
    output_header: bool = True
    input_header: bool = False
    variable: bool = False
    large: bool = False

    rpi: int = 10 * MS  # in microseconds
    output_rpi: int | None = None
    multiplier: int = 512
    output_type: int = UNICAST
    input_type: int = UNICAST
    priority: int = SCHEDULED
    redundant_owner: bool = False
    trigger: int = CYCLIC
    transport_class: int = 1
    port: int | None = None  # for unicast inputs

    serial: int = field(default_factory=lambda: next(_serials))
    vendor: int = 0xFFFE
    originator: int = 0x0A0B0C0D

    @property
    def triad(self):
        return struct.pack("<HHI", self.serial, self.vendor, self.originator)

    @property
    def proposed_input_id(self):
        return 0x70000000 | (self.originator & 0xFFF) << 16 | self.serial

    @property
    def output_interval(self):
        return self.rpi if self.output_rpi is None else self.output_rpi

    @property
    def items(self):
        if self.port is None:
            return []
        return [(session.INPUT_SOCKET, session.pack_socket_address("0.0.0.0", self.port))]

    def open_request(self):
        path = self.prefix + self._application_path()
        if self.config_data is not None:
            data = cip.padded(self.config_data)
            path += b"\x80" + cip.words(data) + data
        is_server = self.transport_class == 3
        fields = [
            cip.ROUTING_TIMEOUT,
            struct.pack("<II", 0, self.proposed_input_id),
            self.triad,
            struct.pack("<B3xI", self.multiplier.bit_length() - 3, self.output_interval),
            self._parameters(
                self.output_type, self.output_size + 4 * self.output_header, self.redundant_owner
            ),
            struct.pack("<I", self.rpi),
            self._parameters(self.input_type, self.input_size + 4 * self.input_header),
            bytes([is_server << 7 | self.trigger << 4 | self.transport_class]),
            cip.words(path) + path,
        ]
        service = LARGE_FORWARD_OPEN if self.large else FORWARD_OPEN
        return cip.request(service, cip.path(cip.CONNECTION_MANAGER, 1), b"".join(fields))

    def close_request(self):
        path = self.prefix + self._application_path()
        data = cip.ROUTING_TIMEOUT + self.triad + cip.words(path) + b"\0" + path
        return cip.request(FORWARD_CLOSE, cip.path(cip.CONNECTION_MANAGER, 1), data)

    def _application_path(self):
        if self.path is not None:
            return self.path
        named = ((0x24, self.config), (0x2C, self.output), (0x2C, self.input))
        segments = (cip.segment(kind, value) for kind, value in named if value is not None)
        return cip.segment(0x20, cip.ASSEMBLY) + b"".join(segments)

    def _parameters(self, connection_type, size, redundant=False):
        flags = redundant << 15 | connection_type << 13 | self.priority << 10 | self.variable << 9
        size = 0 if connection_type == NULL else size + (2 if self.transport_class else 0)
        if self.large:
            return struct.pack("<HH", size, flags)
        assert size < 512, "this size needs large=True"
        return cip.uint(flags | size)
