"""Background traffic towards one adapter: python -m enipbench.noise ADDRESS SECONDS."""

import socket
import struct
import sys
import time
from contextlib import suppress

ENCAPSULATION_PORT, IO_PORT, DISCARD_PORT = 44818, 2222, 9
BROADCAST = "255.255.255.255"
STRAY_GROUP = "239.192.1.32"

TICK_SECONDS = 0.005
DATAGRAMS_PER_TICK = 5  # of each kind
TICKS_PER_DISCOVERY = 10

LIST_IDENTITY = struct.pack("<H22x", 0x63)
FOREIGN_IO_PACKET = struct.pack("<HHHIIHH34x", 2, 0x8002, 8, 0x0BADCAFE, 1, 0xB1, 34)
RESET_ON_CLOSE = struct.pack("ii", True, 0)


def _datagram_socket(adapter: tuple[str, int]) -> socket.socket:
    """Its address keeps broadcasts and multicast on the interface that leads to the adapter."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(adapter)
        own_address = probe.getsockname()[0]
    sender = socket.socket(type=socket.SOCK_DGRAM)
    sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(own_address))
    sender.bind((own_address, 0))
    return sender


def _connect_and_drop(adapter: tuple[str, int]) -> None:
    with suppress(OSError), socket.create_connection(adapter, TICK_SECONDS) as connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)


def make_noise(address: str, seconds: float) -> None:
    adapter = (address, ENCAPSULATION_PORT)
    start = time.monotonic()
    with _datagram_socket(adapter) as sender:
        for tick in range(round(seconds / TICK_SECONDS)):
            time.sleep(max(start + tick * TICK_SECONDS - time.monotonic(), 0))
            for _ in range(DATAGRAMS_PER_TICK):
                sender.sendto(bytes(64), (BROADCAST, DISCARD_PORT))
                sender.sendto(FOREIGN_IO_PACKET, (STRAY_GROUP, IO_PORT))
            if tick % TICKS_PER_DISCOVERY == 0:
                sender.sendto(LIST_IDENTITY, (BROADCAST, ENCAPSULATION_PORT))
            _connect_and_drop(adapter)


if __name__ == "__main__":
    make_noise(sys.argv[1], float(sys.argv[2]))
