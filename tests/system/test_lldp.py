"""The LLDP classes on a real lldpd, with a second one as the neighbour."""

import socket
import struct

import pytest

from harness import cip
from harness.lldpd import Lldpd
from harness.waiting import wait_for_value, wait_until

MANAGEMENT, DATA_TABLE = 0x109, 0x10A
RESET, FIND_NEXT = 0x05, 0x11
ODVA = "00,21,6C"
IDENTITY = (0x1234, 12, 0x0506, 2, 3, 0x0A0B0C0D)
EVERY_SECOND = "configure lldp tx-interval 1"


@pytest.fixture
def ours(device, cleanup):
    return Lldpd(device, cleanup)


@pytest.fixture
def theirs(plc, cleanup):
    return Lldpd(plc, cleanup)


@pytest.fixture
def config(ours):
    return f"""
[identity]
vendor_id = 0x1234
product_code = 0x0506
revision = 2.3
serial_number = 0x0a0b0c0d
[lldp]
enable = yes
socket = {ours.socket}
"""


def listed(scanner):
    classes = scanner.get(cip.MESSAGE_ROUTER, 1, 1)
    count, *ids = struct.unpack(f"<{len(classes) // 2}H", classes)
    assert count == len(ids)
    return {MANAGEMENT, DATA_TABLE} & set(ids)


def wait_for_classes(scanner):
    wait_for_value(lambda: listed(scanner), {MANAGEMENT, DATA_TABLE})


def instances(scanner, after=0, limit=255):
    found = scanner.ask(cip.request(FIND_NEXT, cip.path(DATA_TABLE, after), bytes([limit]))).value()
    return list(struct.unpack(f"<x{found[0]}H", found))


def get_all(scanner, class_id, instance):
    return scanner.ask(cip.request(cip.GET_ALL, cip.path(class_id, instance))).value()


def test_a_neighbour_comes_and_goes(ours, theirs, scanner, plc):
    ours.start()
    wait_for_classes(scanner)
    assert get_all(scanner, MANAGEMENT, 1) == bytes.fromhex("0200 03 1e00 04 0100 00000000")
    assert instances(scanner) == [0]

    identity = struct.pack("<HHHBBI", *IDENTITY)
    theirs.start(
        EVERY_SECOND,
        "configure lldp tx-hold 60",
        "configure lldp portidsubtype ifname",
        f"configure lldp custom-tlv oui {ODVA} subtype 1 oui-info {identity.hex(',')}",
    )
    wait_until(lambda: instances(scanner) == [1, 0], "the neighbour")
    wait_for_value(lambda: scanner.get(DATA_TABLE, 1, 7), identity)
    wait_for_value(lambda: scanner.get(DATA_TABLE, 1, 3), b"\x04eth0")
    assert scanner.get_number(DATA_TABLE, 1, 1) == 1
    assert scanner.get(DATA_TABLE, 1, 2).hex(":") == plc.mac()
    assert scanner.get_number(DATA_TABLE, 1, 4) == 60
    assert scanner.get(DATA_TABLE, 1, 6) == b"\x01" + socket.inet_aton(plc.address)[::-1]
    arrival = scanner.get_number(DATA_TABLE, 1, 9)
    assert 0 < arrival == scanner.get_number(MANAGEMENT, 1, 5)

    theirs.stop()
    wait_for_value(lambda: instances(scanner), [0])
    assert scanner.ask(cip.get(DATA_TABLE, 1, 2)).status == (0x05,)
    assert scanner.get_number(MANAGEMENT, 1, 5) > arrival


def frame_from(number, ttl, *tlvs):
    mac = bytes([2, 0, 0, 0, 0, number])
    tlvs = ((1, b"\x04" + mac), (2, b"\x05port"), (3, struct.pack(">H", ttl)), *tlvs, (0, b""))
    body = b"".join(struct.pack(">H", kind << 9 | len(value)) + value for kind, value in tlvs)
    return bytes.fromhex("0180c200000e") + mac + b"\x88\xcc" + body


def test_every_field_and_stable_instances(ours, scanner, plc):
    ours.start()
    wait_for_classes(scanner)
    sender, odva = plc.socket(socket.SOCK_RAW, socket.AF_PACKET), bytes.fromhex("00216c")
    sender.bind(("eth0", 0))
    sender.send(frame_from(1, 120, (127, odva + b"\x01short")))
    wait_for_value(lambda: instances(scanner), [1, 0])
    plain = bytes.fromhex("0100 020000000001") + b"\x04port" + cip.uint(120) + bytes(21)
    assert get_all(scanner, DATA_TABLE, 1)[:-4] == plain

    rich = frame_from(
        2,
        90,
        (7, bytes.fromhex("0084 0080")),
        (127, odva + b"\x09" + struct.pack(">HHHBBI", *IDENTITY)),
        (127, odva + bytes.fromhex("02 0200000000aa")),
        (127, odva + b"\x03X1"),
        (127, bytes.fromhex("00120f 07 0013")),
    )
    sender.send(rich)
    wait_for_value(lambda: instances(scanner), [1, 2, 0])
    assert (instances(scanner, limit=1), instances(scanner, after=1)) == ([1], [2, 0])
    row = get_all(scanner, DATA_TABLE, 2)
    assert row[:-4] == (
        bytes.fromhex("0100 0200000000aa 025831 5a00 8400 8000 00")
        + struct.pack("<HHHBBI", *IDENTITY)
        + bytes([1, 1, 0, 2])
    )

    sender.send(rich)
    sender.send(frame_from(1, 0))
    wait_for_value(lambda: instances(scanner), [2, 0])
    assert get_all(scanner, DATA_TABLE, 2) == row
    assert [scanner.get_number(DATA_TABLE, 0, attribute) for attribute in (2, 3)] == [2, 1]


