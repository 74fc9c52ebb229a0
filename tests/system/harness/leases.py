"""DHCP and BOOTP servers."""

import select
import socket
import threading
from pathlib import Path

from scapy.layers.dhcp import BOOTP, DHCP

from harness.programs import run
from harness.waiting import wait_until

DISCOVER, OFFER, REQUEST, DECLINE, ACK, NAK = range(1, 7)


def start_dnsmasq(host, *options):
    server = host.start(
        *("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--port=0", "--leasefile-ro"),
        *("--no-ping", "--interface=eth0", "--dhcp-range=192.0.2.0,static", *options),
    )
    wait_until(lambda: "DHCP, static leases" in server.output, lambda: server.output)
    return server


def processes_on(host):
    """The name of each, by process ID."""
    found = {}
    for pid in run("ip", "netns", "pids", host.name).stdout.split():
        try:
            found[int(pid)] = Path(f"/proc/{pid}/comm").read_text().strip()
        except (FileNotFoundError, ProcessLookupError):
            continue
    return found


class ShortLeases:
    """Leases `addresses[0]` for less than dnsmasq can. With no address it is silent."""

    SECONDS = 20  # dhcpcd takes no less

    def __init__(self, host, cleanup, *addresses):
        self.addresses = list(addresses)
        self.acknowledged = 0
        self.declined = []
        self._address = host.address
        self._socket = host.socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")
        self._socket.bind(("", 67))
        self._closing = threading.Event()
        thread = threading.Thread(target=self._serve)
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(self._closing.set)

    def _serve(self):
        while not self._closing.is_set():
            if select.select([self._socket], [], [], 0.05)[0]:
                self._answer(BOOTP(self._socket.recv(2048)))

    def _answer(self, request):
        options = dict(each[:2] for each in request[DHCP].options if isinstance(each, tuple))
        asked = options.get("requested_addr", request.ciaddr)
        if options["message-type"] == DECLINE:
            self.declined.append(asked)
            self.addresses = [each for each in self.addresses if each != asked]
            return
        for address in self.addresses[:1]:
            kind = OFFER if options["message-type"] == DISCOVER else ACK
            kind = NAK if kind == ACK and asked != address else kind
            self.acknowledged += kind == ACK
            self._send(request, kind, address)

    def _send(self, request, kind, address):
        options = [("message-type", kind), ("server_id", self._address)]
        if kind != NAK:
            options += [("lease_time", self.SECONDS), ("renewal_time", 2)]
            options += [("rebinding_time", 3), ("subnet_mask", "255.255.255.0")]
        given = "0.0.0.0" if kind == NAK else address
        reply = BOOTP(op=2, xid=request.xid, chaddr=request.chaddr, yiaddr=given)
        renews = kind == ACK and request.ciaddr == address
        self._socket.sendto(
            bytes(reply / DHCP(options=[*options, "end"])).ljust(300, b"\0"),
            (address if renews else "255.255.255.255", 68),
        )
