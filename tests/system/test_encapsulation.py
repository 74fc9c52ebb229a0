"""Commands, sessions and the framing of the TCP stream."""

import random
import re

import pytest

from harness import cip
from harness.network import ADAPTER_ADDRESS, BROADCAST_ADDRESS
from harness.session import (
    LIST_IDENTITY,
    LIST_INTERFACES,
    LIST_SERVICES,
    NOP,
    PORT,
    REGISTER_SESSION,
    SEND_PREFIX,
    SEND_RR_DATA,
    UNREGISTER_SESSION,
    VERSION_1,
    Datagrams,
    Identity,
    Message,
    pack_items,
)
from harness.waiting import wait_for_value, wait_until

GET_NAME = cip.get(cip.IDENTITY, 1, 7)
NAME = b"\x04Demo"


@pytest.fixture
def config():
    return """
[identity]
product_name = Demo
vendor_id = 0xfffe
device_type = 0x2b
product_code = 7
revision = 2.3
serial_number = 0x11223344
"""


@pytest.fixture(params=["tcp", "udp"])
def exchange(request, scanner, plc):
    """Without a session, on either transport."""
    if request.param == "tcp":
        return scanner.connect().exchange
    datagrams = Datagrams(plc)
    return lambda message: datagrams.exchange(message, ADAPTER_ADDRESS)


def list_identity(delay_limit_ms, tag=0):
    return Message(LIST_IDENTITY, context=cip.uint(delay_limit_ms, tag, 0, 0))


def unread_datagrams(host):
    return any(int(row.split()[1]) for row in host.run("ss", "-Huan").stdout.splitlines())


def test_the_list_commands_need_no_session(exchange, refereed):
    reply = exchange(Message(LIST_IDENTITY, context=b"\0\0contxt"))
    assert reply.context == b"\0\0contxt"
    assert Identity.parse(reply)._replace(status=0) == (
        ((ADAPTER_ADDRESS, PORT), 0xFFFE, 0x2B, 7, 2, 3, 0, 0x11223344, "Demo", 3)
    )
    service = cip.uint(1, 0x0120) + b"Communications\0\0"
    assert exchange(Message(LIST_SERVICES)) == Message(LIST_SERVICES, pack_items((0x100, service)))
    assert exchange(Message(LIST_INTERFACES)) == Message(LIST_INTERFACES, pack_items())


def test_a_direct_list_identity_is_not_delayed(scanner, plc):
    """Delayed at random, the replies would not keep the order of the requests."""
    requests = [list_identity(2000, tag) for tag in range(12)]
    stream, datagrams = scanner.connect(), Datagrams(plc)
    for request in requests:
        stream.send(request)
        datagrams.send(request, ADAPTER_ADDRESS)
    for channel in (stream, datagrams):
        assert [channel.receive().context for _ in requests] == [r.context for r in requests]


@pytest.mark.parametrize("address", [BROADCAST_ADDRESS, "255.255.255.255"])
def test_a_broadcast_list_identity_is_delayed_at_random(address, adapter, plc, refereed):
    """With no delay or a fixed one, the order would be kept. By chance it is once in 6e23 runs."""
    requests, asker = [list_identity(500, tag) for tag in range(24)], Datagrams(plc)
    for request in requests:
        asker.send(request, address)
    replies = [asker.receive() for _ in requests]
    assert {Identity.parse(reply).name for reply in replies} == {"Demo"}
    asked, answered = ([each.context for each in messages] for messages in (requests, replies))
    assert answered != asked == sorted(answered)