@pytest.mark.parametrize(("order", "subtype", "layout"), [("little", 1, "<"), ("big", 9, ">")])
def test_the_neighbour_hears_who_we_are(
    order, subtype, layout, ours, theirs, start_adapter, device, config
):
    theirs.start()
    ours.start("configure lldp custom-tlv oui 00,11,22 subtype 1 oui-info 42")
    adapter = start_adapter(device, f"lldp.identification={order}-endian", config=config)
    others = {("00,11,22", 1): b"\x42"}
    expected = {
        (ODVA, subtype): struct.pack(layout + "HHHBBI", *IDENTITY),
        (ODVA, 2): bytes.fromhex(device.mac().replace(":", "")),
        (ODVA, 3): b"eth0",
    }
    wait_for_value(theirs.heard_tlvs, expected | others)
    adapter.stop()
    wait_for_value(theirs.heard_tlvs, others)


def test_settings_reach_lldpd_and_are_undone(ours, theirs, adapter, scanner):
    ours.start("configure lldp tx-interval 20")
    theirs.start(EVERY_SECOND, "configure lldp tx-hold 60")
    wait_for_classes(scanner)
    for attribute, bad in ((1, "0300 07"), (2, "0400"), (2, "110e"), (3, "00"), (3, "65")):
        assert scanner.set(MANAGEMENT, 1, attribute, bytes.fromhex(bad)) == (0x09,)
    assert get_all(scanner, MANAGEMENT, 1)[:6] == bytes.fromhex("0200 03 1400 04")

    for attribute, good in ((1, "0200 01"), (2, "0700"), (3, "09")):
        assert scanner.set(MANAGEMENT, 1, attribute, bytes.fromhex(good)) == cip.SUCCESS
    assert get_all(scanner, MANAGEMENT, 1)[:6] == bytes.fromhex("0200 01 0700 09")
    wait_for_value(lambda: (ours.status(), ours.timing()), ("RX only", (7, 9)))
    wait_for_value(lambda: instances(scanner), [1, 0])
    assert scanner.set(MANAGEMENT, 1, 1, bytes.fromhex("0200 02")) == cip.SUCCESS
    wait_for_value(lambda: (ours.status(), instances(scanner)), ("disabled", [0]))

    adapter.stop()
    assert (ours.status(), ours.timing()) == ("RX and TX", (20, 4))
    adapter.start()
    wait_for_value(lambda: (ours.status(), ours.timing()), ("disabled", (7, 9)))
    scanner.ask(cip.request(RESET, cip.path(cip.IDENTITY, 1), b"\x01")).value()
    wait_for_value(lambda: (ours.status(), ours.timing()), ("RX and TX", (20, 4)))


def test_the_classes_come_and_go_with_lldpd(ours, adapter, scanner):
    adapter.wait_for_log("no LLDP", "start lldpd")
    assert not listed(scanner)
    for class_id in (MANAGEMENT, DATA_TABLE):
        assert scanner.ask(cip.get(class_id, 0, 1)).status == (0x05,)
    ours.start()
    wait_for_classes(scanner)

    with ours.hung():
        assert scanner.set(MANAGEMENT, 1, 3, b"\x09") == cip.SUCCESS
        # Some of the daemon's ticks later, its request to lldpd is still open, yet it answers.
        scanner.open().next_packets(20)
        assert scanner.get_number(MANAGEMENT, 1, 3) == 9
        wait_until(lambda: not listed(scanner), "the classes to go")
        adapter.wait_for_log("no LLDP", "does not answer")
    wait_for_classes(scanner)

    ours.stop()
    ours.start()
    wait_for_value(ours.timing, (30, 9))


def test_lldpd_is_left_alone_by_default(ours, start_adapter, device, plc, make_scanner):
    listener = device.socket(socket.SOCK_STREAM, socket.AF_UNIX)
    listener.bind(str(ours.socket))
    listener.listen()
    listener.setblocking(False)
    start_adapter(device, f"lldp.socket={ours.socket}")
    scanner = make_scanner(plc)
    scanner.open().next_packets(20)  # several of the daemon's ticks
    assert not listed(scanner)
    with pytest.raises(BlockingIOError):
        listener.accept()
