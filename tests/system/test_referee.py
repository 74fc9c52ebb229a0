"""A referee that objects to nothing would make many other tests worthless."""

import pytest

from harness.session import LIST_IDENTITY, LIST_SERVICES, Datagrams, Message, pack_items


def test_it_accepts_a_good_message(plc, capture):
    Datagrams(plc).send(Message(LIST_SERVICES), "255.255.255.255")
    assert "enip" in capture.referee()


def test_it_objects_to_a_malformed_message(plc, capture):
    cut_short = pack_items((0x0C, bytes(40)))[:12]
    Datagrams(plc).send(Message(LIST_IDENTITY, cut_short), "255.255.255.255")
    with pytest.raises(AssertionError, match="Malformed"):
        capture.referee()


def test_it_objects_to_having_seen_nothing(capture):
    with pytest.raises(AssertionError, match="no EtherNet/IP"):
        capture.referee()
