"""What else goes on during a measurement."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from enipbench.cases import Load
from enipbench.programs import BenchError, Command, Program
from enipbench.testbed import Testbed

SETTLE_SECONDS = 0.2
BACKGROUND_SESSIONS = 4


def _command(condition: str, testbed: Testbed, lifetime: float) -> Command:
    if condition == "traffic":
        return [
            *testbed.scanner_side,
            sys.executable,
            "-m",
            "enipbench.noise",
            testbed.address,
            lifetime,
        ]
    # It inherits the scanner's CPUs. Niced, so that opening connections stays quick.
    count = len(testbed.machine.scanner_cpus)
    return [
        *("nice", "stress-ng", "--quiet", "--temp-path", testbed.directory),
        *("--cpu", count, "--switch", 1, "--vm", 1, "--vm-bytes", "128M"),
    ]


@contextmanager
def disturbance(condition: str, testbed: Testbed, lifetime: float) -> Iterator[None]:
    if condition == "quiet":
        yield
        return
    with Program(_command(condition, testbed, lifetime), lifetime) as program:
        time.sleep(SETTLE_SECONDS)
        yield
        if not program.running:
            raise BenchError(f"the {condition} condition ended early: {program.output.strip()}")


def load_under(condition: str, load: Load) -> Load:
    """The explicit flood is the part of the background traffic that the scanner sends."""
    return replace(load, sessions=BACKGROUND_SESSIONS) if condition == "traffic" else load
