import os
import platform
import re
import signal
import sys
from datetime import date
from pathlib import Path

from enipbench.options import Plan, make_plan, parse_arguments
from enipbench.programs import BenchError, attempt
from enipbench.results import Results
from enipbench.runner import run_turns, schedule
from enipbench.table import render_table

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
INTERRUPTED = 130


def interrupt(*_: object) -> None:
    """Only once, so that a second Ctrl-C cannot cut the clean-up short."""
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def describe(plan: Plan) -> dict[str, str]:
    cpu_info = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", cpu_info, re.MULTILINE)
    version = attempt(["git", "-C", Path(__file__).parent, "describe", "--always", "--dirty"])
    virtual = ", virtual" if " hypervisor" in cpu_info else ""
    real_time = "with" if "PREEMPT_RT" in platform.version() else "without"
    placement = f"veth; contenders on CPU {plan.machine.cpu}, priority {plan.machine.priority}"
    return {
        "Date": date.today().isoformat(),
        "Source": version.stdout.strip() or "not a git checkout",
        "Machine": f"{model[1] if model else platform.machine()}, {os.cpu_count()} CPUs{virtual}",
        "Kernel": f"{platform.release()}, {real_time} PREEMPT_RT",
        "Link": f"this machine's network, to {plan.remote}" if plan.remote else placement,
        "Runs": f"{plan.repetitions} of each case, of up to {plan.seconds:g} s",
        "Scanner": " ".join(["enipscan load", *plan.load_options]),
    }


def publish(results: Results, directory: Path) -> None:
    # Only here, so that --help works before matplotlib is installed.
    from enipbench.plots import render_plots

    data, report, table = (
        directory / "results.json",
        directory / "results.md",
        render_table(results),
    )
    results.save(data)
    report.write_text(table)
    print(table, flush=True)
    print("Wrote", data, report, *render_plots(results, directory), file=sys.stderr)


def measure(plan: Plan, directory: Path) -> None:
    turns = schedule(plan)
    results = Results(describe(plan), {each.name: each.role for each in plan.contenders})
    os.sched_setaffinity(0, plan.machine.scanner_cpus)
    try:
        run_turns(plan, turns, results)
    except (KeyboardInterrupt, BenchError):
        results.setup["Incomplete"] = "the run ended early"
        raise
    finally:
        if results.samples:
            publish(results, directory)


def read_results(path: Path) -> Results:
    try:
        return Results.load(path)
    except (ValueError, KeyError, TypeError):
        raise BenchError(f"{path} is not a results.json of this benchmark") from None


def main() -> int:
    arguments = parse_arguments()
    for number in ENDING_SIGNALS:
        signal.signal(number, interrupt)
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
        if arguments.render:
            publish(read_results(arguments.render), arguments.output)
        else:
            measure(make_plan(arguments), arguments.output)
    except (BenchError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


if __name__ == "__main__":
    sys.exit(main())
