#!/usr/bin/python3
"""Prints the CPU time and peak memory that enipd needs to load signals and make their EDS."""

import argparse
import os
import re
import select
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

SIGNALS_PER_ASSEMBLY = 1000
PIPE_SIZE = 4096
# The EDS must not fit into the pipe.
FEWEST_SIGNALS = 100


def configuration(signals: int) -> str:
    assemblies = "".join(
        f"[assembly {n + 1}]\ndirection = output\nsize = {SIGNALS_PER_ASSEMBLY}\n"
        for n in range(signals // SIGNALS_PER_ASSEMBLY + 1)
    )
    return assemblies + "".join(
        f"[signal s{n}]\nassembly = {n // SIGNALS_PER_ASSEMBLY + 1}\ntype = SINT\n"
        for n in range(signals)
    )


def measure(enipd: Path, file: str) -> tuple[float, int]:
    """CPU seconds and peak KiB of one run."""
    command = [str(enipd), "-c", file, "--eds"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, pipesize=PIPE_SIZE) as process:
        assert process.stdout
        # ru_maxrss would count Python's own memory from before the exec. Ask the kernel instead
        # while enipd, its work done, waits to print the rest.
        select.select([process.stdout], [], [])
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status or not printed or not peak:
        sys.exit(f"{enipd} made no EDS; see its message above")
    return usage.ru_utime + usage.ru_stime, int(peak[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("signals", nargs="*", type=int, default=[100, 1000, 10000, 32768])
    parser.add_argument("--enipd", type=Path, default=Path(__file__).parents[1] / "build/enipd")
    parser.add_argument("--runs", type=int, default=5, help="the figures are their median")
    options = parser.parse_args()
    if min(options.signals) < FEWEST_SIGNALS or options.runs < 1:
        parser.error(f"ask for at least {FEWEST_SIGNALS} signals and one run")
    if not options.enipd.is_file():
        parser.error(f"there is no {options.enipd}; run make, or give --enipd")

    print("| Signals | CPU time | Peak memory |\n|---|---|---|")
    for signals in options.signals:
        with tempfile.NamedTemporaryFile("w", suffix=".conf") as file:
            print(configuration(signals), file=file, flush=True)
            runs = [measure(options.enipd.resolve(), file.name) for _ in range(options.runs)]
        seconds, kib = map(statistics.median, zip(*runs, strict=True))
        print(f"| {signals:,} | {seconds * 1000:.0f} ms | {kib / 1024:.1f} MiB |")


if __name__ == "__main__":
    main()
