import socket
import struct

from harness.programs import run
from harness.scanner import SO_RCVBUFFORCE, SO_TIMESTAMPNS

ETH_P_ALL = 3
SOL_PACKET = 263
PACKET_STATISTICS = 6
PACKET_AUXDATA = 8
TP_STATUS_VLAN_VALID = 0x10
SNAP_LENGTH = 1 << 17
PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, SNAP_LENGTH, 1)

SEVERITY_WARNING = 0x00600000
GROUP_SEQUENCE = 0x02000000


def _with_tag(frame, details):
    """The kernel takes an 802.1Q tag out of the frame and reports it on the side."""
    status, control, ethertype = struct.unpack("I12xHH", details)
    tag = struct.pack(">HH", ethertype, control) if status & TP_STATUS_VLAN_VALID else b""
    return frame[:12] + tag + frame[12:]


class Capture:
    """Records every frame on an interface from now on, for tshark to decode.

    The frames wait in a packet socket. Unlike a capturing process, that has no start-up or
    flushing during which one could be missed.
    """

    def __init__(self, host, file, interface="eth0"):
        self.file = file
        self._socket = host.socket(socket.SOCK_RAW, socket.AF_PACKET)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self._socket.bind((interface, ETH_P_ALL))
        self._socket.setblocking(False)
        file.write_bytes(PCAP_HEADER)

    def fields(self, display_filter, *names):
        """One tuple of strings for each matching frame so far. Repeated fields are joined by |."""
        self._save()
        # An ICMP error quotes a truncated packet.
        command = ["tshark", "-n", "-r", self.file, "-Y", f"!icmp && ({display_filter})"]
        command += ["-o", "ip.check_checksum:true", "-T", "fields", "-E", "aggregator=|"]
        if "udp.checksum.status" in names:
            # Not otherwise: the kernel leaves its own checksums unfinished on veth.
            command += ["-o", "udp.check_checksum:true"]
        command += [argument for name in names for argument in ("-e", name)]
        return [tuple(line.split("\t")) for line in run(*command).stdout.splitlines()]

    def referee(self, sender=None):
        """Fails on a malformed frame or a warning, or if there was no EtherNet/IP at all.

        A test that sends bad requests on purpose names the adapter as the `sender` to judge.
        Returns the protocols that were seen.
        """
        expert = ("_ws.expert.severity", "_ws.expert.group", "_ws.expert.message")
        frames = self.fields(
            f"ip.src == {sender}" if sender else "ip", "frame.number", "frame.protocols", *expert
        )
        protocols, complaints = set(), []
        for number, stack, *findings in frames:
            protocols.update(stack.split(":"))
            for severity, group, text in zip(*(each.split("|") for each in findings), strict=False):
                if severity and int(severity) >= SEVERITY_WARNING:
                    # Resets and resent segments are the doing of the kernel's TCP.
                    if int(group) == GROUP_SEQUENCE and "tcp" in stack:
                        continue
                    complaints.append(f"frame {number}: {text}")
        assert not complaints, f"tshark objects to {self.file}: {complaints[:10]}"
        assert "enip" in protocols, f"tshark found no EtherNet/IP in {self.file}"
        return protocols

    def _save(self):
        with self.file.open("ab") as file:
            while True:
                try:
                    frame, [(*_, stamp), (*_, details)], *_ = self._socket.recvmsg(SNAP_LENGTH, 128)
                except BlockingIOError:
                    break
                frame = _with_tag(frame, details)
                lengths = len(frame), len(frame)
                file.write(struct.pack("<IIII", *struct.unpack("ll", stamp), *lengths) + frame)
        _, dropped = struct.unpack("II", self._socket.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
        assert not dropped, "the capture overflowed"
