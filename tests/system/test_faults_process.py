"""The daemon is killed, stalled or starved, and the line goes on."""

import fcntl
import os
import random
import resource
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest

from harness import cip
from harness.application import State
from harness.data import assert_data_goes_both_ways
from harness.forward import INPUT_ONLY, MS, SHORT_TIMEOUT
from harness.programs import run
from harness.session import LIST_SERVICES, Message
from harness.threads import real_time_thread, stopped, stopped_while_sending
from harness.waiting import wait_until

RESET = cip.request(0x05, cip.path(cip.IDENTITY, 1))
INACTIVITY_TIMEOUT = (cip.TCP_IP, 1, 13)


def kill_and_start_at_once(adapter):
    """The old process may still be letting go of its sockets."""
    with suppress(ProcessLookupError):  # it ends by itself when its launcher has
        adapter.process.send_signal(signal.SIGKILL)
    adapter.start()


def test_a_restart_right_after_kill_9_has_xdp_again(adapter, scanner, application):
    for _ in range(5):
        connection = scanner.open(through=scanner.new_session())
        assert_data_goes_both_ways(connection, application)
        kill_and_start_at_once(adapter)
        connection.fall_silent()
        assert adapter.status()["io_path"] == "xdp"
        wait_until(lambda: application.read(150).state == State.NOT_CONNECTED, "a new handle")
    assert_data_goes_both_ways(scanner.open(through=scanner.new_session()), application)


def test_kill_9_while_storing_leaves_the_old_value_or_the_new(
    start_adapter, device, plc, make_scanner
):
    adapter = start_adapter(device, "realtime.io_path=udp")
    scanner, dice = make_scanner(plc), random.Random(1)
    client = scanner.new_session()
    for old in range(1000, 1050, 2):
        began = time.monotonic()
        assert client.set(*INACTIVITY_TIMEOUT, cip.uint(old)) == cip.SUCCESS
        one_write = time.monotonic() - began

        launcher = adapter.launcher
        change = cip.request(cip.SET, cip.path(*INACTIVITY_TIMEOUT), cip.uint(old + 1))
        client.send(client.unconnected(change))
        time.sleep(dice.uniform(0, one_write))
        if old % 4:  # as in a power cut; otherwise it goes on writing beside its successor
            os.kill(launcher, signal.SIGKILL)
        kill_and_start_at_once(adapter)

        try:
            allowed = {old + 1} if client.receive_reply().status == cip.SUCCESS else {old, old + 1}
        except ConnectionError:
            allowed = {old, old + 1}
        client = scanner.new_session()
        assert client.get_number(*INACTIVITY_TIMEOUT) in allowed
        assert not list(adapter.state_dir.glob("*.damaged*"))


@pytest.mark.parametrize("stall", [stopped, stopped_while_sending])
@pytest.mark.parametrize("path", ["xdp", "udp"])
def test_a_stall_of_the_realtime_thread_alone(
    path, stall, start_adapter, device, plc, make_scanner, attach
):
    adapter = start_adapter(device, f"realtime.io_path={path}")
    scanner, application = make_scanner(plc), attach(adapter)
    connection = scanner.open(output_rpi=50 * MS, multiplier=16)  # one read takes all that wait
    assert_data_goes_both_ways(connection, application)

    with stall(real_time_thread(adapter.process.pid)):
        connection.wait_for_silence(quiet=1)
        assert scanner.get(cip.IDENTITY, 1, 7)
        resumed_from = connection.received
    connection.next_packets(20)

    # However late each is, 20 packets need 18 whole intervals unless some are made up.
    after = connection.packets(resumed_from)
    assert after[19].arrival - after[0].arrival > 0.17
    assert_data_goes_both_ways(connection, application)
    assert adapter.incidents() == []


def test_a_stall_in_which_a_fast_scanner_crowds_out_a_slow_one(adapter, scanner):
    fast = scanner.open(sending=False)
    slow = scanner.open(**INPUT_ONLY, **SHORT_TIMEOUT)
    wait_until(lambda: adapter.status()["packets"]["received"], "the slow one's first packet")

    slow.fall_silent()
    with stopped(real_time_thread(adapter.process.pid)):
        for _ in range(5000):  # more than the ring holds
            fast.send()
        for _ in range(10):
            time.sleep(0.1)
            slow.send()
    for _ in range(10):
        time.sleep(0.01)
        slow.send()
    assert adapter.status()["packets"]["kernel_drops"] > 0
    assert adapter.incidents() == []


def wait_for_answer(adapter):
    wait_until(lambda: adapter.enipctl("status", check=False).returncode == 0, "enipd to answer")


