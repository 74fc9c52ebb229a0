"""What a run measured, and its JSON form. Every table and plot is made from this alone."""

import json
import statistics
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

Figures = dict[str, float]


class Role(StrEnum):
    ENIPD = "enipd"
    PEER = "peer"
    REMOTE = "remote"
    FLOOR = "floor"
    CYCLICTEST = "cyclictest"


@dataclass
class Measurement:
    figures: Figures = field(default_factory=dict)
    histogram: list[tuple[float, int]] = field(default_factory=list)  # up to µs, count
    scanner_limits: list[str] = field(default_factory=list)
    probes: list[Figures] = field(default_factory=list)  # the steps of a capacity search
    note: str = ""
    failure: str = ""


@dataclass
class Sample:
    contender: str
    case: str
    condition: str
    measurement: Measurement


class Spread(NamedTuple):
    median: float
    low: float
    high: float


@dataclass
class Results:
    setup: dict[str, str]
    roles: dict[str, Role]
    samples: list[Sample] = field(default_factory=list)

    def named(self, *roles: Role) -> list[str]:
        return [name for name, role in self.roles.items() if role in roles]

    def select(self, contender: str, case: str, condition: str = "quiet") -> list[Measurement]:
        return [
            sample.measurement
            for sample in self.samples
            if (sample.contender, sample.case, sample.condition) == (contender, case, condition)
        ]

    def spread(self, contender: str, case: str, condition: str, figure: str) -> Spread | None:
        runs = self.select(contender, case, condition)
        values = [run.figures[figure] for run in runs if figure in run.figures]
        return Spread(statistics.median(values), min(values), max(values)) if values else None

    def median(self, contender: str, case: str, condition: str, figure: str) -> float | None:
        spread = self.spread(contender, case, condition, figure)
        return spread.median if spread else None

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), separators=(",", ":")) + "\n")

    @staticmethod
    def load(path: Path) -> "Results":
        stored = json.loads(path.read_text())
        return Results(
            stored["setup"],
            {name: Role(role) for name, role in stored["roles"].items()},
            [
                Sample(**sample | {"measurement": Measurement(**sample["measurement"])})
                for sample in stored["samples"]
            ],
        )
