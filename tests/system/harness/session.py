import select
import socket
import struct
from typing import NamedTuple

from harness import cip
from harness.waiting import PATIENCE

PORT = 44818

NOP = 0x00
LIST_SERVICES = 0x04
LIST_IDENTITY = 0x63
LIST_INTERFACES = 0x64
REGISTER_SESSION = 0x65
UNREGISTER_SESSION = 0x66
SEND_RR_DATA = 0x6F
SEND_UNIT_DATA = 0x70

NULL_ADDRESS = 0x0000
CONNECTED_ADDRESS = 0x00A1
CONNECTED_DATA = 0x00B1
UNCONNECTED_DATA = 0x00B2
OUTPUT_SOCKET = 0x8000
INPUT_SOCKET = 0x8001
SEQUENCED_ADDRESS = 0x8002

VERSION_1 = cip.uint(1, 0)
# The interface handle and timeout that precede the items of both Send commands.
SEND_PREFIX = bytes(6)
_HEADER = struct.Struct("<HHII8sI")


class Message(NamedTuple):
    command: int
    data: bytes = b""
    handle: int = 0
    status: int = 0
    context: bytes = bytes(8)
    options: int = 0

    def __bytes__(self):
        return _HEADER.pack(self.command, len(self.data), *self[2:]) + self.data

    @classmethod
    def parse(cls, raw):
        command, length, *rest = _HEADER.unpack_from(raw)
        assert len(raw) == _HEADER.size + length
        return cls(command, raw[_HEADER.size :], *rest)


def pack_items(*items):
    return cip.uint(len(items)) + b"".join(cip.uint(kind, len(body)) + body for kind, body in items)


def parse_items(raw):
    items, offset = [], 2
    for _ in range(int.from_bytes(raw[:2], "little")):
        kind, length = struct.unpack_from("<HH", raw, offset)
        offset += 4 + length
        items.append((kind, raw[offset - length : offset]))
    assert offset == len(raw), f"the items do not fill the message: {raw.hex(' ')}"
    return items


def pack_socket_address(address, port):
    return struct.pack(">HH4s8x", socket.AF_INET, port, socket.inet_aton(address))


def parse_socket_address(body):
    family, port, address = struct.unpack(">HH4s8x", body)
    assert family == socket.AF_INET
    return socket.inet_ntoa(address), port


class Identity(NamedTuple):
    endpoint: tuple
    vendor: int
    device_type: int
    product: int
    major: int
    minor: int
    status: int
    serial: int
    name: str
    state: int

    @classmethod
    def parse(cls, reply: Message):
        assert (reply.command, reply.status) == (LIST_IDENTITY, 0)
        [(kind, body)] = parse_items(reply.data)
        assert (kind, body[:2], len(body)) == (0x0C, cip.uint(1), 34 + body[32])
        numbers = struct.unpack_from("<HHHBBHI", body, 18)
        name = body[33:-1].decode("latin-1")
        return cls(parse_socket_address(body[2:18]), *numbers, name, body[-1])


class Datagrams:
    """Encapsulation over UDP."""

    def __init__(self, host):
        self.socket = host.socket()
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")
        self.socket.settimeout(PATIENCE)

    def send(self, message, address):
        self.socket.sendto(bytes(message), (address, PORT))

    def receive(self):
        return Message.parse(self.socket.recv(2048))

    def exchange(self, message, address):
        self.send(message, address)
        return self.receive()


class Session(cip.Messenger):
    """A TCP connection, with a session on it after register()."""

    def __init__(self, host, target, source=None):
        self.handle = 0
        self.socket = host.socket(socket.SOCK_STREAM)
        self.socket.settimeout(PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if source:
            self.socket.bind((source, 0))
        self.socket.connect((target, PORT))

    def register(self):
        reply = self.exchange(Message(REGISTER_SESSION, VERSION_1))
        assert (reply.status, reply.data) == (0, VERSION_1) and reply.handle
        self.handle = reply.handle
        return self

    def close(self):
        self.socket.close()

    def send(self, message):
        self.socket.sendall(bytes(message))

    def receive(self):
        header = self._read(_HEADER.size)
        return Message.parse(header + self._read(_HEADER.unpack(header)[1]))

    def exchange(self, message):
        self.send(message)
        return self.receive()

    def unconnected(self, request, *items):
        """The message that carries a CIP request."""
        body = pack_items((NULL_ADDRESS, b""), (UNCONNECTED_DATA, request), *items)
        return Message(SEND_RR_DATA, SEND_PREFIX + body, self.handle)

    def receive_reply(self):
        message = self.receive()
        assert (message.command, message.status, message.handle) == (SEND_RR_DATA, 0, self.handle)
        address, (kind, body), *items = parse_items(message.data[len(SEND_PREFIX) :])
        assert (address, kind) == ((NULL_ADDRESS, b""), UNCONNECTED_DATA)
        return cip.Reply.parse(body, items)

    def ask(self, request, *items):
        self.send(self.unconnected(request, *items))
        return self.receive_reply()

    def send_until_stuck(self):
        """Asks and never reads, until the adapter stops reading. Returns how often it asked."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 17)
        requests, sent = bytes(Message(LIST_IDENTITY)) * 1000, 0
        while select.select([], [self.socket], [], 0.3)[1]:
            sent += self.socket.send(requests[sent % len(requests) :])
            assert sent < 64 << 20, "the adapter reads on, though its replies cannot leave"
        return sent // _HEADER.size

    def is_closed(self, timeout=0):
        """Whether the adapter has hung up, or does so in time. It must have sent nothing."""
        if not select.select([self.socket], [], [], timeout)[0]:
            return False
        try:
            unexpected = self.socket.recv(2048)
        except ConnectionResetError:
            return True
        assert not unexpected, f"the adapter sent {unexpected.hex(' ')}"
        return True

    def wait_closed(self, timeout=PATIENCE):
        assert self.is_closed(timeout), "the adapter keeps the TCP connection open"

    def _read(self, size):
        data = b""
        while len(data) < size:
            if not (piece := self.socket.recv(size - len(data))):
                raise ConnectionResetError("the adapter closed the connection")
            data += piece
        return data
