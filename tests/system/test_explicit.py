"""The Message Router, reached directly, through wrappers and over Class 3."""

import pytest

from harness import cip
from harness.application import State
from harness.cip import ASSEMBLY, IDENTITY, SUCCESS
from harness.data import pattern
from harness.forward import CLASS_3, MS, ForwardOpen

GET_NAME = cip.get(IDENTITY, 1, 7)
NAME = b"\x05enipd"


def set_outputs(data):
    return cip.request(cip.SET, cip.path(ASSEMBLY, 150, 3), data)


@pytest.fixture(params=["unconnected", "unconnected-send", "multiple-service", "class-3"])
def ask(request, scanner):
    """Every way to deliver a request must give the same reply."""
    if request.param == "unconnected-send":
        return lambda message: scanner.ask(cip.unconnected_send(message))
    if request.param == "multiple-service":
        return lambda message: scanner.ask(cip.multiple_service(message)).parts()[0]
    return scanner.open_explicit().ask if request.param == "class-3" else scanner.ask


def test_identity_and_assemblies_are_served(refereed, ask, application):
    singly = [ask(cip.get(IDENTITY, 1, attribute)).value() for attribute in range(1, 8)]
    assert singly[:4] + singly[6:] == [b"\xff\xff", cip.uint(12), cip.uint(1), b"\1\1", NAME]
    assert ask(cip.request(cip.GET_ALL, cip.path(IDENTITY, 1))).value().startswith(b"".join(singly))

    application.write(100, pattern(1))
    assert ask(cip.get(ASSEMBLY, 100, 3)).value() == pattern(1)
    assert ask(cip.get(ASSEMBLY, 100, 4)).value() == cip.uint(32)
    assert ask(set_outputs(pattern(2))).status == SUCCESS
    application.wait_for(150, pattern(2), State.EXPLICIT)
    assert ask(cip.get(ASSEMBLY, 150, 3)).value() == pattern(2)


def test_what_we_do_not_have_gets_the_right_status(ask):
    identity = cip.path(IDENTITY, 1)
    cases = {
        "unknown class": (cip.get(0x300, 0x10000, 3), 0x05),
        "unknown instance": (cip.get(IDENTITY, 2, 1), 0x05),
        "unknown attribute": (cip.get(IDENTITY, 1, 99), 0x14),
        "unknown service": (cip.request(0x4C, identity), 0x08),
        "service before instance": (cip.request(0x4C, cip.path(IDENTITY, 2)), 0x08),
        "member service": (cip.request(0x18, cip.path(IDENTITY, 1, 7) + b"\x28\x01"), 0x08),
        "reserved segment": (cip.request(cip.GET, b"\xe0\x00"), 0x04),
        "path overruns": (b"\x0e\x09" + identity, 0x26),
        "not settable": (cip.request(cip.SET, cip.path(ASSEMBLY, 150, 4), bytes(2)), 0x0E),
        "too little data": (set_outputs(bytes(31)), 0x13),
        "too much data": (set_outputs(bytes(33)), 0x15),
    }
    replies = {name: ask(request) for name, (request, _) in cases.items()}
    assert {name: (reply.service, reply.status) for name, reply in replies.items()} == {
        name: (request[0], (status,)) for name, (request, status) in cases.items()
    }


def test_a_browsing_tool_always_gets_a_reply(scanner):
    reset = 0x05
    for class_id in (*range(8), 0x37, 0x47, 0x48, 0x64, 0xF4, 0xF5, 0xF6, 0x109):
        for instance in (0, 1):
            for service in set(range(0x80)) - {reset}:
                reply = scanner.ask(cip.request(service, cip.path(class_id, instance)))
                assert reply.service == service
            for attribute in range(1, 32):
                status = scanner.ask(cip.get(class_id, instance, attribute)).status
                assert status in (SUCCESS, (0x05,), (0x08,), (0x14,), (0x2C,))


def test_a_get_tolerates_trailing_route_bytes_and_a_set_does_not(scanner):
    assert scanner.ask(GET_NAME + bytes(2)).value() == NAME
    assert scanner.ask(set_outputs(pattern(1) + bytes(2))).status == (0x15,)


def test_small_numbers_may_come_in_wide_segments(scanner, refereed):
    wide = bytes.fromhex("21000100 260001000000 31000700")
    assert scanner.ask(cip.request(cip.GET, wide)).value() == NAME


def test_a_key_in_a_request_path_is_checked(ask):
    def status_with(key):
        return ask(cip.request(cip.GET, key + cip.path(IDENTITY, 1, 7))).status

    assert status_with(cip.key(0xFFFF, 12, 1, 1, 1)) == SUCCESS
    assert status_with(cip.key()) == SUCCESS
    assert status_with(cip.key(vendor=1)) == (0x25, 0x0114)
    assert status_with(cip.key(0xFFFF, 12, 1, 1, 2, compatible=True)) == (0x25, 0x0116)


