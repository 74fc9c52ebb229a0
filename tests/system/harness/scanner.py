import select
import socket
import struct
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from harness import cip, session
from harness.forward import CLASS_3, MULTICAST, NULL, ForwardOpen
from harness.waiting import PATIENCE, wait_for_value, wait_until

IO_PORT = 2222
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35


class Packet(NamedTuple):
    sequence: int
    count: int | None
    run: bool | None
    data: bytes
    source: tuple
    arrival: float  # the kernel's time stamp, comparable with time.time()


class Connection:
    """What a successful Forward_Open granted."""

    def __init__(self, opener, request, reply):
        self.session, self.request, self.reply = opener, request, reply
        self.output_id, self.input_id, triad, self.output_api, self.input_api = struct.unpack(
            "<II8sIIxx", reply.value()
        )
        assert triad == request.triad

    def close(self, through=None, **changed_fields):
        reply = (through or self.session).ask(
            replace(self.request, **changed_fields).close_request()
        )
        assert reply.value() == self.request.triad + bytes(2)


class ExplicitConnection(Connection, cip.Messenger):
    count = 0

    def message(self, request, count):
        items = session.pack_items(
            (session.CONNECTED_ADDRESS, struct.pack("<I", self.output_id)),
            (session.CONNECTED_DATA, cip.uint(count) + request),
        )
        return session.Message(
            session.SEND_UNIT_DATA, session.SEND_PREFIX + items, self.session.handle
        )

    def ask(self, request, count=None):
        self.count = (self.count + 1) & 0xFFFF if count is None else count
        answer = self.session.exchange(self.message(request, self.count))
        assert (answer.command, answer.status) == (session.SEND_UNIT_DATA, 0)
        address, (kind, body) = session.parse_items(answer.data[len(session.SEND_PREFIX) :])
        assert address == (session.CONNECTED_ADDRESS, struct.pack("<I", self.input_id))
        assert (kind, body[:2]) == (session.CONNECTED_DATA, cip.uint(self.count))
        return cip.Reply.parse(body[2:])


class IoConnection(Connection):
    """While `sending`, the scanner sends `outputs` and `run` at the output interval."""

    def __init__(self, scanner, opener, request, reply):
        super().__init__(opener, request, reply)
        self._scanner = scanner
        self._arrivals = scanner.arrivals[self.input_id]
        self.outputs = bytes(max(request.output_size, 0))
        self.run = True
        self.sending = False
        self.counting = True
        self.sequence = self.count = 0
        self.due = 0
        self.group = None
        if request.input_type == MULTICAST:
            self.group, port = session.parse_socket_address(dict(reply.items)[session.INPUT_SOCKET])
            assert port == IO_PORT

    def close(self, through=None, **changed_fields):
        self.fall_silent()
        super().close(through, **changed_fields)

    def fall_silent(self):
        with self._scanner.lock:
            self.sending = False

    def next_packet(self, data=None, sequence=None, count=None):
        """The UDP payload of an output packet. Counters that are not given advance."""
        self.sequence = (self.sequence + 1) & 0xFFFFFFFF if sequence is None else sequence
        self.count = (self.count + self.counting) & 0xFFFF if count is None else count
        body = cip.uint(self.count) if self.request.transport_class else b""
        body += struct.pack("<I", self.run) if self.request.output_header else b""
        return session.pack_items(
            (session.SEQUENCED_ADDRESS, struct.pack("<II", self.output_id, self.sequence)),
            (session.CONNECTED_DATA, body + (self.outputs if data is None else data)),
        )

    def send(self, data=None, sequence=None, count=None):
        self._scanner.send(self.next_packet(data, sequence, count))

    @property
    def received(self):
        return len(self._arrivals)

    def packets(self, start=0, end=None):
        return [self._decode(*arrival) for arrival in self._arrivals[start:end]]

    @property
    def inputs(self):
        return self.packets(-1)[0].data if self._arrivals else None

    def wait_for_inputs(self, data):
        wait_for_value(lambda: self.inputs, data)

    def next_packets(self, count, timeout=PATIENCE):
        start = self.received
        wait_until(lambda: self.received >= start + count, f"{count} input packets", timeout)
        return self.packets(start, start + count)

    def wait_for_silence(self, quiet=0.3):
        def is_silent():
            before = self.received
            time.sleep(quiet)
            return self.received == before

        wait_until(is_silent, "production to stop")

    def _decode(self, sequence, body, source, arrival):
        count = run = None
        if self.request.transport_class:
            count, body = int.from_bytes(body[:2], "little"), body[2:]
        if self.request.input_header:
            run, body = bool(body[0] & 1), body[4:]
        return Packet(sequence, count, run, body, source, arrival)