@pytest.mark.parametrize(
    ("chatty_ports", "other_host"), [(1, "192.0.2.20"), (50, "192.0.2.21")], ids=["port", "host"]
)
def test_a_chatty_browser_does_not_hide_us_from_another(chatty_ports, other_host, adapter, plc):
    plc.add_address("192.0.2.21")
    chatty, other = [Datagrams(plc) for _ in range(chatty_ports)], Datagrams(plc)
    other.socket.bind((other_host, 0))
    requests = [list_identity(2000, tag) for tag in range(10)]
    for request in requests:
        for turn in range(50):
            chatty[turn % chatty_ports].send(list_identity(2000), BROADCAST_ADDRESS)
        other.send(request, BROADCAST_ADDRESS)
        # So that the kernel need drop none of them.
        wait_until(lambda: not unread_datagrams(adapter.host), "the requests to be read")
    assert {other.receive().context for _ in requests} == {each.context for each in requests}


def test_udp_ignores_what_is_not_a_list_request(adapter, plc):
    datagrams = Datagrams(plc)
    for ignored in (
        Message(REGISTER_SESSION, VERSION_1),
        Message(LIST_IDENTITY, b"another device's reply"),
        Message(0x99),
        bytes(Message(LIST_IDENTITY))[:20],
    ):
        datagrams.send(ignored, ADAPTER_ADDRESS)
    assert datagrams.exchange(Message(LIST_SERVICES), ADAPTER_ADDRESS).command == LIST_SERVICES


def test_a_session_runs_from_register_to_unregister(adapter, scanner, refereed):
    session = scanner.connect()
    assert session.exchange(Message(LIST_SERVICES)).status == 0
    session.register()
    assert session.ask(GET_NAME).value() == NAME
    assert adapter.status()["sessions"] == 1
    session.send(Message(UNREGISTER_SESSION, handle=session.handle))
    session.wait_closed()
    wait_for_value(lambda: adapter.status()["sessions"], 0)


def test_some_messages_get_no_answer_and_do_no_harm(scanner):
    session = scanner.session
    session.send(Message(NOP, b"anything"))
    session.send(Message(LIST_SERVICES, options=1))
    session.send(Message(LIST_SERVICES, status=1))
    assert session.ask(GET_NAME).value() == NAME


def test_bad_messages_get_their_status_and_the_session_lives_on(scanner, replies_refereed):
    session, other = scanner.session, scanner.new_session()
    good = session.unconnected(GET_NAME)
    for message, status in (
        (Message(0x99, b"data"), 0x01),
        (Message(REGISTER_SESSION, VERSION_1), 0x01),
        (good._replace(handle=0), 0x64),
        (good._replace(handle=other.handle), 0x64),
        (good._replace(data=SEND_PREFIX[:4]), 0x65),
        (good._replace(data=good.data[:-1]), 0x03),
        (Message(SEND_RR_DATA, SEND_PREFIX + pack_items((0, b"")), session.handle), 0x03),
    ):
        reply = session.exchange(message._replace(context=b"12345678"))
        assert (reply.command, reply.status, reply.context) == (
            message.command,
            status,
            b"12345678",
        )
    assert session.ask(GET_NAME).value() == NAME


def test_an_unknown_protocol_version_gets_no_session(scanner):
    session = scanner.connect()
    reply = session.exchange(Message(REGISTER_SESSION, cip.uint(2, 0)))
    assert (reply.status, reply.handle, reply.data) == (0x69, 0, VERSION_1)
    assert session.register().ask(GET_NAME).value() == NAME


def test_a_message_may_be_split_at_any_byte(scanner):
    session = scanner.session
    raw = bytes(session.unconnected(GET_NAME))
    for cut in range(1, len(raw)):
        session.send(raw[:cut])
        # A round trip on another connection lets the adapter take in the first piece alone.
        assert scanner.connect().exchange(Message(LIST_SERVICES)).status == 0
        session.send(raw[cut:])
        assert session.receive_reply().value() == NAME


def test_messages_may_be_merged_and_cut_anywhere(scanner):
    session, choice = scanner.session, random.Random(1)
    attributes = [choice.choice((1, 6, 7)) for _ in range(1000)]
    expected = {1: b"\xfe\xff", 6: bytes.fromhex("44332211"), 7: NAME}
    stream = b"".join(
        bytes(Message(NOP, bytes(choice.randrange(40))))
        + bytes(session.unconnected(cip.get(cip.IDENTITY, 1, attribute)))
        for attribute in attributes
    )
    while stream:
        size = choice.randrange(1, 9000)
        session.send(stream[:size])
        stream = stream[size:]
    for attribute in attributes:
        assert session.receive_reply().value() == expected[attribute]


