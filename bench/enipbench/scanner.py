"""One measurement by `enipscan load`, with the contender's use of the machine meanwhile."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from enipbench.cases import DATA_SIZE, FIRST_OUTPUT, Load
from enipbench.programs import ENIPSCAN, Command, Program
from enipbench.results import Figures, Measurement
from enipbench.testbed import Testbed
from enipbench.usage import read_usage

SCANNER_PRIORITY = 50
WARM_UP_MS = 100
OPENING_SECONDS = 2
CLOSING_SECONDS = 1
KEEP_ALIVE_RPI = "50ms"
# The second look at the contender must come before the connections close.
METERED_SHARE = 0.9


@dataclass(frozen=True)
class Scanner:
    testbed: Testbed
    extra_options: Command

    def measure(
        self,
        load: Load,
        seconds: float,
        pids: list[int],
        passive: bool = False,
        stop_adapter: Callable[[], None] | None = None,
    ) -> Measurement:
        """An overloaded adapter can take minutes to open and close connections; ours is stopped."""
        command = [
            *self.testbed.scanner_side,
            *(ENIPSCAN, "load", self.testbed.address, "--json"),
            *("--duration", f"{round(seconds * 1000)}ms", "--warm-up", f"{WARM_UP_MS}ms"),
            *("--input-size", DATA_SIZE, "--output-size", DATA_SIZE),
            *("--realtime", SCANNER_PRIORITY),
            *_options_for(load, passive),
            *self.extra_options,
        ]
        with Program(command, seconds, pipe_errors=True) as scanner:
            if stop_adapter and not scanner.has_error_line_within(OPENING_SECONDS):
                stop_adapter()
                return Measurement(failure=f"opening took more than {OPENING_SECONDS} s")
            usage = _meter(scanner, seconds, pids)
            cut_short = False
            if stop_adapter and not scanner.ends_within(
                seconds * (1 - METERED_SHARE) + CLOSING_SECONDS
            ):
                stop_adapter()
                cut_short = True
            complaint = "".join(iter(scanner.next_error_line, "")).strip()
            status = scanner.wait()
            try:
                report = json.loads(scanner.output)
            except ValueError:
                return Measurement(failure=complaint or f"enipscan ended with status {status}")
        if "error" in report:
            return Measurement(failure=report["error"])
        measurement = _interpret(report, usage)
        if measurement.figures.get("timed_out"):
            measurement.failure = "connections timed out"
        elif status and not cut_short:
            measurement.failure = complaint.removeprefix("enipscan: ")
        return measurement


def _options_for(load: Load, passive: bool) -> Command:
    options: list[object] = ["--connections", load.connections, "--rpi", f"{load.rpi_us}us"]
    if passive:
        return [*options, "--passive"]
    options += ["--sessions", load.sessions, "--churn", load.churn_per_second]
    if load.owners:
        options += ["--type", "owner"]
    if load.own_outputs:
        options += ["--output", FIRST_OUTPUT]
    if load.round_trip:
        options += ["--round-trip", "--rpi", KEEP_ALIVE_RPI, "--output-rpi", f"{load.rpi_us}us"]
    return options


def _meter(scanner: Program, seconds: float, pids: list[int]) -> Figures:
    if not any("measuring" in line for line in iter(scanner.next_error_line, "")):
        return {}
    before = read_usage(pids)
    time.sleep(seconds * METERED_SHARE)
    after = read_usage(pids)
    return after.since(before) if before and after else {}


def _interpret(report: dict[str, Any], usage: Figures) -> Measurement:
    figures = usage | {"seconds": report["duration_s"]}
    measurement = Measurement(figures, scanner_limits=report["scanner"]["limits"])
    io, explicit, cpu = report.get("io"), report.get("explicit"), usage.get("cpu")
    if io:
        figures |= {name: io[name] for name in ("connections", "delivered", "timed_out")}
        if cpu and io["per_second"]:
            figures["frame_cost"] = cpu / io["per_second"] * 1e6
        if times := io.get("error_us") or io.get("round_trip_us"):
            figures |= {name: times[name] for name in ("p50", "p99", "p999", "max")}
            measurement.histogram = times["histogram"]
    if explicit:
        figures["requests"] = explicit["per_second"]
        if cpu:
            figures["requests_per_cpu"] = explicit["per_second"] / cpu
        if explicit["latency_us"]:
            figures["answer_p99"] = explicit["latency_us"]["p99"]
    if "churn" in report:
        figures["churn"] = report["churn"]["cycles"] / report["duration_s"]
    return measurement