class Scanner(cip.Messenger):
    """A PLC. It takes no socket until it needs one, which leaves port 2222 to other clients."""

    def __init__(self, host, target):
        self.host, self.target = host, target
        self.arrivals = defaultdict(list)
        self.lock = threading.Lock()
        self._session = None
        self._sockets = {}
        self._groups = set()
        self._connections = []
        self._closing = False
        self._thread = threading.Thread(target=self._exchange, daemon=True)

    def close(self):
        self._closing = True
        if self._thread.is_alive():
            self._thread.join()

    def connect(self, source=None):
        """A TCP connection without a session."""
        return session.Session(self.host, self.target, source)

    def new_session(self, source=None):
        return self.connect(source).register()

    @property
    def session(self):
        """The usual session. It is replaced once the adapter has closed it."""
        if not self._session or self._session.socket.fileno() < 0 or self._session.is_closed():
            self._session = self.new_session()
        return self._session

    def ask(self, request, *items):
        return self.session.ask(request, *items)

    def try_open(self, **fields):
        """Returns the status of a Forward_Open, and does nothing with the connection."""
        request = ForwardOpen(**fields)
        reply = self.ask(request.open_request(), *request.items)
        if reply.status != cip.SUCCESS:
            assert (reply.data[:8], len(reply.data), reply.items) == (request.triad, 10, ())
        return reply.status

    def open(self, outputs=None, sending=True, through=None, **fields):
        """Opens an I/O connection. The fields are those of ForwardOpen."""
        request, opener = ForwardOpen(**fields), through or self.session
        self._listen(IO_PORT)
        self._listen(request.port or IO_PORT)
        reply = opener.ask(request.open_request(), *request.items)
        with self.lock:
            connection = IoConnection(self, opener, request, reply)
            connection.outputs = connection.outputs if outputs is None else outputs
            connection.sending = sending and request.output_type != NULL
            self._connections.append(connection)
        if connection.group:
            self._join(connection.group)
        return connection

    def open_explicit(self, through=None, **fields):
        request, opener = ForwardOpen(**CLASS_3 | fields), through or self.session
        return ExplicitConnection(opener, request, opener.ask(request.open_request()))

    def send(self, payload):
        # Packets to an address that has gone fill the socket's buffer, and are lost as on a wire.
        with suppress(BlockingIOError):
            self._sockets[IO_PORT].sendto(payload, (self.target, IO_PORT))

    def _listen(self, port):
        if port in self._sockets:
            return
        listener = self.host.socket()
        listener.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        listener.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        listener.bind(("", port))
        listener.setblocking(False)
        with self.lock:
            self._sockets[port] = listener
        if not self._thread.ident:
            self._thread.start()

    def _join(self, group):
        if group not in self._groups:
            self._groups.add(group)
            membership = socket.inet_aton(group) + socket.inet_aton(self.host.address)
            self._sockets[IO_PORT].setsockopt(
                socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership
            )

    def _exchange(self):
        while not self._closing:
            with self.lock:
                self._send_due_packets()
                listeners = list(self._sockets.values())
            for listener in select.select(listeners, [], [], 0.002)[0]:
                self._receive(listener)

    def _send_due_packets(self):
        now = time.monotonic()
        for connection in self._connections:
            if connection.sending and now >= connection.due:
                connection.due = now + connection.output_api / 1e6
                connection.send()

    def _receive(self, listener):
        payload, [(_, _, stamp)], _, source = listener.recvmsg(2048, 64)
        (address_kind, address), (data_kind, body) = session.parse_items(payload)
        assert (address_kind, data_kind) == (session.SEQUENCED_ADDRESS, session.CONNECTED_DATA)
        connection_id, sequence = struct.unpack("<II", address)
        seconds, nanoseconds = struct.unpack("ll", stamp)
        self.arrivals[connection_id].append((sequence, body, source, seconds + nanoseconds / 1e9))
