"""Settings that a scanner stores, on disks that work and disks that do not."""

import json
import os
import resource
import select
from contextlib import suppress
from pathlib import Path

import pytest

from harness import cip
from harness import objects as o
from harness.programs import run

INACTIVITY_TIMEOUT = (cip.TCP_IP, 1, 13)
DSCP_EXPLICIT = (o.QOS, 1, 8)
WAITING, SETTINGS_DAMAGED = 0x0030, 0x0140


def stored(directory):
    return json.loads((directory / "settings.json").read_text())


@pytest.fixture
def small_disk(make_adapter, device):
    """An adapter, and its state directory: a tmpfs that only its own mount namespace has."""
    adapter = make_adapter(device)
    adapter.state_dir.mkdir()
    mount = 'mount -t tmpfs -o size=64k tmpfs "$0" && exec "$@"'
    adapter.start(("unshare", "--mount", "sh", "-c", mount, adapter.state_dir))
    yield adapter, Path(f"/proc/{adapter.process.pid}/root{adapter.state_dir}")
    adapter.close()


def fill(directory):
    with suppress(OSError):
        (directory / "ballast").write_bytes(bytes(128 << 10))
    assert os.statvfs(directory).f_bavail == 0


def test_an_acknowledged_set_survives_a_kill(adapter, scanner):
    values = {
        INACTIVITY_TIMEOUT: cip.uint(77),
        (cip.TCP_IP, 1, 8): b"\x09",
        (cip.TCP_IP, 1, 9): cip.uint(1, 4) + o.wire_address("239.1.2.3"),
        **{(o.QOS, 1, attribute): bytes([attribute]) for attribute in range(4, 9)},
    }
    for place, value in values.items():
        assert scanner.set(*place, value) == cip.SUCCESS
    adapter.kill()
    assert stored(adapter.state_dir)["inactivity_timeout_s"] == 77
    adapter.start()
    assert {place: scanner.get(*place) for place in values} == values
    assert sorted(os.listdir(adapter.state_dir)) == ["device.eds", "settings.json"]


def test_sets_from_many_clients_at_once_are_all_stored(adapter, scanner):
    sessions = {attribute: scanner.new_session() for attribute in range(4, 9)}
    for attribute, session in sessions.items():
        for value in range(3):
            request = cip.request(cip.SET, cip.path(o.QOS, 1, attribute), bytes([value]))
            session.send(session.unconnected(request))
    for session in sessions.values():
        assert [session.receive_reply().status for _ in range(3)] == [cip.SUCCESS] * 3
    assert sorted(stored(adapter.state_dir).values()) == [1, 2, 2, 2, 2, 2]


def test_a_full_disk_refuses_the_set_and_keeps_the_old_value(small_disk, make_scanner, plc):
    (adapter, disk), scanner = small_disk, make_scanner(plc)
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
    fill(disk)
    for messenger in (scanner, scanner.open_explicit()):
        assert messenger.set(*INACTIVITY_TIMEOUT, cip.uint(88)) == o.STORE_FAILED
        assert messenger.set(*DSCP_EXPLICIT, b"\x01") == o.STORE_FAILED
        assert messenger.get_number(*INACTIVITY_TIMEOUT) == 77
        assert messenger.get_number(*DSCP_EXPLICIT) == 27
    assert stored(disk) == {"version": 1, "inactivity_timeout_s": 77}
    assert adapter.log_lines("No space left")

    (disk / "ballast").unlink()
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(88)) == cip.SUCCESS
    assert stored(disk) == {"version": 1, "inactivity_timeout_s": 88}


def remount(adapter, option):
    inside = ("nsenter", "--mount", f"--target={adapter.process.pid}")
    run(*inside, "mount", "-o", f"remount,{option}", adapter.state_dir)


