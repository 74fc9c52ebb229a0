"""A referee that objects to nothing would make many other tests worthless."""

import socket

import pytest

from harness.network import BROADCAST_ADDRESS
from harness.session import LIST_IDENTITY, LIST_SERVICES, PORT, Datagrams, Message, pack_items


def test_it_accepts_a_good_message(plc, capture):
    Datagrams(plc).send(Message(LIST_SERVICES), "255.255.255.255")
    assert "enip" in capture.referee()


def test_it_knows_the_protocol_whichever_port_a_client_gets(plc, capture):
    first, last = map(int, plc.run("cat", "/proc/sys/net/ipv4/ip_local_port_range").stdout.split())
    ports = range(first, last + 1)
    with plc.entered():
        for port in ports:
            with socket.socket(type=socket.SOCK_DGRAM) as client:
                client.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                client.bind(("", port))
                client.sendto(bytes(Message(LIST_SERVICES)), (BROADCAST_ADDRESS, PORT))
    understood = {int(port) for (port,) in capture.fields("enip", "udp.srcport")}
    assert not set(ports) - understood


def test_it_objects_to_a_malformed_message(plc, capture):
    cut_short = pack_items((0x0C, bytes(40)))[:12]
    Datagrams(plc).send(Message(LIST_IDENTITY, cut_short), "255.255.255.255")
    with pytest.raises(AssertionError, match="Malformed"):
        capture.referee()


def test_it_objects_to_having_seen_nothing(capture):
    with pytest.raises(AssertionError, match="no EtherNet/IP"):
        capture.referee()