def start_with_a_full_log(adapter, cleanup):
    """Returns the pipe that it logs to, and the bytes that fill it."""
    fifo = adapter.socket.with_name("log")
    os.mkfifo(fifo)
    log = os.open(fifo, os.O_RDWR | os.O_NONBLOCK)
    cleanup.callback(os.close, log)
    room = fcntl.fcntl(log, fcntl.F_GETPIPE_SZ)
    assert os.write(log, bytes(room)) == room

    adapter.process = adapter.host.start("sh", "-c", 'exec "$@" 2>"$0"', fifo, *adapter.command)
    wait_for_answer(adapter)
    return log, room


def test_a_blocked_log_reader_holds_nothing_up(
    make_adapter, device, plc, make_scanner, attach, cleanup
):
    adapter, scanner = make_adapter(device), make_scanner(plc)
    log, room = start_with_a_full_log(adapter, cleanup)
    connection, application = scanner.open(), attach(adapter)
    assert scanner.try_open() != cip.SUCCESS
    assert_data_goes_both_ways(connection, application)

    assert os.read(log, room) == bytes(room)
    assert scanner.try_open(input=999) != cip.SUCCESS
    lost, refusal = os.read(log, room).decode().splitlines()
    assert "lines were lost" in lost and "refused" in refusal


def test_a_blocked_log_reader_does_not_keep_a_failed_daemon_alive(make_adapter, device, cleanup):
    adapter = make_adapter(device)
    start_with_a_full_log(adapter, cleanup)
    os.kill(adapter.launcher, signal.SIGKILL)
    assert adapter.process.wait() == 1


def test_it_runs_with_the_standard_descriptors_closed(make_adapter, device, plc, make_scanner):
    adapter = make_adapter(device)
    adapter.process = device.start("sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", *adapter.command)
    wait_for_answer(adapter)
    make_scanner(plc).open().next_packets(5)
    adapter.stop()


def leave_descriptors(adapter, count):
    """Lowers the limit until only about `count` more can be opened."""
    pid = adapter.process.pid
    used = {int(entry.name) for entry in Path(f"/proc/{pid}/fd").iterdir()}
    limit = [number for number in range(len(used) + count + 1) if number not in used][count]
    owner = Path(f"/proc/{pid}").stat()

    def set_limit(soft):
        # As the daemon's user: even root needs CAP_SYS_RESOURCE for another's, and may lack it.
        account = (f"--reuid={owner.st_uid}", f"--regid={owner.st_gid}", "--clear-groups")
        run("setpriv", *account, "prlimit", f"--pid={pid}", f"--nofile={soft}:")

    set_limit(limit)
    return lambda: set_limit(resource.getrlimit(resource.RLIMIT_NOFILE)[1])


def test_io_goes_on_without_descriptors_and_clients_wait(adapter, scanner, application):
    connection = scanner.open()
    assert_data_goes_both_ways(connection, application)
    give_back = leave_descriptors(adapter, 0)

    waiting = scanner.connect()
    adapter.wait_for_log("out of file descriptors")
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(60)) == cip.SUCCESS
    assert scanner.get_number(*INACTIVITY_TIMEOUT) == 60
    assert_data_goes_both_ways(connection, application)
    connection.next_packets(30)
    assert len(adapter.log_lines("out of file descriptors")) == 1

    give_back()
    assert waiting.register().set(*INACTIVITY_TIMEOUT, cip.uint(61)) == cip.SUCCESS


def test_silent_sockets_give_their_descriptors_to_a_scanner(adapter, scanner, application):
    leave_descriptors(adapter, 8)
    silent = [scanner.connect() for _ in range(20)]
    assert_data_goes_both_ways(scanner.open(), application)
    silent[0].wait_closed()


@pytest.mark.parametrize(("before", "after"), [(8, None), (100, 0)], ids=["took", "held"])
def test_silent_sockets_give_their_descriptors_to_enipctl_and_applications(
    before, after, adapter, scanner, attach
):
    leave_descriptors(adapter, before)
    for _ in range(20):
        assert scanner.connect().exchange(Message(LIST_SERVICES)).status == 0
    if after is not None:
        leave_descriptors(adapter, after)
    assert adapter.status()["sessions"] == 0
    assert attach(adapter).read(150).state == State.NOT_CONNECTED


def test_a_reset_without_descriptors_is_survived(adapter, scanner, application):
    client = scanner.new_session()
    give_back = leave_descriptors(adapter, 0)
    assert client.ask(RESET).status == cip.SUCCESS
    wait_until(lambda: len(adapter.log_lines("enipd: ready")) == 2, "the Reset to end")
    give_back()
    assert_data_goes_both_ways(scanner.open(), application)


def test_the_daemon_does_not_go_on_without_its_launcher(make_adapter, device):
    adapter = make_adapter(device).start()
    os.kill(adapter.launcher, signal.SIGKILL)
    assert adapter.process.wait() == 1
    assert adapter.log_lines("enipd-launcher has ended")