def test_a_read_only_disk_refuses_the_set_until_it_is_mended(small_disk, make_scanner, plc):
    (adapter, _), scanner = small_disk, make_scanner(plc)
    connection = scanner.open()
    remount(adapter, "ro")
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == o.STORE_FAILED
    assert scanner.get_number(*INACTIVITY_TIMEOUT) == 120
    assert adapter.log_lines("cannot store settings", "Read-only")
    connection.next_packets(5)
    connection.close()

    o.reset(scanner, 1)  # with nothing stored there is nothing to remove
    assert o.status_word(scanner) == WAITING
    remount(adapter, "rw")
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS


def test_settings_that_cannot_be_opened_for_now_are_not_taken_for_damaged(adapter, scanner):
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
    limits = resource.prlimit(adapter.launcher, resource.RLIMIT_NOFILE)
    used = {int(name) for name in os.listdir(f"/proc/{adapter.launcher}/fd")}
    first_free = min(set(range(len(used) + 1)) - used)
    resource.prlimit(adapter.launcher, resource.RLIMIT_NOFILE, (first_free, limits[1]))
    o.reset(scanner)
    assert scanner.get_number(*INACTIVITY_TIMEOUT) == 77
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(78)) == o.STORE_FAILED
    assert adapter.log_lines("the settings stay as they were")

    resource.prlimit(adapter.launcher, resource.RLIMIT_NOFILE, limits)
    o.reset(scanner)
    assert (scanner.get_number(*INACTIVITY_TIMEOUT), o.status_word(scanner)) == (77, WAITING)


def test_a_factory_reset_needs_no_room(small_disk, make_scanner, plc):
    (_, disk), scanner = small_disk, make_scanner(plc)
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
    fill(disk)
    o.reset(scanner, 2)
    assert (scanner.get_number(*INACTIVITY_TIMEOUT), o.status_word(scanner)) == (77, WAITING)
    o.reset(scanner, 1)
    o.reset(scanner, 0)
    assert (scanner.get_number(*INACTIVITY_TIMEOUT), o.status_word(scanner)) == (120, WAITING)


def test_a_factory_reset_that_cannot_be_stored_shows_as_a_fault(small_disk, make_scanner, plc):
    (adapter, disk), scanner = small_disk, make_scanner(plc)
    adapter.config_file.write_text(o.profile("m258") + "[reset 100]\naction = factory-keep-network")
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
    o.reset(scanner)
    assert scanner.set(o.PARAMETER, 1, 1, cip.uint(105)) == cip.SUCCESS
    fill(disk)
    o.reset(scanner, 100)
    assert (scanner.get_number(o.PARAMETER, 1, 1), o.status_word(scanner)) == (
        100,
        SETTINGS_DAMAGED,
    )


def test_a_slow_disk_holds_up_only_the_client_that_sets(adapter, scanner):
    # Opening a pipe blocks until it has a reader, and a pipe takes writes but no sync.
    pipe = adapter.state_dir / "settings.json.new"
    os.mkfifo(pipe)
    setter = scanner.new_session()
    try:
        setter.send(setter.unconnected(cip.request(cip.SET, cip.path(*DSCP_EXPLICIT), b"\x01")))
        scanner.open().next_packets(10)
        assert scanner.get_number(cip.IDENTITY, 1, 1) == 0xFFFF
        assert not select.select([setter.socket], [], [], 0)[0]
    finally:
        written = pipe.read_text()
    assert json.loads(written) == {"version": 1, "dscp_explicit": 1}
    assert setter.receive_reply().status == o.STORE_FAILED
    assert scanner.get_number(*DSCP_EXPLICIT) == 27


def test_damaged_files_are_kept_aside_and_reported(adapter, scanner):
    damaged = ['{"version": 1, "inactivity_timeout_s": 7', '{"version": 99}', ""]
    for number, text in enumerate(damaged, start=1):
        adapter.stop()
        (adapter.state_dir / "settings.json").write_text(text)
        adapter.start()
        assert o.status_word(scanner) == SETTINGS_DAMAGED
        assert scanner.get_number(*INACTIVITY_TIMEOUT) == 120
        assert adapter.log_lines(f"settings.json.damaged.{number}")

    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
    assert o.status_word(scanner) == WAITING
    assert [each.read_text() for each in sorted(adapter.state_dir.glob("*.damaged.*"))] == damaged
