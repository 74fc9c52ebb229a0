"""Starting each kind of contender, and taking one measurement of it."""

import shlex
import time
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol

from enipbench import testbed as wiring
from enipbench.cases import DATA_SIZE, FIRST_OUTPUT, MAX_CONNECTIONS, Load
from enipbench.cyclictest import Cyclictest
from enipbench.programs import ECHO, ENIPSCAN, FLOOR, BenchError, Program, attempt
from enipbench.results import Measurement, Role
from enipbench.scanner import Scanner
from enipbench.testbed import Testbed

PLACEHOLDERS = ("interface", "address", "netmask", "mac", "cpu", "priority", "directory", "config")
START_SECONDS = 10
POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Contender:
    name: str
    role: Role
    command: str = ""


class Subject(Protocol):
    def measure(self, load: Load, seconds: float) -> Measurement: ...


def enipd_config(testbed: Testbed, many_outputs: bool) -> str:
    """The default device, or one with an output assembly for each of many owners."""
    text = (
        f"[network]\ninterface = {wiring.INTERFACE}\n"
        f"[realtime]\ncpu = {testbed.machine.cpu}\npriority = {testbed.machine.priority}\n"
        f"[daemon]\nsocket = {testbed.directory}/enipd.sock\nstate_dir = {testbed.directory}\n"
    )
    if many_outputs:
        text += f"[assembly 100]\ndirection = input\nsize = {DATA_SIZE}\n"
        text += "[assembly 151]\ndirection = config\nsize = 0\n"
        for output in range(FIRST_OUTPUT, FIRST_OUTPUT + MAX_CONNECTIONS):
            text += (
                f"[assembly {output}]\ndirection = output\nsize = {DATA_SIZE}\n"
                f"[connection owner{output}]\ntype = exclusive-owner\n"
                f"input = 100\noutput = {output}\nconfig = 151\n"
            )
    return text


def _answers(testbed: Testbed, patience: str) -> bool:
    ask = [ENIPSCAN, "get", testbed.address, 1, 1, 1, "--timeout", patience]
    return attempt([*testbed.scanner_side, *ask]).returncode == 0


class LocalAdapter:
    """Started when it is first needed, and afresh after anything that may have left it unwell."""

    def __init__(
        self, contender: Contender, scanner: Scanner, lifetime: float, cleanup: ExitStack
    ) -> None:
        self._contender, self._scanner, self._lifetime = contender, scanner, lifetime
        self._testbed = scanner.testbed
        self._running = cleanup.enter_context(ExitStack())
        self._pids: list[int] = []
        self._many_outputs = False

    def _command(self) -> list[str]:
        testbed = self._testbed
        config = testbed.directory / "enipd.conf"
        config.write_text(enipd_config(testbed, self._many_outputs))
        values = {
            "interface": wiring.INTERFACE,
            "address": testbed.address,
            "netmask": wiring.NETMASK,
            "mac": wiring.ADAPTER_MAC,
            "cpu": testbed.machine.cpu,
            "priority": testbed.machine.priority,
            "directory": testbed.directory,
            "config": config,
        }
        return [word.format_map(values) for word in shlex.split(self._contender.command)]

    def _stop(self) -> None:
        self._running.close()
        self._pids = []

    def _start(self) -> None:
        self._stop()
        program = self._running.enter_context(
            Program([*self._testbed.adapter_side, *self._command()], self._lifetime)
        )
        deadline = time.monotonic() + START_SECONDS
        while not _answers(self._testbed, "500ms"):
            if not program.running or time.monotonic() > deadline:
                raise BenchError(
                    f"{self._contender.name} does not answer; its command must serve "
                    f"{{interface}} and stay in the foreground. It said:\n{program.output}".strip()
                )
            time.sleep(POLL_SECONDS)
        self._pids = program.descendants()

    def _echo(self, seconds: float) -> Program:
        """Beside the real-time thread and just below it, as a soft PLC on one core would run."""
        machine = self._testbed.machine
        placement = ["taskset", "--cpu-list", machine.cpu, "chrt", "--fifo", machine.priority - 1]
        return Program([*placement, ECHO, self._testbed.directory / "enipd.sock"], seconds)

    def measure(self, load: Load, seconds: float) -> Measurement:
        if not self._pids or load.own_outputs != self._many_outputs:
            self._many_outputs = load.own_outputs
            self._start()
        with ExitStack() as application:
            if load.round_trip:
                application.enter_context(self._echo(seconds))
            measurement = self._scanner.measure(load, seconds, self._pids, stop_adapter=self._stop)
        if measurement.failure:
            self._stop()
        return measurement


class RemoteAdapter:
    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        if not _answers(scanner.testbed, "3s"):
            address = scanner.testbed.address
            raise BenchError(f"{address} does not answer; see what `enipscan list {address}` says")

    def measure(self, load: Load, seconds: float) -> Measurement:
        return self._scanner.measure(load, seconds, [])


@dataclass(frozen=True)
class Floor:
    scanner: Scanner

    def measure(self, load: Load, seconds: float) -> Measurement:
        machine = self.scanner.testbed.machine
        command = [
            *self.scanner.testbed.adapter_side,
            *("taskset", "--cpu-list", machine.cpu, "chrt", "--fifo", machine.priority),
            *(FLOOR, wiring.INTERFACE, wiring.ADAPTER_ADDRESS, wiring.ADAPTER_MAC),
            *(wiring.SCANNER_ADDRESS, wiring.SCANNER_MAC, load.connections, f"{load.rpi_us}us"),
        ]
        with Program(command, seconds, pipe_errors=True) as floor:
            greeting = floor.next_error_line()
            if "ready" not in greeting:
                raise BenchError(f"the bare sender did not start: {greeting.strip()}")
            return self.scanner.measure(load, seconds, floor.descendants(), passive=True)


def make_subject(
    contender: Contender, scanner: Scanner, lifetime: float, cleanup: ExitStack
) -> Subject:
    match contender.role:
        case Role.FLOOR:
            return Floor(scanner)
        case Role.CYCLICTEST:
            return Cyclictest(scanner.testbed)
        case Role.REMOTE:
            return RemoteAdapter(scanner)
        case _:
            return LocalAdapter(contender, scanner, lifetime, cleanup)
