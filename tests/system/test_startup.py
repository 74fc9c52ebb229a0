"""Starting, stopping, and what enipd says when it cannot have what it needs."""

import os
import signal
import socket
import sys
from pathlib import Path

import pytest

from harness import cip
from harness.data import assert_data_goes_both_ways
from harness.network import ADAPTER_ADDRESS
from harness.programs import ENIPD, REPOSITORY, run

WITHOUT_CAPABILITIES = ("setpriv", "--bounding-set=-all", "--inh-caps=-all")
WITHOUT_PRIVILEGE = ("prlimit", "--rtprio=0", *WITHOUT_CAPABILITIES)
WITHOUT_IO_URING = (sys.executable, Path(__file__).parent / "harness" / "without_io_uring.py")


def remedy(line):
    """A message gives the cause, a semicolon, and then what to do."""
    assert line.startswith("enipd: ")
    return line.partition("; ")[2]


def realtime_thread(adapter):
    tasks = Path(f"/proc/{adapter.process.pid}/task").iterdir()
    [thread] = (int(task.name) for task in tasks if (task / "comm").read_text() == "enipd-rt\n")
    return thread


def test_the_log_says_what_is_in_use(adapter):
    log = "\n".join(adapter.log)
    for fact in ("eth0", ADAPTER_ADDRESS, "XDP", f"CPU {adapter.status()['cpu']}", "80"):
        assert fact in log
    assert adapter.log[-1] == "enipd: ready"
    assert len(adapter.log) < 10


def test_it_needs_no_file_and_runs_from_anywhere(device, plc, make_scanner, start_adapter):
    adapter = start_adapter(device)
    adapter.stop()
    copy = adapter.socket.with_name("enipd")
    copy.write_bytes(ENIPD.read_bytes())
    copy.chmod(0o755)
    adapter.command[:3] = [copy]
    adapter.start(wrapper=("env", "--chdir=/"))
    assert adapter.status()["io_path"] == "xdp"
    assert make_scanner(plc).open().next_packets(3)


def test_the_realtime_thread_is_pinned_fifo_and_locked(start_adapter, device):
    cpu = min(os.sched_getaffinity(0))
    adapter = start_adapter(device, f"realtime.cpu={cpu}", "realtime.priority=61")
    thread = realtime_thread(adapter)
    assert os.sched_getaffinity(thread) == {cpu}
    assert os.sched_getscheduler(thread) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO
    assert os.sched_getparam(thread).sched_priority == 61
    assert os.sched_getparam(adapter.process.pid).sched_priority == 0

    lines = Path(f"/proc/{adapter.process.pid}/status").read_text().splitlines()
    memory = {line.split()[0]: int(line.split()[1]) for line in lines if line.startswith("Vm")}
    assert memory["VmLck:"] > 0.9 * memory["VmRSS:"]
    status = adapter.status()
    assert (status["cpu"], status["priority"], status["memory_locked"]) == (cpu, 61, True)


def test_the_daemon_runs_on_io_uring(adapter):
    descriptors = Path(f"/proc/{adapter.process.pid}/fd").iterdir()
    assert "anon_inode:[io_uring]" in map(os.readlink, descriptors)


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL], ids=str)
def test_no_xdp_program_stays_behind_and_a_restart_works(end, adapter, device, scanner):
    scanner.open().next_packets(3)
    assert "xdp" in device.link()
    assert (adapter.process.stop(end) == 0) == (end != signal.SIGKILL)
    assert "xdp" not in device.link()

    adapter.start()
    assert adapter.status()["io_path"] == "xdp"
    assert scanner.open().next_packets(3)


def test_a_missing_interface_is_named(make_adapter, device):
    line = make_adapter(device, interface="eth7").start_and_fail()
    assert "eth7" in line
    assert remedy(line)


