"""Takes the measurements of a plan, contender by contender and round by round."""

import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace

from enipbench.capacity import find_capacity
from enipbench.cases import ADAPTERS, SOAK_CASE, Case
from enipbench.conditions import disturbance, load_under
from enipbench.contenders import Contender, Subject, make_subject
from enipbench.figures import FIGURES
from enipbench.options import Plan
from enipbench.programs import BenchError
from enipbench.results import Measurement, Results, Sample
from enipbench.scanner import Scanner
from enipbench.testbed import make_testbed

# Generous: they only bound how long a program can outlive a benchmark that was killed.
MOST_PROBES = 24
OVERHEAD_SECONDS = 5


@dataclass(frozen=True)
class Turn:
    """One contender on a testbed of its own."""

    contender: Contender
    seconds: float
    cases_by_condition: dict[str, list[Case]]

    @property
    def cases(self) -> list[Case]:
        return [case for cases in self.cases_by_condition.values() for case in cases]

    @property
    def lifetime(self) -> float:
        runs = sum(MOST_PROBES if case.searches_capacity else 1 for case in self.cases)
        return runs * (self.seconds + OVERHEAD_SECONDS)


def _turn(plan: Plan, contender: Contender) -> Turn:
    cases = [case for case in plan.cases if contender.role in case.roles]
    by_condition = {
        condition: [case for case in cases if condition in case.conditions]
        for condition in plan.conditions
    }
    return Turn(contender, plan.seconds, {key: each for key, each in by_condition.items() if each})


def schedule(plan: Plan) -> list[Turn]:
    one_round = [turn for each in plan.contenders if (turn := _turn(plan, each)).cases]
    turns = []
    # Each round starts with another contender, so that none is always first or last.
    for number in range(plan.repetitions if one_round else 0):
        first = number % len(one_round)
        turns += one_round[first:] + one_round[:first]
    adapters = [each for each in plan.contenders if each.role in ADAPTERS]
    if plan.soak_seconds and adapters:
        turns.append(Turn(adapters[0], plan.soak_seconds, {"quiet": [SOAK_CASE]}))
    if not turns:
        raise BenchError("none of these cases applies to these contenders and conditions")
    return turns


def _measure(subject: Subject, case: Case, condition: str, unit_seconds: float) -> Measurement:
    load, seconds = load_under(condition, case.load), case.length * unit_seconds
    if case.searches_capacity:
        return find_capacity(
            lambda count: subject.measure(replace(load, connections=count), seconds)
        )
    return subject.measure(load, seconds)


def _summary(case: Case, measurement: Measurement) -> str:
    parts = [
        f"{FIGURES[name].label} {FIGURES[name].format(measurement.figures[name])}"
        f"{FIGURES[name].suffix}"
        for name in case.shown
        if name in measurement.figures
    ]
    return ", ".join(filter(None, [*parts, measurement.failure]))


def run_turns(plan: Plan, turns: list[Turn], results: Results) -> None:
    total = sum(len(turn.cases) for turn in turns)
    start = time.monotonic()

    def record(sample: Sample, case: Case) -> None:
        results.samples.append(sample)
        minutes, seconds = divmod(round(time.monotonic() - start), 60)
        print(
            f"[{len(results.samples)}/{total} {minutes}:{seconds:02}] {sample.contender} "
            f"{sample.case} {sample.condition}: {_summary(case, sample.measurement)}",
            file=sys.stderr,
        )

    for turn in turns:
        with ExitStack() as cleanup:
            testbed = cleanup.enter_context(make_testbed(plan.machine, plan.remote))
            scanner = Scanner(testbed, plan.load_options)
            subject = make_subject(turn.contender, scanner, turn.lifetime, cleanup)
            for condition, cases in turn.cases_by_condition.items():
                with disturbance(condition, testbed, turn.lifetime):
                    for case in cases:
                        measurement = _measure(subject, case, condition, turn.seconds)
                        record(Sample(turn.contender.name, case.name, condition, measurement), case)
