"""Identity Reset: its order, its types, and what it keeps."""

import json
import os
import re
import socket
from pathlib import Path

import pytest

import enipd
from harness import cip, package
from harness import objects as o
from harness.application import State
from harness.data import ZEROS, assert_data_goes_both_ways, pattern
from harness.network import ADAPTER_ADDRESS
from harness.session import PORT
from harness.waiting import PATIENCE, wait_for_value, wait_until

WAITING, MINOR_FAULT = 0x0030, 0x0100
INACTIVITY_TIMEOUT = (cip.TCP_IP, 1, 13)
INPUT_NUMBER = (o.PARAMETER, 1, 1)
EVERY_ACTION = """
[reset 100]
action = warm
[reset 101]
action = command
command = /bin/true
[reset 102]
action = factory-keep-network
[reset 198]
action = factory
[reset 199]
action = power-cycle
"""


def renamed(name):
    return f"[identity]\nproduct_name = {name}\n"


def product_name(scanner):
    return scanner.get(cip.IDENTITY, 1, 7)[1:].decode()


def private_bytes(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(re.search(r"RssAnon:\s*(\d+)", status)[1])


def slow_session(scanner):
    """Its receive window holds few replies."""
    session = scanner.connect()
    session.close()
    session.socket = scanner.host.socket(socket.SOCK_STREAM)
    session.socket.settimeout(PATIENCE)
    session.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    session.socket.connect((ADAPTER_ADDRESS, PORT))
    return session.register()


@pytest.mark.parametrize("config", [EVERY_ACTION], ids=["every action"])
def test_the_reply_comes_before_the_close_even_for_a_slow_reader(adapter, scanner):
    backlog = 100
    for done, data in enumerate([(), (0,), (1,), (2,), (100,), (101,), (102,), (198,), (199,)]):
        bystander, slow = scanner.new_session(), slow_session(scanner)
        requests = [cip.get(cip.ASSEMBLY, 100, 3)] * backlog + [o.reset_request(*data)]
        requests += [cip.get(cip.IDENTITY, 1, 1)]  # comes too late for an answer
        slow.send(b"".join(bytes(slow.unconnected(each)) for each in requests))
        # Several of the daemon's ticks, at any of which it could act too soon.
        assert not bystander.is_closed(timeout=0.2)
        assert len(adapter.log_lines("Reset of type")) == done

        assert [slow.receive_reply().value() for _ in range(backlog)] == [ZEROS] * backlog
        assert slow.receive_reply() == cip.Reply(o.RESET, cip.SUCCESS, b"")
        slow.wait_closed()
        wait_for_value(lambda: len(adapter.log_lines("Reset of type")), done + 1)
        if data != (101,):
            bystander.wait_closed()


@pytest.mark.parametrize("path", ["xdp", "udp"])
def test_a_power_cycle(start_adapter, make_scanner, attach, device, plc, cleanup, path):
    adapter = start_adapter(
        device, f"realtime.io_path={path}", "identity.reset_while_running=allow"
    )
    scanner, application = make_scanner(plc), attach(adapter)
    listener = cleanup.enter_context(package.open_handle(adapter))
    listener.fileno()
    program = device.link().get("xdp")
    assert bool(program) == (path == "xdp")
    connection, other = scanner.open(), scanner.new_session()
    assert_data_goes_both_ways(connection, application)
    assert scanner.set(cip.TCP_IP, 1, 8, b"\x05") == cip.SUCCESS
    assert scanner.get_number(cip.TCP_IP, 1, 1) == 0x11

    o.reset(scanner)
    other.wait_closed()
    assert scanner.get_number(cip.MESSAGE_ROUTER, 1, 118) == 1
    assert o.get_all(scanner, cip.CONNECTION_MANAGER, 1) == bytes(16)
    assert (o.status_word(scanner), scanner.get_number(cip.TCP_IP, 1, 1)) == (WAITING, 0x01)
    assert application.read(150)[:2] == (ZEROS, State.NOT_CONNECTED)
    event = package.next_event(listener)
    assert (event.type, event.reset_type) == (enipd.EventType.RESET, 0)
    connection.fall_silent()
    connection.wait_for_silence()

    assert device.link().get("xdp") == program
    assert adapter.status()["io_path"] == path
    assert_data_goes_both_ways(scanner.open(), application)


def test_a_refused_reset_changes_nothing(adapter, scanner, application):
    connection = scanner.open(pattern(1))
    application.wait_for(150, pattern(1))
    session = scanner.session
    for data, status in {
        (): o.DEVICE_STATE_CONFLICT,
        (1,): o.DEVICE_STATE_CONFLICT,
        (3,): o.BAD_PARAMETER,
        (100,): o.BAD_PARAMETER,
        (0, 0): o.TOO_MUCH,
    }.items():
        assert session.ask(o.reset_request(*data)).status == status
    assert o.call(session, o.RESET, cip.IDENTITY, o.CLASS).status == o.NO_SUCH_SERVICE
    assert_data_goes_both_ways(connection, application)
    assert adapter.log_lines("reset_while_running") and not adapter.log_lines("Reset of type")

    connection.run = False
    application.wait_for(150, ZEROS, State.IDLE)
    assert o.status_word(session) == 0x0071
    o.reset(scanner)


@pytest.mark.parametrize("config", [EVERY_ACTION], ids=["every action"])
def test_only_a_warm_reset_leaves_the_file_unread(adapter, scanner):
    adapter.config_file.write_text(EVERY_ACTION + renamed("edited"))
    o.reset(scanner, 100)
    assert product_name(scanner) == "enipd"
    for reset_type in (0, 1, 2, 199):
        adapter.config_file.write_text(EVERY_ACTION + renamed(f"type{reset_type}"))
        o.reset(scanner, reset_type)
        assert product_name(scanner) == f"type{reset_type}"


def test_a_broken_file_keeps_the_configuration_and_shows_as_a_fault(adapter, scanner, application):
    adapter.config_file.write_text(renamed("edited") + "colour = red\n")
    o.reset(scanner)
    assert (product_name(scanner), o.status_word(scanner)) == ("enipd", WAITING | MINOR_FAULT)
    assert adapter.log_lines("enipd.conf:3:")
    connection = scanner.open()
    assert_data_goes_both_ways(connection, application)
    connection.close()

    adapter.config_file.unlink()
    o.reset(scanner)
    assert o.status_word(scanner) == WAITING | MINOR_FAULT

    adapter.config_file.write_text(renamed("repaired"))
    o.reset(scanner)
    assert (product_name(scanner), o.status_word(scanner)) == ("repaired", WAITING)


def test_the_application_follows_into_other_assemblies(adapter, scanner, application):
    adapter.config_file.write_text(o.profile("20-comm-er"))
    o.reset(scanner)
    scanner.open(pattern(1, 20), output=2, input=1, config=None, output_size=20, input_size=20)

    def outputs():
        try:
            return application.read(2).data
        except OSError:
            return None

    wait_for_value(outputs, pattern(1, 20))


def test_factory_settings_with_and_without_the_networks(start_adapter, make_scanner, device, plc):
    adapter = start_adapter(device, "assembly 100.renumber=100-109", config=EVERY_ACTION)
    scanner = make_scanner(plc)
    kept = {0: (77, 105), 100: (77, 105), 2: (77, 100), 102: (77, 100)}
    for reset_type, expected in (kept | {198: (120, 100), 1: (120, 100)}).items():
        assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
        assert scanner.set(*INPUT_NUMBER, cip.uint(105)) == cip.SUCCESS
        o.reset(scanner, reset_type)
        assert (
            scanner.get_number(*INACTIVITY_TIMEOUT),
            scanner.get_number(*INPUT_NUMBER),
        ) == expected
        assert scanner.get_number(cip.ASSEMBLY, expected[1], 4) == 32
    adapter.kill()
    adapter.start()
    assert scanner.get_number(*INACTIVITY_TIMEOUT) == 120


def test_a_command_runs_without_a_shell(adapter, scanner, tmp_path, cleanup):
    record, script = tmp_path / "arguments", tmp_path / "record.py"
    script.write_text(f"import json, sys\njson.dump(sys.argv[1:], open('{record}', 'w'))\n")
    adapter.config_file.write_text(
        f"[reset 100]\naction = command\ncommand = /usr/bin/python3 {script} $HOME 'a b' * >c\n"
        f"[reset 101]\naction = command\ncommand = {tmp_path}/missing\n"
        "[reset 102]\naction = command\ncommand = /bin/false\n"
    )
    o.reset(scanner)
    bystander = scanner.new_session()
    listener = cleanup.enter_context(package.open_handle(adapter))
    list(listener.events())

    o.reset(scanner, 100)
    event = package.next_event(listener)
    assert (event.type, event.reset_type) == (enipd.EventType.RESET, 100)
    wait_until(lambda: record.exists() and record.read_text().endswith("]"), "the command")
    assert json.loads(record.read_text()) == ["$HOME", "a b", "*", ">c"]
    o.reset(scanner, 101)
    adapter.wait_for_log("cannot run", "missing")
    o.reset(scanner, 102)
    adapter.wait_for_log("exit status 1")
    assert o.status_word(bystander) == WAITING


def test_a_reset_on_a_class_3_connection(scanner):
    explicit = scanner.open_explicit()
    assert explicit.ask(o.reset_request()).status == cip.SUCCESS
    explicit.session.wait_closed()
    assert scanner.get_number(cip.MESSAGE_ROUTER, 1, 3) == 0


@pytest.mark.parametrize("config", [renamed("press")], ids=["press"])
@pytest.mark.parametrize("replace", [Path.touch, os.mkfifo])
def test_an_emptied_file_or_a_pipe_does_not_bring_the_default_device(adapter, scanner, replace):
    adapter.config_file.unlink()
    replace(adapter.config_file)
    o.reset(scanner)
    assert (product_name(scanner), o.status_word(scanner)) == ("press", WAITING | MINOR_FAULT)


def test_an_optional_file_can_come_later_but_not_go(make_adapter, make_scanner, device, plc):
    adapter, scanner = make_adapter(device), make_scanner(plc)
    adapter.command[adapter.command.index("-c")] = "--optional-config"
    adapter.config_file.unlink()
    adapter.start()
    o.reset(scanner)
    assert (product_name(scanner), o.status_word(scanner)) == ("enipd", WAITING)

    adapter.config_file.write_text(renamed("press"))
    o.reset(scanner)
    assert (product_name(scanner), o.status_word(scanner)) == ("press", WAITING)

    adapter.config_file.unlink()
    o.reset(scanner)
    assert (product_name(scanner), o.status_word(scanner)) == ("press", WAITING | MINOR_FAULT)
    adapter.stop()


def test_a_reset_waits_for_a_slow_disk_without_freezing(adapter, scanner):
    pipe = adapter.state_dir / "settings.json.new"  # opening it blocks until it has a reader
    os.mkfifo(pipe)
    setter, resetter = scanner.new_session(), scanner.new_session()
    try:
        setter.send(
            setter.unconnected(cip.request(cip.SET, cip.path(*INACTIVITY_TIMEOUT), cip.uint(77)))
        )
        wait_for_value(lambda: scanner.get_number(*INACTIVITY_TIMEOUT), 77)
        assert resetter.ask(o.reset_request()).status == cip.SUCCESS
        resetter.wait_closed()
        assert product_name(scanner) == "enipd"
        assert not adapter.log_lines("Reset of type")
    finally:
        pipe.read_text()
    adapter.wait_for_log("Reset of type 0")


def test_resets_leave_the_memory_as_it_was_at_the_start(adapter, scanner):
    """Not after a warm-up: tables that once get into the heap find new places in it at random."""
    processes = (adapter.process.pid, adapter.launcher)
    at_start = [private_bytes(pid) for pid in processes]
    for reset in range(12):
        scanner.open().close()
        assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(100 + reset)) == cip.SUCCESS
        o.reset(scanner, reset % 3)
        assert product_name(scanner) == "enipd"
        for pid, before in zip(processes, at_start, strict=True):
            assert private_bytes(pid) - before <= 256 * 1024, f"after Reset {reset + 1}"
