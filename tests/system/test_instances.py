"""How enipctl and libenipd find a daemon that nobody has named, each with a /run of the test's."""

import errno
import json
import sys
import tempfile
from pathlib import Path

import pytest

from harness.programs import ENIPCTL, LIBRARY, run
from harness.waiting import wait_for_value

PRINT_INPUT_SIZE = f"""
import ctypes
library = ctypes.CDLL("{LIBRARY}", use_errno=True)
library.enipd_open.restype = ctypes.c_void_p
handle = ctypes.c_void_p(library.enipd_open(None))
data = ctypes.create_string_buffer(64)
print(library.enipd_read(handle, 100, data, 64, None) if handle else -ctypes.get_errno())
"""


class Machine:
    """Its daemons differ in the size of their input assembly."""

    def __init__(self, run_folder, start_daemon):
        self._run_folder = run_folder
        self._start_daemon = start_daemon

    def start(self, instance, size):
        socket = self._run_folder / "enipd" / instance / "enipd.sock"
        socket.parent.mkdir(parents=True, exist_ok=True)
        return self._start_daemon(f"daemon.socket={socket}", f"assembly 100.size={size}")

    def run(self, *command):
        own_run = ("sh", "-c", 'mount --bind "$0" /run && exec "$@"', self._run_folder)
        return run(
            "unshare", "--mount", *own_run, "env", "-u", "ENIPD_SOCKET", *command, check=False
        )

    def library_finds(self, *environment):
        return int(self.run(*environment, sys.executable, "-c", PRINT_INPUT_SIZE).stdout)

    def assert_both_find(self, size, *environment):
        status = json.loads(self.run(*environment, ENIPCTL, "status", "--json").stdout)
        assert (status["assemblies"][0]["size"], self.library_finds(*environment)) == (size, size)


@pytest.fixture
def machine(cleanup, network, start_adapter):
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="enipd-test-"))
    return Machine(Path(folder), lambda *settings: start_adapter(network.pair()[0], *settings))


def test_with_no_daemon_the_default_socket_is_named(machine):
    result = machine.run(ENIPCTL, "status")
    assert result.returncode == 3 and "/run/enipd/enipd.sock" in result.stderr
    assert machine.library_finds() == -errno.ENOENT


def test_the_only_instance_is_found_among_dead_sockets(machine):
    machine.start(".", 1).kill()
    machine.start("eth0", 2).kill()
    machine.start("plant-net", 3)
    wait_for_value(machine.library_finds, 3)
    machine.assert_both_find(3)


def test_several_instances_need_a_choice_unless_the_default_is_served(machine):
    machine.start("eth0", 2)
    machine.start("plant-net", 3)
    result = machine.run(ENIPCTL, "status")
    assert result.returncode == 2
    assert "/run/enipd/eth0/enipd.sock or /run/enipd/plant-net/enipd.sock" in result.stderr
    assert machine.library_finds() == -errno.ENOTUNIQ
    assert machine.run(ENIPCTL, "status", "--help").returncode == 0
    machine.assert_both_find(2, "ENIPD_SOCKET=/run/enipd/eth0/enipd.sock")
    machine.start(".", 1)
    machine.assert_both_find(1)
