import ctypes
import json
import os
import secrets
import socket
from contextlib import ExitStack, contextmanager

from harness.programs import Background, run
from harness.waiting import wait_until

CLONE_NEWNET = 0x40000000
ADAPTER_ADDRESS = "192.0.2.10"
SCANNER_ADDRESS = "192.0.2.20"
REMOTE_ADDRESS = "198.51.100.20"
BROADCAST_ADDRESS = "192.0.2.255"
# tshark tries the lower port first, and takes some below 44818 for PROFINET or EtherCAT.
CLIENT_PORTS = range(49152, 61000)

_libc = ctypes.CDLL(None, use_errno=True)


def _enter(namespace_file):
    if _libc.setns(namespace_file.fileno(), CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Host:
    """A network namespace. Its first interface is eth0, with `address`."""

    def __init__(self, role, cleanup):
        self.name = f"enipd-test-{secrets.token_hex(4)}-{role}"
        self.address = None
        self._cleanup = cleanup
        run("ip", "netns", "add", self.name)
        cleanup.callback(run, "ip", "netns", "delete", self.name)
        self.ip("link set lo up")
        self.sysctl("ipv4.ip_local_port_range", f"{CLIENT_PORTS[0]} {CLIENT_PORTS[-1]}")

    def ip(self, arguments):
        """Runs ip(8) here, and returns what it shows."""
        output = run("ip", "-json", "-netns", self.name, *arguments.split()).stdout
        return json.loads(output) if output.strip() else None

    def run(self, *command, **options):
        return run("ip", "netns", "exec", self.name, *command, **options)

    def start(self, *command, **options):
        program = Background("ip", "netns", "exec", self.name, *command, **options)
        self._cleanup.callback(program.close)
        return program

    @contextmanager
    def entered(self):
        """Sockets and threads that this thread makes meanwhile belong to this host for good."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as here:
            _enter(here)
            try:
                yield
            finally:
                _enter(home)

    def socket(self, kind=socket.SOCK_DGRAM, family=socket.AF_INET, protocol=0):
        with self.entered():
            return self._cleanup.enter_context(socket.socket(family, kind, protocol))

    def sysctl(self, name, value):
        with self.entered(), open("/proc/sys/net/" + name.replace(".", "/"), "w") as setting:
            setting.write(str(value))

    def link(self, interface="eth0"):
        return self.ip(f"link show {interface}")[0]

    def mac(self, interface="eth0"):
        return self.link(interface)["address"]

    def add_address(self, address, interface="eth0"):
        self.ip(f"address add {address}/24 broadcast + dev {interface}")
        self.address = self.address or address

    def wait_for_carrier(self, interface="eth0"):
        wait_until(lambda: self.link(interface)["operstate"] == "UP", f"carrier on {interface}")

    def tcp_queues(self):
        """The unread and the unacknowledged bytes of each connection, closed ones included."""
        rows = map(str.split, self.run("ss", "-Htn").stdout.splitlines())
        return [(int(row[1]), int(row[2])) for row in rows]

    def udp_counters(self):
        with self.entered(), open("/proc/thread-self/net/snmp") as table:
            names, values = (line.split()[1:] for line in table if line.startswith("Udp:"))
        return dict(zip(names, map(int, values), strict=True))


class Network:
    """Makes hosts and joins them. Each layout returns the adapter's host first."""

    def __init__(self, cleanup: ExitStack):
        self._cleanup = cleanup

    def host(self, role):
        return Host(role, self._cleanup)

    def cable(self, one, other, one_end="eth0", other_end="eth0", queues=None):
        options = f"numtxqueues {queues} numrxqueues {queues}" if queues else ""
        one.ip(
            f"link add {one_end} {options} type veth "
            f"peer name {other_end} {options} netns {other.name}"
        )
        one.ip(f"link set {one_end} up")
        other.ip(f"link set {other_end} up")
        one.wait_for_carrier(one_end)
        other.wait_for_carrier(other_end)

    def pair(self, queues=None):
        """An adapter and a scanner on one cable."""
        device, plc = self.host("adapter"), self.host("scanner")
        self.cable(device, plc, queues=queues)
        device.add_address(ADAPTER_ADDRESS)
        plc.add_address(SCANNER_ADDRESS)
        return device, plc

    def switched(self, scanners):
        """An adapter and several scanners on a bridge."""
        switch = self.host("switch")
        switch.ip("link add bridge0 up type bridge mcast_snooping 0")
        hosts = [self.host("adapter"), *(self.host("scanner") for _ in range(scanners))]
        for number, host in enumerate(hosts):
            self.cable(host, switch, other_end=f"port{number}")
            switch.ip(f"link set port{number} master bridge0")
            host.add_address(f"192.0.2.{19 + number}" if number else ADAPTER_ADDRESS)
        switch.wait_for_carrier("bridge0")
        return hosts

    def routed(self):
        """An adapter, a router, and a scanner in another subnet."""
        device, router, plc = self.host("adapter"), self.host("router"), self.host("scanner")
        router.sysctl("ipv4.ip_forward", 1)
        for host, address, port, gateway in (
            (device, ADAPTER_ADDRESS, "eth0", "192.0.2.1"),
            (plc, REMOTE_ADDRESS, "eth1", "198.51.100.1"),
        ):
            self.cable(host, router, other_end=port)
            host.add_address(address)
            router.add_address(gateway, port)
            host.ip(f"route add default via {gateway}")
        return device, router, plc
