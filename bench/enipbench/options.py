"""The command line, and the plan that follows from it."""

import argparse
import os
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from enipbench.cases import CASES, CONDITIONS, SOAK_CASE, SOAK_SECONDS, Case
from enipbench.contenders import PLACEHOLDERS, Contender
from enipbench.programs import BUILD, ENIPD, BenchError
from enipbench.results import Role
from enipbench.testbed import Machine

SHORTEST_SECONDS = 0.1

EPILOG = f"""cases:
{os.linesep.join(f"  {case.name:17}{case.title}" for case in (*CASES, SOAK_CASE))}

A peer's command runs in a network namespace and stays in the foreground. It pins itself and sets
its own priority. Its placeholders are
  {" ".join(f"{{{name}}}" for name in PLACEHOLDERS)}
It needs 32-byte assemblies numbered as in configs/default.conf, and for capacity-owners more
outputs from 1000 up. A command with {{config}}, which is a file for enipd, counts as another enipd:
it is shown beside ours and is not one of the peers that targets refer to.

examples:
  sudo scripts/bench --peer other='taskset -c {{cpu}} chrt -f {{priority}} /opt/other {{interface}}'
  sudo scripts/bench --cases many --contenders enipd-xdp --conditions quiet --repetitions 3
  sudo scripts/bench --peer before='/tmp/enipd -c {{config}}' --contenders enipd-xdp,before
  sudo scripts/bench --remote 192.0.2.10 --load-options='--input 101 --input-size 8'
"""


@dataclass(frozen=True)
class Plan:
    machine: Machine
    contenders: list[Contender]
    cases: list[Case]
    conditions: list[str]
    seconds: float
    repetitions: int
    soak_seconds: float | None
    remote: str | None
    load_options: list[str]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description="Measures enipd, other adapters, a bare AF_XDP sender and cyclictest in turn.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--peer", action="append", default=[], metavar="NAME=COMMAND", help="another adapter")
    add("--cases", metavar="LIST", help="names with commas between them (all but soak)")
    add("--contenders", metavar="LIST", help="of enipd-xdp, enipd-udp, floor, cyclictest, peers")
    add("--conditions", metavar="LIST", help=f"of {', '.join(CONDITIONS)} (all)")
    add("--duration", type=float, default=1, metavar="SECONDS", help="of the longest cases (1)")
    add("--repetitions", type=int, default=5, metavar="N", help="of everything, interleaved (5)")
    add(
        "--soak",
        type=float,
        nargs="?",
        const=SOAK_SECONDS,
        metavar="SECONDS",
        help=f"add one long run of the first contender at 100 us ({SOAK_SECONDS})",
    )
    add("--cpu", type=int, metavar="N", help="the contenders' CPU (the last)")
    add("--priority", type=int, default=80, metavar="N", help="their SCHED_FIFO priority (80)")
    add(
        "--remote",
        metavar="ADDRESS",
        help="measure the adapter there instead. This drives its outputs. Round-trip, "
        "capacity-owners and background traffic run only if you name them",
    )
    add("--load-options", default="", metavar="OPTIONS", help="more options for enipscan load")
    add(
        "--output",
        type=Path,
        default=BUILD / "results",
        metavar="DIRECTORY",
        help="(build/results)",
    )
    add(
        "--render",
        type=Path,
        metavar="JSON",
        help="only make the table and plots of an earlier run",
    )
    return parser.parse_args()


def _choose(
    option: str, given: str | None, known: Iterable[str], default: Iterable[str]
) -> list[str]:
    names = given.split(",") if given else list(default)
    choices = list(known)
    for name in names:
        if name not in choices:
            raise BenchError(f"--{option}: there is no '{name}'; choose from {', '.join(choices)}")
    return list(dict.fromkeys(names))


def _peer(text: str) -> Contender:
    name, _, command = text.partition("=")
    if not name or not command.strip():
        raise BenchError(f"--peer: write NAME='COMMAND', not '{text}'")
    try:
        shlex.split(command.format_map(dict.fromkeys(PLACEHOLDERS, "")))
    except (KeyError, ValueError) as error:
        raise BenchError(
            f"--peer {name}: bad quoting or placeholder: {error}; see --help"
        ) from None
    return Contender(name, Role.ENIPD if "{config}" in command else Role.PEER, command)


def _contenders(arguments: argparse.Namespace) -> list[Contender]:
    if arguments.remote:
        if arguments.peer or arguments.contenders:
            raise BenchError("--remote measures one adapter; leave out --peer and --contenders")
        return [Contender(arguments.remote, Role.REMOTE)]
    enipd = f"{shlex.quote(str(ENIPD))} -c {{config}} --set realtime.io_path="
    everyone = [
        Contender("enipd-xdp", Role.ENIPD, enipd + "xdp"),
        # Where it would refuse an overload, the figure for that overload is wanted.
        Contender("enipd-udp", Role.ENIPD, enipd + "udp --set limits.packet_rate=100000000"),
        *map(_peer, arguments.peer),
        Contender("floor", Role.FLOOR),
        Contender("cyclictest", Role.CYCLICTEST),
    ]
    by_name = {contender.name: contender for contender in everyone}
    if len(by_name) < len(everyone):
        raise BenchError("--peer: two contenders have the same name; rename one")
    return [by_name[name] for name in _choose("contenders", arguments.contenders, by_name, by_name)]


def _machine(arguments: argparse.Namespace) -> Machine:
    cpus = frozenset(os.sched_getaffinity(0))
    cpu = max(cpus) if arguments.cpu is None else arguments.cpu
    if not 0 <= cpu < (os.cpu_count() or 1):
        raise BenchError(f"--cpu: this machine has no CPU {cpu}")
    if not 2 <= arguments.priority <= 99:
        raise BenchError("--priority: give 2 to 99, so that the echo application fits below it")
    return Machine(cpus | {cpu}, cpu, arguments.priority)


def make_plan(arguments: argparse.Namespace) -> Plan:
    remote = arguments.remote
    usual = [
        case.name
        for case in CASES
        if not (remote and (case.load.round_trip or case.load.own_outputs))
    ]
    names = _choose("cases", arguments.cases, [case.name for case in (*CASES, SOAK_CASE)], usual)
    conditions = (
        _choose("conditions", arguments.conditions, ("quiet", "traffic"), ["quiet"])
        if remote
        else _choose("conditions", arguments.conditions, CONDITIONS, CONDITIONS)
    )
    cases = [case for case in CASES if case.name in names]
    if arguments.cases and arguments.conditions:
        cases = [replace(case, conditions=CONDITIONS) for case in cases]
    soak_seconds = arguments.soak
    if soak_seconds is None and SOAK_CASE.name in names:
        soak_seconds = SOAK_SECONDS
    times = [arguments.duration] + ([] if soak_seconds is None else [soak_seconds])
    if not min(times) >= SHORTEST_SECONDS or arguments.repetitions < 1:
        raise BenchError(f"measure at least once, and for at least {SHORTEST_SECONDS} seconds")
    return Plan(
        _machine(arguments),
        _contenders(arguments),
        cases,
        conditions,
        arguments.duration,
        arguments.repetitions,
        soak_seconds,
        remote,
        # Of the ways to receive, this one costs a sender on veth least.
        ([] if remote else ["--io-path", "xdp"]) + shlex.split(arguments.load_options),
    )
