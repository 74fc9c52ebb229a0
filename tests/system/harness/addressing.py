"""The TCP/IP Interface object from the outside, and the hosts around a managed adapter."""

import socket
import struct
from ipaddress import IPv4Address, IPv4Interface

from harness import cip
from harness.waiting import PATIENCE, wait_for_value, wait_until

STATUS, CAPABILITY, CONTROL, CONFIGURATION, HOST_NAME = 1, 2, 3, 5, 6
DETECTION, LAST_CONFLICT = 10, 11
STATIC, BOOTP, DHCP = (struct.pack("<I", method) for method in range(3))
SET_ALL, RESET = 0x02, 0x05
FOREVER = 0xFFFFFFFF

OTHER_ADDRESS = "192.0.2.77"
FIXED = ("network.addressing=static", "network.address=192.0.2.10/24")
NO_PROBING = "network.conflict_detection=no"


def string(text):
    return cip.uint(len(text)) + cip.padded(text.encode())


def configuration(address, gateway="0.0.0.0", name_servers=("0.0.0.0",) * 2, domain=""):
    interface = IPv4Interface(address)
    numbers = (interface.ip, interface.netmask, gateway, *name_servers)
    return struct.pack("<5I", *(int(IPv4Address(each)) for each in numbers)) + string(domain)


def read(scanner, attribute):
    return scanner.get(cip.TCP_IP, 1, attribute)


def number(scanner, attribute):
    return scanner.get_number(cip.TCP_IP, 1, attribute)


def write(scanner, attribute, value):
    return scanner.set(cip.TCP_IP, 1, attribute, value)


def write_all(scanner, data):
    return scanner.ask(cip.request(SET_ALL, cip.path(cip.TCP_IP, 1), data)).status


def reset(adapter, scanner, kind=0):
    before = len(adapter.log_lines("enipd: ready"))
    scanner.ask(cip.request(RESET, cip.path(cip.IDENTITY, 1), bytes([kind]))).value()
    wait_until(lambda: len(adapter.log_lines("enipd: ready")) > before, "the Reset")


def lifetimes(host):
    """The seconds that each address of eth0 has left."""
    return {
        f"{each['local']}/{each['prefixlen']}": each["valid_life_time"]
        for link in host.ip("-4 address show dev eth0")
        for each in link["addr_info"]
    }


def addresses(host):
    return list(lifetimes(host))


def wait_until_served(adapter, address, timeout=PATIENCE):
    wait_for_value(lambda: adapter.status()["address"], address, timeout)


def without_address(host):
    host.ip("address flush dev eth0")
    return host


class ArpWire:
    """Sends ARP packets from a host, and hears the others'."""

    def __init__(self, host):
        self.mac = bytes.fromhex(host.mac().replace(":", ""))
        self._socket = host.socket(socket.SOCK_DGRAM, socket.AF_PACKET)
        self._socket.bind(("eth0", 0x0806))
        self._socket.setblocking(False)
        self._heard = []

    def request(self, sender, target):
        """Returns the packet."""
        addresses = self.mac, socket.inet_aton(sender), socket.inet_aton(target)
        packet = struct.pack(">HHBBH6s4s6x4s", 1, 0x0800, 6, 4, 1, *addresses)
        self._socket.sendto(packet, ("eth0", 0x0806, 0, 0, b"\xff" * 6))
        return packet

    def senders_asking_for(self, target):
        """Of every request so far: 0.0.0.0 in a probe, and the target in an announcement."""
        while True:
            try:
                self._heard.append(self._socket.recv(64))
            except BlockingIOError:
                break
        return [
            socket.inet_ntoa(packet[14:18])
            for packet in self._heard
            if packet[7] == 1 and packet[24:28] == socket.inet_aton(target)
        ]
