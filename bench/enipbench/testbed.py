"""Where a contender and the scanner run: two network namespaces, or this machine and another."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from enipbench.programs import Command, attempt, run

INTERFACE = "eth0"
NETMASK = "255.255.255.0"
ADAPTER_ADDRESS, ADAPTER_MAC = "192.0.2.10", "02:00:00:00:00:0a"
SCANNER_ADDRESS, SCANNER_MAC = "192.0.2.20", "02:00:00:00:00:14"


@dataclass(frozen=True)
class Machine:
    cpus: frozenset[int]
    cpu: int  # the contender's
    priority: int

    @property
    def scanner_cpus(self) -> frozenset[int]:
        return self.cpus - {self.cpu} or self.cpus


@dataclass(frozen=True)
class Testbed:
    machine: Machine
    address: str
    directory: Path
    adapter_side: Command  # what goes in front of a command to run it there
    scanner_side: Command


def _namespace(role: str, cleanup: ExitStack) -> str:
    name = f"enipd-bench-{os.getpid()}-{role}"
    cleanup.callback(attempt, ["ip", "netns", "delete", name])
    run(["ip", "netns", "add", name])
    return name


def _cable(adapter: str, scanner: str) -> None:
    run(
        f"ip -n {adapter} link add {INTERFACE} address {ADAPTER_MAC} type veth "
        f"peer name {INTERFACE} address {SCANNER_MAC} netns {scanner}".split()
    )
    for name, address in ((adapter, ADAPTER_ADDRESS), (scanner, SCANNER_ADDRESS)):
        run(f"ip -n {name} address add {address}/24 broadcast + dev {INTERFACE}".split())
        run(f"ip -n {name} link set {INTERFACE} up".split())


@contextmanager
def make_testbed(machine: Machine, remote: str | None) -> Iterator[Testbed]:
    # Programs inherit the scanner's CPUs from us, and a contender must be free to choose its own.
    all_cpus = ["taskset", "--cpu-list", ",".join(map(str, sorted(machine.cpus)))]
    with ExitStack() as cleanup:
        directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="enipd-bench-")))
        if remote:
            yield Testbed(machine, remote, directory, all_cpus, [])
            return
        adapter, scanner = _namespace("adapter", cleanup), _namespace("scanner", cleanup)
        _cable(adapter, scanner)
        yield Testbed(
            machine,
            ADAPTER_ADDRESS,
            directory,
            ["ip", "netns", "exec", adapter, *all_cpus],
            ["ip", "netns", "exec", scanner],
        )
