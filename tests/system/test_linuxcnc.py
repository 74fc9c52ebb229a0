"""The HAL component, in a real LinuxCNC."""

import os
import shutil
import struct
from pathlib import Path

import pytest

from harness import cip
from harness.application import State
from harness.data import outlast_timeout
from harness.forward import SHORT_TIMEOUT
from harness.package import ASSEMBLIES, SHARED, signals
from harness.programs import BUILD, REPOSITORY, Background, run
from harness.waiting import wait_for_value, wait_until

pytestmark = pytest.mark.slow

EXAMPLE = REPOSITORY / "integrations" / "linuxcnc"
MODULES = Path("/usr/lib/linuxcnc/modules")
MOTOR = (REPOSITORY / "examples" / "motor.conf").read_text()
NOBODY = 65534

BARE = """
loadrt threads name1=scan period1=1000000
loadrt enipd
addf enipd.read scan
addf enipd.write scan
start
"""
EVERY_KIND = (
    ASSEMBLIES
    + signals(100, speed="REAL", small="SINT", total="ULINT", lamps="BOOL\ncount = 2")
    + signals(150, target="LREAL", offset="INT", mask="DWORD", serial="LWORD")
    + signals(200, ours="UINT", theirs="UINT")
)


@pytest.fixture(scope="module")
def component():
    assert shutil.which("halrun"), "LinuxCNC is missing; run: sudo scripts/test --all"
    run("make", "-C", REPOSITORY, f"BUILD={os.path.relpath(BUILD, REPOSITORY)}", "linuxcnc")
    return BUILD / "linuxcnc" / "enipd.so"


class Hal:
    """halrun in namespaces of its own: it installs nothing, and meets no other LinuxCNC."""

    def __init__(self, adapter, component, commands):
        home = adapter.socket.parent / "hal"
        shutil.copytree(MODULES, home / "modules")
        shutil.copy(component, home / "modules")
        shutil.copy(EXAMPLE / "motor.clp", home)
        commands = commands.replace("loadrt enipd", f"loadrt enipd socket_path={adapter.socket}")
        (home / "test.hal").write_text(f"{commands}loadusr -w touch ready\nloadusr -w sleep 190\n")
        # LinuxCNC will not run as root. It keeps our group, which may use the socket.
        adapter.socket.parent.chmod(0o750)
        os.chown(home, NOBODY, 0)
        self._environment = os.environ | {
            "RTAPI_UID": str(NOBODY),
            "RTAPI_FIFO_PATH": str(home / "fifo"),
        }
        self.process = Background(
            *("unshare", "--mount", "--ipc", "--net", "--pid", "--mount-proc", "--kill-child"),
            *("sh", "-c", f"mount --bind modules {MODULES} && exec halrun -f test.hal"),
            cwd=home,
            env=self._environment,
        )
        self._ready = home / "ready"

    def wait_until_loaded(self):
        wait_until(lambda: self._ready.exists() or not self.process.running, "halrun", timeout=60)
        return self._ready.exists()

    def command(self, *words):
        namespaces = f"/proc/{self.process.pid}/ns"
        inside = ("nsenter", f"--ipc={namespaces}/ipc", f"--pid={namespaces}/pid_for_children")
        return run(*inside, "halcmd", *words, env=self._environment).stdout.strip()

    def set(self, pin, value):
        self.command("setp", f"enipd.{pin}", value)

    def wait_for(self, pin, value):
        wait_for_value(lambda: self.command("getp", f"enipd.{pin}"), str(value))


@pytest.fixture
def halrun(adapter, component, cleanup):
    def start(commands, loads=True):
        hal = Hal(adapter, component, commands)
        cleanup.callback(hal.process.close)
        assert hal.wait_until_loaded() == loads, hal.process.output
        return hal

    return start


