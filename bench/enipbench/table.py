"""The report in Markdown."""

from collections.abc import Iterator, Sequence

from enipbench.cases import CASES, CONDITIONS, SOAK_CASE, Case
from enipbench.figures import FIGURES
from enipbench.results import Measurement, Results, Role, Spread
from enipbench.targets import judge

LEGEND = (
    "Each cell is the median of the runs, with their range. Unless a title says otherwise, p50, "
    "p99 and max are\nthe distance of each interval between input frames from the one granted."
)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = [headings, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def _cell(figure: str, spread: Spread | None) -> str:
    if not spread:
        return ""
    median, low, high = map(FIGURES[figure].format, spread)
    return median if low == high else f"{median} ({low}–{high})"


def _remarks(runs: list[Measurement]) -> Iterator[str]:
    if failures := [run.failure for run in runs if run.failure]:
        yield f"{len(failures)} of {len(runs)} runs failed: {failures[0]}"
    if limited := [run.scanner_limits for run in runs if run.scanner_limits]:
        reasons = ", ".join(sorted({reason for limits in limited for reason in limits}))
        yield f"in {len(limited)} of {len(runs)} runs the scanner was a limit ({reasons})"
    if notes := [run.note for run in runs if run.note]:
        yield f"{len(notes)} of {len(runs)} searches ended because: {notes[0]}"


def _case_sections(results: Results, case: Case) -> Iterator[str]:
    rows, remarks = [], []
    for condition in CONDITIONS:
        for name in results.roles:
            if runs := results.select(name, case.name, condition):
                cells = [
                    _cell(figure, results.spread(name, case.name, condition, figure))
                    for figure in case.shown
                ]
                rows.append([name, condition, *cells])
                remarks += [f"- {name}, {condition}: {remark}" for remark in _remarks(runs)]
    if rows:
        yield f"### {case.title} (`{case.name}`)"
        yield _table(["", "condition", *(FIGURES[name].heading for name in case.shown)], rows)
    if remarks:
        yield "\n".join(remarks)


def _target_sections(results: Results) -> Iterator[str]:
    for name in results.named(Role.ENIPD, Role.REMOTE)[:1]:
        if verdicts := judge(results, name):
            met = sum(verdict.outcome == "met" for verdict in verdicts)
            yield f"## Targets for {name}: {met} of {len(verdicts)} met"
            yield _table(["case", "condition", "target", name, "reference", "ratio", ""], verdicts)


def render_table(results: Results) -> str:
    sections = [
        "# Benchmark",
        "\n".join(f"- {key}: {value}" for key, value in results.setup.items()),
        "## Measurements",
        LEGEND,
        *(section for case in (*CASES, SOAK_CASE) for section in _case_sections(results, case)),
        *_target_sections(results),
    ]
    return "\n\n".join(sections) + "\n"
