"""What enipd tells a service manager, heard on a notification socket of the test's own."""

import os
import socket
import tempfile

import pytest

from harness.network import ADAPTER_ADDRESS
from harness.programs import ENIPD, run
from harness.threads import real_time_thread, stopped
from harness.waiting import PATIENCE, wait_until

FEED = "WATCHDOG=1"
SERVING = f"STATUS=At {ADAPTER_ADDRESS} on eth0, by XDP; I/O connections: "


class Manager:
    def __init__(self, listener):
        self._listener = listener
        self.without_watchdog = ("env", f"NOTIFY_SOCKET={listener.getsockname()}")
        self.with_watchdog = (*self.without_watchdog, "WATCHDOG_USEC=1000000")

    def hear(self, timeout=PATIENCE):
        self._listener.settimeout(timeout)
        return self._listener.recv(4096).decode()

    def hear_until(self, wanted):
        """Returns what came before it."""
        heard = []
        wait_until(lambda: heard.append(self.hear()) or heard[-1] == wanted, wanted)
        return heard[:-1]

    def assert_silence(self, seconds):
        with pytest.raises(TimeoutError):
            print(self.hear(seconds))


@pytest.fixture
def manager():
    with (
        tempfile.TemporaryDirectory(prefix="enipd-test-") as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener,
    ):
        listener.bind(f"{folder}/notify")
        # Like systemd's own, it is open to every user.
        os.chmod(folder, 0o755)
        os.chmod(listener.getsockname(), 0o777)
        yield Manager(listener)


def test_the_state_is_reported_from_start_to_stop(
    manager, start_adapter, device, plc, make_scanner
):
    adapter = start_adapter(device, wrapper=manager.without_watchdog)
    assert manager.hear_until("READY=1") == [SERVING + "0"]
    scanner = make_scanner(plc)
    connection = scanner.open()
    heard = manager.hear_until(SERVING + "1")
    connection.close()
    heard += manager.hear_until(SERVING + "0")
    device.ip("address flush dev eth0")
    heard += manager.hear_until("STATUS=No IP address on eth0")
    plc.ip("link set eth0 down")
    heard += manager.hear_until("STATUS=No link on eth0")
    adapter.stop()
    heard += manager.hear_until("STOPPING=1\nSTATUS=Stopped")
    assert FEED not in heard


def test_the_watchdog_is_fed_only_while_the_real_time_thread_runs(manager, start_adapter, device):
    adapter = start_adapter(device, wrapper=manager.with_watchdog)
    for _ in range(3):
        manager.hear_until(FEED)
    with stopped(real_time_thread(adapter.process.pid)):
        manager.hear_until("STATUS=The real-time thread does not run")
        assert adapter.status()["link_up"], "the daemon thread is to go on"
        manager.assert_silence(1.5)
    manager.hear_until(FEED)


def test_a_failed_start_gives_its_reason(manager, make_adapter, device):
    line = make_adapter(device, interface="absent0").start_and_fail(manager.with_watchdog)
    assert "absent0" in line
    assert manager.hear() == "STATUS=" + line.removeprefix("enipd: ")
    manager.assert_silence(0.01)


def test_a_wrong_configuration_gives_its_line(manager, make_adapter, device):
    adapter = make_adapter(device, config="[identity]\ncolour = red\n")
    result = device.run(*manager.with_watchdog, *adapter.command, check=False)
    assert result.returncode == 2
    assert manager.hear().startswith(f"STATUS={adapter.config_file}:2: ")


def test_an_optional_file_may_be_absent_but_not_broken(tmp_path):
    file = tmp_path / "eth0.conf"
    check = (ENIPD, "--optional-config", file, "--check")
    assert run(*check).stdout == run(ENIPD, "--check").stdout
    file.symlink_to(tmp_path / "press.conf")
    assert run(*check, check=False).returncode == 2
    (tmp_path / "press.conf").write_text("[identity]\nproduct_name = Press\n")
    assert "Press" in run(*check).stdout