@pytest.mark.parametrize(
    ("kind", "port"),
    [(socket.SOCK_STREAM, 44818), (socket.SOCK_DGRAM, 44818), (socket.SOCK_DGRAM, 2222)],
    ids=["tcp-44818", "udp-44818", "udp-2222"],
)
def test_a_port_in_use_is_named(kind, port, make_adapter, device):
    other_program = device.socket(kind)
    other_program.bind((ADAPTER_ADDRESS, port))
    if kind == socket.SOCK_STREAM:
        other_program.listen()
    line = make_adapter(device).start_and_fail()
    assert str(port) in line
    assert remedy(line)


def test_a_second_daemon_on_the_same_address_leaves_the_first_alone(make_adapter, device, scanner):
    connection = scanner.open()
    assert remedy(make_adapter(device).start_and_fail())
    assert connection.next_packets(3)
    assert scanner.get(cip.IDENTITY, 1, 7) == b"\x05enipd"


def test_missing_privilege_is_an_error_when_xdp_is_demanded(make_adapter, device):
    line = make_adapter(device, "realtime.io_path=xdp").start_and_fail(WITHOUT_PRIVILEGE)
    assert "CAP_" in remedy(line)


def test_without_privilege_it_warns_and_runs(start_adapter, device, plc, make_scanner, attach):
    adapter = start_adapter(device, wrapper=WITHOUT_PRIVILEGE)
    assert "CAP_BPF" in remedy(adapter.wait_for_log("warning: ", "XDP"))
    assert "CAP_SYS_NICE" in remedy(adapter.wait_for_log("warning: ", "SCHED_FIFO"))
    status = adapter.status()
    assert (status["io_path"], status["priority"]) == ("udp", 0)
    assert_data_goes_both_ways(make_scanner(plc).open(), attach(adapter))


def test_five_capabilities_are_enough(start_adapter, device, plc, make_scanner, attach):
    granted = "--bounding-set=-all,+bpf,+net_admin,+net_raw,+ipc_lock,+sys_nice"
    adapter = start_adapter(device, wrapper=("setpriv", granted, "--inh-caps=-all"))
    status = adapter.status()
    assert (status["io_path"], status["priority"], status["memory_locked"]) == ("xdp", 80, True)
    assert_data_goes_both_ways(make_scanner(plc).open(), attach(adapter))


def test_a_disabled_io_uring_is_named(make_adapter, device):
    line = make_adapter(device).start_and_fail(WITHOUT_IO_URING)
    assert "io_uring" in line
    assert "seccomp" in line
    assert remedy(line)


def test_check_needs_no_privilege_and_prints_settings_that_load_again(tmp_path):
    first = run(*WITHOUT_PRIVILEGE, ENIPD, "--check", "--set", "identity.product_name=Press 4")
    assert "product_name = Press 4" in first.stdout
    assert "[assembly 100]" in first.stdout
    file = tmp_path / "effective.conf"
    file.write_text(first.stdout)
    assert run(ENIPD, "-c", file, "--check").stdout == first.stdout


def test_the_default_file_is_the_built_in_default():
    from_file = run(ENIPD, "-c", REPOSITORY / "configs" / "default.conf", "--check")
    assert from_file.stdout == run(ENIPD, "--check").stdout


@pytest.mark.parametrize("mode", [("--check",), ("-i", "eth0")], ids=["check", "run"])
@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("[identity]\n\nprodcut_name = x\n", 3, "product_name"),
        ("[realtime]\npriority = 100\n", 2, "99"),
        ("[realtime]\nio_path = dpdk\n", 2, "xdp"),
        ("[assembly 1]\ndirection = input\nsize = 1453\n", 3, "1452"),
    ],
    ids=["unknown-key", "out-of-range", "bad-choice", "more-than-a-frame"],
)
def test_a_bad_file_gives_its_line_and_the_cause(text, line, cause, mode, device, tmp_path):
    file = tmp_path / "bad.conf"
    file.write_text(text)
    result = device.run(ENIPD, "-c", file, *mode, check=False)
    [message] = result.stderr.splitlines()
    assert result.returncode == 2
    assert cause in message.partition(f"{file}:{line}: ")[2]
