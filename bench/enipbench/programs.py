"""Running other programs so that none outlives the benchmark."""

import os
import select
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

BUILD = Path(os.environ.get("ENIPD_BUILD", Path(__file__).resolve().parents[2] / "build"))
ENIPD = BUILD / "enipd"
ENIPSCAN = BUILD / "enipscan"
ECHO = BUILD / "examples" / "echo"
FLOOR = BUILD / "bench" / "floor"

PATIENCE_SECONDS = 60
GRACE_SECONDS = 3

Command = Sequence[object]


class BenchError(Exception):
    """Something that the user can put right, in words for them."""


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


def attempt(command: Command) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(
        words(["timeout", "--signal=KILL", PATIENCE_SECONDS, *command]),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )


def run(command: Command) -> str:
    result = attempt(command)
    if result.returncode:
        raise BenchError(f"{shlex.join(words(command))} failed: {result.stderr.strip()}")
    return result.stdout


class Program:
    """A background program in a process group of its own.

    It ends by itself some time after `seconds`, even if the benchmark is killed. What it prints
    goes to `output`; with `pipe_errors`, its standard error goes to `next_error_line` instead.
    """

    def __init__(self, command: Command, seconds: float, pipe_errors: bool = False) -> None:
        self._output = tempfile.TemporaryFile("a+", errors="replace")  # noqa: SIM115
        self._process = subprocess.Popen(
            words(
                ["timeout", f"--kill-after={GRACE_SECONDS}", seconds + PATIENCE_SECONDS, *command]
            ),
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.PIPE if pipe_errors else self._output,
            text=True,
            process_group=0,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._signal(signal.SIGTERM)
        if not self.ends_within(GRACE_SECONDS):
            self._signal(signal.SIGKILL)
        self._process.wait()
        self._output.close()
        if self._process.stderr:
            self._process.stderr.close()

    def _signal(self, number: signal.Signals) -> None:
        if self.running:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, number)

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    @property
    def output(self) -> str:
        self._output.seek(0)
        return self._output.read()

    def next_error_line(self) -> str:
        """Empty once the program has ended."""
        assert self._process.stderr
        return self._process.stderr.readline()

    def has_error_line_within(self, seconds: float) -> bool:
        assert self._process.stderr
        return bool(select.select([self._process.stderr], [], [], seconds)[0])

    def ends_within(self, seconds: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return not self.running

    def wait(self) -> int:
        return self._process.wait()

    def descendants(self) -> list[int]:
        """The program's processes, without the timeout around it."""
        parents = {}
        for path in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                parents[int(path.parent.name)] = int(path.read_text().rpartition(")")[2].split()[1])
        family = [self._process.pid]
        for member in family:
            family += [pid for pid, parent in parents.items() if parent == member]
        return family[1:]