def test_the_longest_message_does_not_lose_the_framing(scanner):
    session = scanner.session
    session.send(Message(NOP, bytes(65511)))
    assert session.ask(GET_NAME).value() == NAME


def test_a_stuck_client_holds_up_nobody_and_is_served_once_it_reads(device, scanner):
    scanner.new_session().send(bytes(Message(LIST_SERVICES))[:10])
    deaf = scanner.new_session()
    asked = deaf.send_until_stuck()
    wait_until(lambda: any(map(all, device.tcp_queues())), "both of the adapter's queues to fill")
    assert scanner.ask(GET_NAME).value() == NAME
    assert {Identity.parse(deaf.receive()).name for _ in range(asked)} == {"Demo"}


def test_the_inactivity_timeout_takes_effect_as_soon_as_it_is_set(scanner):
    half_open, unregistered = scanner.new_session(), scanner.connect()
    assert scanner.get_number(cip.TCP_IP, 1, 13) == 120
    assert scanner.set(cip.TCP_IP, 1, 13, cip.uint(3601)) == (0x09,)
    assert not half_open.is_closed()
    assert scanner.set(cip.TCP_IP, 1, 13, cip.uint(1)) == cip.SUCCESS
    half_open.wait_closed()
    unregistered.wait_closed()


def test_any_message_restarts_the_inactivity_timeout(start_adapter, device, plc, make_scanner):
    start_adapter(device, "network.inactivity_timeout=2s")
    scanner = make_scanner(plc)
    active, idle = scanner.new_session(), scanner.new_session()
    for _ in range(15):
        active.send(Message(NOP))
        assert not active.is_closed(timeout=0.2)
    idle.wait_closed()


@pytest.mark.slow
def test_an_idle_connection_is_closed_after_two_minutes(scanner):
    session = scanner.session
    assert not session.is_closed(timeout=115)
    session.wait_closed(timeout=20)


def test_a_silent_peer_is_probed_within_a_minute(device, scanner):
    scanner.new_session()
    timer = re.compile(r"timer:\(keepalive,(1min|\d+sec),")
    wait_until(lambda: timer.search(device.run("ss", "-Htno").stdout), "a keepalive timer")


@pytest.mark.slow
def test_without_an_inactivity_timeout_only_a_vanished_peer_loses_its_session(
    start_adapter, device, plc, make_scanner
):
    plc.add_address("192.0.2.21")
    adapter, scanner = start_adapter(device, "network.inactivity_timeout=0s"), make_scanner(plc)
    silent = scanner.new_session()
    scanner.new_session(source="192.0.2.21")
    plc.ip("address delete 192.0.2.21/24 dev eth0")
    assert not silent.is_closed(timeout=110)
    wait_for_value(lambda: adapter.status()["sessions"], 1, timeout=40)
    assert silent.get(cip.IDENTITY, 1, 7)


def test_only_allowed_addresses_are_served(start_adapter, device, plc, make_scanner):
    stranger = "192.0.2.21"
    plc.add_address(stranger)
    start_adapter(device, f"access.allow={plc.address}")
    scanner = make_scanner(plc)
    with pytest.raises(ConnectionError):
        scanner.new_session(source=stranger)

    outside, inside = Datagrams(plc), Datagrams(plc)
    outside.socket.bind((stranger, 0))
    outside.send(Message(LIST_IDENTITY), ADAPTER_ADDRESS)
    assert Identity.parse(inside.exchange(Message(LIST_IDENTITY), ADAPTER_ADDRESS))
    outside.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        outside.receive()
    assert scanner.get(cip.IDENTITY, 1, 7)
