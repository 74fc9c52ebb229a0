"""The search for the most connections that a contender can serve."""

from collections.abc import Callable

from enipbench.cases import MAX_CONNECTIONS
from enipbench.results import Measurement

ENOUGH_DELIVERED = 0.995
NEAR_MISS = 0.95
LADDER = (32, 128, 256, 512, MAX_CONNECTIONS)
FINEST_STEP = 8
RESOLUTION = 1 / 16


def _delivered(measurement: Measurement) -> float:
    return 0 if measurement.failure else measurement.figures["delivered"]


class _Search:
    def __init__(self, measure: Callable[[int], Measurement]) -> None:
        self._measure = measure
        self.served, self.too_many = 0, MAX_CONNECTIONS + 1
        self.best = Measurement({"connections": 0})
        self.beyond: Measurement | None = None
        self.probes: list[Measurement] = []

    def passes(self, connections: int) -> bool:
        probe = self._measure(connections)
        # One stall of the machine is enough to fail a short probe.
        if NEAR_MISS <= _delivered(probe) < ENOUGH_DELIVERED:
            probe = self._measure(connections)
        self.probes.append(probe)
        if _delivered(probe) >= ENOUGH_DELIVERED:
            self.served, self.best = connections, probe
        else:
            self.too_many, self.beyond = connections, probe
        return self.best is probe


def find_capacity(measure: Callable[[int], Measurement]) -> Measurement:
    search = _Search(measure)
    for connections in LADDER:
        if not search.passes(connections):
            break
    while search.too_many - search.served > max(FINEST_STEP, search.served * RESOLUTION):
        search.passes((search.served + search.too_many) // 2)

    beyond = search.beyond
    return Measurement(
        search.best.figures,
        scanner_limits=beyond.scanner_limits if beyond else [],
        probes=[probe.figures for probe in search.probes if not probe.failure],
        note=beyond.failure if beyond else "it served all that the scanner can open",
    )