@pytest.mark.parametrize("config", [MOTOR], ids=["motor"])
def test_a_ladder_latches_the_motor_until_the_scanner_goes_idle(halrun, scanner):
    nothing, start, stop = bytes(4), b"\1\0\0\0", b"\2\0\0\0"
    off, on = bytes(4), b"\1\0\0\0"
    hal = halrun((EXAMPLE / "motor.hal").read_text())
    connection = scanner.open(input_size=4, output_size=4)

    def inputs_for_a_while():
        return {packet.data for packet in connection.next_packets(20)}

    def latch():
        connection.outputs = start
        connection.wait_for_inputs(on)
        connection.outputs = nothing
        hal.wait_for("start", "FALSE")
        assert inputs_for_a_while() == {on}

    hal.wait_for("150.link-state", State.RUN.value)
    assert inputs_for_a_while() == {off}
    latch()
    connection.outputs = stop
    connection.wait_for_inputs(off)
    latch()

    connection.run = False
    connection.wait_for_inputs(off)
    hal.wait_for("150.link-state", State.IDLE.value)
    connection.run = True
    hal.wait_for("link-up", "TRUE")
    assert inputs_for_a_while() == {off}


@pytest.mark.parametrize("config", [EVERY_KIND], ids=["signals"])
class TestPins:
    def test_each_type_passes_both_ways(self, halrun, scanner):
        hal = halrun(BARE)
        outputs = struct.pack("<dhIII10x", -2.25, -300, 0xFFFF0001, 5, 6)
        connection = scanner.open(outputs=outputs)
        read = {"target": -2.25, "offset": -300, "mask": 0xFFFF0001, "serial.high": 6}
        for pin, value in read.items():
            hal.wait_for(pin, value)
        for pin, value in {"speed": 3.5, "small": -999, "total.high": 2, "lamps.1": 1}.items():
            hal.set(pin, value)
        connection.wait_for_inputs(struct.pack("<fbQB18x", 3.5, -128, 2 << 32, 0b10))

    def test_both_sides_write_shared_pins(self, halrun, scanner):
        hal = halrun(BARE)
        assert scanner.set(*SHARED, cip.uint(1, 2)) == cip.SUCCESS
        hal.wait_for("theirs", 2)
        hal.set("ours", 7)
        wait_for_value(lambda: scanner.get(*SHARED), cip.uint(7, 2))

    def test_a_fault_pin_reaches_the_identity_status(self, halrun, scanner):
        hal = halrun(BARE)
        for level, bits in ((1, 0x0400), (0, 0)):
            hal.set("major-fault", level)
            wait_for_value(lambda: scanner.get_number(cip.IDENTITY, 1, 5) & 0x0F00, bits)

    def test_a_reset_is_counted(self, halrun, scanner):
        hal = halrun(BARE)
        scanner.ask(cip.request(0x05, cip.path(cip.IDENTITY, 1), b"\1")).value()
        hal.wait_for("reset-count", 1)
        hal.wait_for("reset-type", 1)

    def test_a_daemon_is_taken_up_again_only_with_the_same_signals(self, halrun, adapter, scanner):
        hal = halrun(BARE)
        hal.set("speed", 3.5)
        adapter.kill()
        hal.wait_for("150.link-state", State.DAEMON_GONE.value)
        adapter.start()
        connection = scanner.open()
        connection.wait_for_inputs(struct.pack("<f28x", 3.5))
        hal.wait_for("link-up", "TRUE")

        connection.close()
        adapter.stop()
        adapter.config_file.write_text(EVERY_KIND.replace("type = REAL", "type = DINT"))
        adapter.start()
        hal.wait_for("layout-changed", "TRUE")
        connection = scanner.open(**SHORT_TIMEOUT)
        assert {packet.data for packet in outlast_timeout(connection)} == {bytes(32)}
        hal.wait_for("link-up", "FALSE")

    def test_an_input_that_another_program_writes_fails_the_load(self, halrun, application):
        application.write(100, bytes(32))
        assert "cannot claim input assembly 100" in halrun(BARE, loads=False).process.output
