"""The performance targets, judged on the medians of one run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from enipbench.cases import CONDITIONS, SOAK_SECONDS
from enipbench.figures import FIGURES, rough
from enipbench.results import Results, Role

# A peer that sends fewer frames than this is not doing the job, however evenly it sends them.
PEER_MUST_DELIVER = 0.95
FLAT = 1.25


class Reading(NamedTuple):
    contender: str | None
    case: str
    figure: str
    condition: str = "quiet"


@dataclass(frozen=True)
class Target:
    """A bound on a reading, or on its ratio to a reference."""

    reading: Reading
    at_most: bool
    bound: float
    reference: Reading | None = None
    worst_run: bool = False


class Verdict(NamedTuple):
    case: str
    condition: str
    target: str
    measured: str
    reference: str
    ratio: str
    outcome: str


def _value(results: Results, reading: Reading, worst_run: bool = False) -> float | None:
    if reading.contender is None:
        return None
    spread = results.spread(reading.contender, reading.case, reading.condition, reading.figure)
    return None if spread is None else spread.high if worst_run else spread.median


def _best_peer(results: Results, like: Reading, lowest: bool) -> Reading:
    values = {}
    for peer in results.named(Role.PEER):
        value = _value(results, like._replace(contender=peer))
        delivered = results.median(peer, like.case, like.condition, "delivered")
        if value is not None and (delivered is None or delivered >= PEER_MUST_DELIVER):
            values[peer] = value if lowest else -value
    return like._replace(contender=min(values, key=values.__getitem__, default=None))


def _targets(results: Results, name: str) -> Iterator[Target]:
    def at_most(reading: Reading, bound: float, reference: Reading | None = None) -> Target:
        return Target(reading, True, bound, reference)

    def against_peers(reading: Reading, lowest: bool, bound: float) -> Target:
        return Target(reading, lowest, bound, _best_peer(results, reading, lowest))

    def ours(case: str, figure: str, condition: str = "quiet") -> Reading:
        return Reading(name, case, figure, condition)

    for condition in CONDITIONS:
        steadiest = _best_peer(results, ours("one", "p99", condition), lowest=True)
        yield against_peers(ours("one", "p50", condition), True, 1)
        yield against_peers(ours("one", "p99", condition), True, 1)
        # Answering a flood takes whatever CPU it is given.
        if condition != "traffic":
            yield at_most(ours("one", "cpu", condition), 0.1, steadiest._replace(figure="cpu"))
    for condition in CONDITIONS:
        yield Target(ours("fast", "delivered", condition), False, 0.999)
        yield against_peers(ours("fast", "p99", condition), True, 1)
    yield at_most(ours("soak", "timed_out"), 0)
    yield Target(ours("soak", "seconds"), False, SOAK_SECONDS)
    for condition in CONDITIONS:
        yield against_peers(ours("many", "p99", condition), True, 0.5)

    yield Target(ours("capacity", "connections"), False, 512)
    yield against_peers(ours("capacity", "connections"), False, 2.5)
    yield at_most(ours("capacity", "frame_cost"), 1.25, Reading("floor", "capacity", "frame_cost"))
    yield Target(ours("capacity-owners", "connections"), False, 256)

    yield against_peers(ours("explicit-16", "requests_per_cpu"), False, 1.5)
    yield against_peers(ours("explicit-256", "requests_per_cpu"), False, 1.5)
    yield Target(
        ours("explicit-256", "requests_per_cpu"), False, 1, ours("explicit-16", "requests_per_cpu")
    )
    yield at_most(ours("flood", "p99"), 2, ours("many", "p99"))
    yield at_most(ours("churn", "p99"), 2, ours("many", "p99"))
    for condition in CONDITIONS:
        wake_up = Reading("cyclictest", "cyclictest", "p99", condition)
        yield at_most(ours("round-trip", "p99", condition), 3, wake_up)

    yield at_most(ours("growth-1000", "frame_cost"), FLAT, ours("growth-100", "frame_cost"))
    yield Target(ours("growth-1000", "resident"), True, 32, worst_run=True)
    for case in ("growth-1000", "churn"):
        yield Target(ours(case, "faults"), True, 0, worst_run=True)


def _with_unit(figure: str, value: float | None) -> str:
    return "" if value is None else FIGURES[figure].format(value) + FIGURES[figure].suffix


def _wording(target: Target) -> str:
    reading, reference = target.reading, target.reference
    start = f"{FIGURES[reading.figure].label} {'≤' if target.at_most else '≥'}"
    if not reference:
        return f"{start} {_with_unit(reading.figure, target.bound)}"
    whose = reference.contender or "the best peer"
    return f"{start} {target.bound:g} × {reference.case if whose == reading.contender else whose}"


def _judge(results: Results, name: str, target: Target) -> Verdict | None:
    reading = target.reading
    runs = results.select(name, reading.case, reading.condition)
    if not runs:
        return None
    value = _value(results, reading, target.worst_run)
    reference = _value(results, target.reference) if target.reference else None
    scale = reference if target.reference else 1
    failures = sum(bool(run.failure) for run in runs)
    if failures:
        outcome = f"**missed**: {failures} of {len(runs)} runs failed"
    elif value is None:
        outcome = "not measured"
    elif not scale:
        outcome = "nothing to compare with"
    else:
        limit = target.bound * scale
        outcome = "met" if (value <= limit if target.at_most else value >= limit) else "**missed**"
    return Verdict(
        reading.case,
        reading.condition,
        _wording(target),
        _with_unit(reading.figure, value),
        _with_unit(reading.figure, reference),
        rough(value / reference) if value is not None and reference else "",
        outcome,
    )


def judge(results: Results, name: str) -> list[Verdict]:
    """Leaves out the targets whose case was not run."""
    verdicts = (_judge(results, name, target) for target in _targets(results, name))
    return [verdict for verdict in verdicts if verdict]
