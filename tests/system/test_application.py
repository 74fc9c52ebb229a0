"""The process image, as an application sees it while others come and go."""

import errno
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import cip
from harness.application import State
from harness.data import ZEROS, assert_data_goes_both_ways, outlast_timeout, pattern
from harness.forward import SHORT_TIMEOUT
from harness.programs import ECHO, LIBRARY, REPOSITORY, run
from harness.waiting import PATIENCE, wait_for_value, wait_until


def error_of(call, *arguments):
    with pytest.raises(OSError) as raised:
        call(*arguments)
    return raised.value.errno


def assert_echoes(connection, seed):
    connection.outputs = pattern(seed)
    connection.wait_for_inputs(pattern(seed))


def test_the_example_is_short_and_echoes(adapter, device, scanner):
    assert len((REPOSITORY / "examples" / "echo.c").read_text().splitlines()) < 50
    device.start(ECHO, adapter.socket)
    connection = scanner.open()
    for seed in range(5):
        assert_echoes(connection, seed)
    connection.run = False
    connection.wait_for_inputs(ZEROS)


def test_a_killed_application_is_replaced_under_a_live_connection(
    adapter, device, scanner, application
):
    echo, connection = device.start(ECHO, adapter.socket), scanner.open(**SHORT_TIMEOUT)
    assert_echoes(connection, 1)
    assert error_of(application.write, 100, ZEROS) == errno.EBUSY
    echo.stop(signal.SIGKILL)
    outlast_timeout(connection)
    device.start(ECHO, adapter.socket)
    assert_echoes(connection, 2)


def test_mistakes_get_their_error(application):
    assert error_of(application.read, 99) == errno.ENOENT
    assert error_of(application.write, 150, ZEROS) == errno.EPERM
    assert error_of(application.write, 100, bytes(31)) == errno.EMSGSIZE
    assert error_of(application.wait, 100, 0) == errno.EPERM


def test_wait_returns_for_new_data_and_for_a_new_state(scanner, application):
    connection = scanner.open(sending=False)
    before = application.read(150)
    assert error_of(application.wait, 150, 0.05) == errno.ETIMEDOUT
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(application.wait, 150, PATIENCE)
        sent_ns = time.monotonic_ns()
        connection.send(pattern(1))
        waiting.result()
        reading = application.read(150)
        assert (reading.data, reading.updates) == (pattern(1), before.updates + 1)
        assert sent_ns <= reading.arrival_ns <= time.monotonic_ns()

        waiting = pool.submit(application.wait, 150, PATIENCE)
        connection.close()
        waiting.result()
    assert application.read(150).state == State.NOT_CONNECTED


def test_safe_states_are_configurable(start_adapter, device, plc, make_scanner, attach):
    given = pattern("safe")
    adapter = start_adapter(
        device, "assembly 150.on_idle=hold", f"assembly 150.on_loss={given.hex(' ')}"
    )
    application = attach(adapter)
    application.wait_for(150, given, State.NOT_CONNECTED)
    connection = make_scanner(plc).open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    connection.run = False
    connection.outputs = pattern(2)
    application.wait_for(150, pattern(1), State.IDLE)
    connection.fall_silent()
    application.wait_for(150, given, State.TIMED_OUT)


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_dead_daemon_gives_the_safe_state_until_it_is_back(end, adapter, scanner, application):
    old = scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    getattr(adapter, end)()
    application.wait_for(150, ZEROS, State.DAEMON_GONE)
    old.fall_silent()

    adapter.start()
    application.wait_for(150, ZEROS, State.NOT_CONNECTED)
    assert_data_goes_both_ways(scanner.open(), application)


def test_a_hung_daemon_gives_the_safe_state(adapter, scanner, application):
    scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    adapter.process.send_signal(signal.SIGSTOP)
    try:
        application.wait_for(150, ZEROS, State.DAEMON_GONE)
    finally:
        adapter.process.send_signal(signal.SIGCONT)


def test_a_stall_of_the_daemon_is_not_the_scanners_silence(adapter, scanner, application):
    connection = scanner.open(**SHORT_TIMEOUT)
    assert_data_goes_both_ways(connection, application)
    adapter.process.send_signal(signal.SIGSTOP)
    time.sleep(1)
    missed_from = connection.received
    adapter.process.send_signal(signal.SIGCONT)
    assert_data_goes_both_ways(connection, application)
    assert adapter.incidents() == []

    # The missed slots are skipped, not made up in a burst.
    connection.next_packets(10)
    after = connection.packets(missed_from)
    assert after[9].arrival - after[0].arrival > 0.07
    assert adapter.status()["packets"]["missed_slots"] >= 90


def test_an_overdue_application_shows_in_the_header_and_the_status_word(
    start_adapter, device, plc, make_scanner, attach
):
    settings = ("assembly 100.watchdog=500ms", "connection owner.input_header=run-idle")
    application, scanner = attach(start_adapter(device, *settings)), make_scanner(plc)
    connection = scanner.open(input_header=True)
    fault_bits = 0x0F00

    def health():
        faults = scanner.get_number(cip.IDENTITY, 1, 5) & fault_bits
        return connection.next_packets(1)[0].run, bool(faults)

    def health_while_writing():
        application.write(100, pattern(1))
        return health()

    wait_for_value(health_while_writing, (True, False))
    wait_for_value(health, (False, True))
    wait_for_value(health_while_writing, (True, False))


def test_an_overdue_application_can_end_the_connection(
    start_adapter, device, plc, make_scanner, attach
):
    adapter = start_adapter(device, "assembly 100.watchdog=1s", "assembly 100.on_watchdog=close")
    application, scanner = attach(adapter), make_scanner(plc)
    application.write(100, pattern(1))
    connection = scanner.open()
    wait_until(lambda: connection.received, "the first packet")
    connection.wait_for_silence()
    adapter.wait_for_connections()


@pytest.mark.parametrize(
    "config", [(REPOSITORY / "examples/motor.conf").read_text()], ids=["motor"]
)
def test_the_scan_example_latches_its_motor(adapter, device, scanner):
    off, on = bytes(4), b"\1\0\0\0"
    device.start(ECHO.with_name("scan"), adapter.socket)
    connection = scanner.open(outputs=on, input_size=4, output_size=4)
    connection.wait_for_inputs(on)
    connection.outputs = off
    assert {packet.data for packet in connection.next_packets(20)} == {on}
    connection.run = False
    connection.wait_for_inputs(off)


def test_the_library_needs_only_libc_and_exports_its_header_with_versions():
    dynamic = run("readelf", "--dynamic", LIBRARY).stdout
    assert re.findall(r"(NEEDED|SONAME).*\[(.*)\]", dynamic) == [
        ("NEEDED", "libc.so.6"),
        ("SONAME", "libenipd.so.0"),
    ]
    exported = re.findall(r" T (\S+)", run("nm", "--dynamic", LIBRARY).stdout)
    declared = re.findall(r"\b(enipd_\w+)\(", (REPOSITORY / "include/enipd.h").read_text())
    assert sorted(exported) == sorted(f"{name}@@ENIPD_0.1" for name in declared)