def test_attribute_lists(scanner, refereed):
    reply = scanner.ask(cip.request(cip.GET_LIST, cip.path(IDENTITY, 1), cip.uint(2, 1, 99)))
    assert (reply.status, reply.data) == ((0x0A,), cip.uint(2, 1, 0, 0xFFFF, 99, 0x14))
    reply = scanner.ask(cip.request(cip.SET_LIST, cip.path(cip.TCP_IP, 1), cip.uint(1, 13, 77)))
    assert reply.value() == cip.uint(1, 13, 0)
    assert scanner.get_number(cip.TCP_IP, 1, 13) == 77


def test_a_multiple_service_packet_goes_on_after_a_failure(scanner, refereed):
    reply = scanner.ask(cip.multiple_service(GET_NAME, cip.get(IDENTITY, 1, 99), GET_NAME))
    assert reply.status == (0x1E,)
    parts = [(part.status, part.data) for part in reply.parts()]
    assert parts == [(SUCCESS, NAME), ((0x14,), b""), (SUCCESS, NAME)]


def test_unconnected_send_goes_no_further_than_us(scanner, replies_refereed):
    assert scanner.ask(cip.unconnected_send(GET_NAME, route=b"")).value() == NAME
    reply = scanner.ask(cip.unconnected_send(GET_NAME, route=b"\x03\x05"))
    assert (reply.service, reply.status) == (cip.UNCONNECTED_SEND, (0x01, 0x0311))


def test_an_owned_output_cannot_be_set(scanner, application):
    owner = scanner.open(outputs=pattern(1))
    application.wait_for(150, pattern(1))
    assert scanner.ask(set_outputs(pattern(2))).status == (0x10,)
    assert scanner.get(ASSEMBLY, 150, 3) == pattern(1)
    owner.close()
    assert scanner.ask(set_outputs(pattern(2))).status == SUCCESS


@pytest.mark.parametrize(
    "fields",
    [
        {"prefix": cip.BACKPLANE_SLOT_0},
        {"prefix": cip.key(0xFFFF, 12, 1, 1, 1)},
        {"large": True, "output_size": 4000, "input_size": 4000},
    ],
    ids=["backplane", "keyed", "large"],
)
def test_class_3_opens_in_every_usual_form(fields, adapter, scanner, refereed):
    connection = scanner.open_explicit(**fields)
    assert connection.input_id == connection.request.proposed_input_id
    assert connection.ask(GET_NAME, count=0).value() == NAME
    adapter.wait_for_connections("explicit")
    connection.close()
    adapter.wait_for_connections()


def test_class_3_is_refused_for_a_wrong_key_or_end_point(scanner):
    assert scanner.try_open(**CLASS_3, prefix=cip.key(vendor=1)) == (0x01, 0x0114)
    assert scanner.try_open(**CLASS_3 | {"path": cip.path(IDENTITY, 1)}) == (0x01, 0x012F)


def test_a_duplicate_gets_the_stored_reply_and_is_not_run_again(scanner, application, refereed):
    connection, read_inputs = scanner.open_explicit(), cip.get(ASSEMBLY, 100, 3)
    application.write(100, pattern(1))
    assert connection.ask(read_inputs, count=0xFFFF).value() == pattern(1)
    application.write(100, pattern(2))
    assert connection.ask(read_inputs, count=0xFFFF).value() == pattern(1)
    assert connection.ask(read_inputs, count=0).value() == pattern(2)


def test_a_reply_must_fit_the_connection(scanner):
    connection = scanner.open_explicit(input_size=20)
    assert connection.ask(cip.get(ASSEMBLY, 100, 3)).status == (0x11,)
    assert connection.ask(GET_NAME).value() == NAME


def test_class_3_belongs_to_its_session(adapter, scanner, application):
    connection, other = scanner.open_explicit(), scanner.new_session()
    other.send(connection.message(set_outputs(pattern(1)), 1)._replace(handle=other.handle))
    assert other.ask(GET_NAME).value() == NAME
    assert application.read(150).updates == 0
    connection.session.close()
    adapter.wait_for_connections()


def test_a_silent_class_3_connection_times_out(adapter, scanner):
    connection = scanner.open_explicit(rpi=100 * MS, multiplier=8)
    for _ in range(12):
        assert connection.ask(GET_NAME).value() == NAME
        assert not connection.session.is_closed(timeout=0.1)
    connection.session.wait_closed()
    adapter.wait_for_connections()
    assert [incident["kind"] for incident in adapter.incidents()] == ["timeout"]


def test_a_forward_open_may_come_in_an_unconnected_send(adapter, scanner, refereed):
    request = ForwardOpen(**CLASS_3)
    assert scanner.ask(cip.unconnected_send(request.open_request())).status == SUCCESS
    adapter.wait_for_connections("explicit")
