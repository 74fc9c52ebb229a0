"""How late a sleeping real-time thread wakes on the contenders' CPU, at their priority."""

import re
from dataclasses import dataclass

from enipbench.cases import Load
from enipbench.programs import BenchError, Program
from enipbench.results import Measurement
from enipbench.testbed import Testbed

HISTOGRAM_US = 10000


def _quantile(histogram: list[tuple[float, int]], fraction: float) -> float:
    left = fraction * sum(count for _, count in histogram)
    for limit, count in histogram:
        left -= count
        if left <= 0:
            return limit
    return histogram[-1][0]


def _interpret(output: str) -> Measurement:
    worst = re.search(r"^# Max Latencies: *(\d+)", output, re.MULTILINE)
    overflows = re.search(r"^# Histogram Overflows: *(\d+)", output, re.MULTILINE)
    if not worst or not overflows:
        raise BenchError(f"cyclictest gave no histogram: {output.strip()}")
    rows = [*re.findall(r"^(\d+) +(\d+)", output, re.MULTILINE), (worst[1], overflows[1])]
    histogram = [(float(us), int(count)) for us, count in rows if int(count)]
    figures = {
        name: _quantile(histogram, fraction)
        for name, fraction in (("p50", 0.5), ("p99", 0.99), ("p999", 0.999), ("max", 1))
    }
    return Measurement(figures, histogram)


@dataclass(frozen=True)
class Cyclictest:
    testbed: Testbed

    def measure(self, load: Load, seconds: float) -> Measurement:
        machine = self.testbed.machine
        command = [
            *self.testbed.adapter_side,
            # Without --default-system it would forbid idle states, which no contender does.
            *("cyclictest", "--default-system", "--quiet", "--mlockall", "--threads=1"),
            f"--affinity={machine.cpu}",
            f"--mainaffinity={min(machine.scanner_cpus)}",
            f"--priority={machine.priority}",
            f"--interval={load.rpi_us}",
            f"--loops={round(seconds * 1e6 / load.rpi_us)}",
            f"--histogram={HISTOGRAM_US}",
        ]
        with Program(command, seconds) as cyclictest:
            cyclictest.wait()
            return _interpret(cyclictest.output)
