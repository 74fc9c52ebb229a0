"""What a contender takes from the machine, as the kernel counts it."""

import os
import re
import time
from dataclasses import dataclass
from pathlib import Path

from enipbench.results import Figures

# Fields of /proc/PID/stat, counted from the one behind the command's name.
MINOR_FAULTS, MAJOR_FAULTS, POLICY = 7, 9, 38
SCHEDULER_CLOCK = 2


@dataclass(frozen=True)
class Usage:
    time: float
    cpu_seconds: float
    resident_kib: int
    real_time_faults: int | None  # None without a real-time thread

    def since(self, before: "Usage") -> Figures:
        figures = {
            "cpu": (self.cpu_seconds - before.cpu_seconds) / (self.time - before.time),
            "resident": self.resident_kib / 1024,
        }
        if self.real_time_faults is not None and before.real_time_faults is not None:
            figures["faults"] = self.real_time_faults - before.real_time_faults
        return figures


def _cpu_seconds(pid: int) -> float:
    """The clock of clock_getcpuclockid(3). The times in /proc are only sampled at each tick."""
    return time.clock_gettime(~pid << 3 | SCHEDULER_CLOCK)


def _resident_kib(pid: int) -> int:
    found = re.search(r"^VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text(), re.MULTILINE)
    return int(found[1]) if found else 0


def _real_time_faults(pids: list[int]) -> int | None:
    threads = [
        path.read_text().rpartition(")")[2].split()
        for pid in pids
        for path in Path(f"/proc/{pid}/task").glob("*/stat")
    ]
    faults = [
        int(fields[MINOR_FAULTS]) + int(fields[MAJOR_FAULTS])
        for fields in threads
        if int(fields[POLICY]) in (os.SCHED_FIFO, os.SCHED_RR)
    ]
    return sum(faults) if faults else None


def read_usage(pids: list[int]) -> Usage | None:
    """None if there is no process, or one has ended."""
    if not pids:
        return None
    try:
        return Usage(
            time.monotonic(),
            sum(map(_cpu_seconds, pids)),
            sum(map(_resident_kib, pids)),
            _real_time_faults(pids),
        )
    except OSError:
        return None
