"""The plots: how interval errors are distributed, and how they grow with the connections."""

import statistics
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from enipbench.cases import CASES, CONDITIONS, Case
from enipbench.results import Measurement, Results, Role

DISTRIBUTION_CASES = ("one", "fast", "many", "round-trip")
SMALLEST_US = 0.1
DOTS_PER_INCH = 80
REFERENCE_STYLES = {
    Role.FLOOR: {"color": "black", "linestyle": "--", "linewidth": 1},
    Role.CYCLICTEST: {"color": "gray", "linestyle": ":", "linewidth": 1.5},
}

Axes = Any  # Debian 12's matplotlib has no type annotations


def _style(results: Results, name: str) -> dict[str, object]:
    own = {"color": f"C{list(results.roles).index(name) % 10}"}
    return {"label": name, **REFERENCE_STYLES.get(results.roles[name], own)}


def _use_log_scales(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.grid(alpha=0.3)


def _save(figure: Figure, path: Path) -> Path:
    lines = {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}
    figure.legend(lines.values(), lines.keys(), loc="lower center", ncol=len(lines), frameon=False)
    figure.tight_layout(rect=(0, 0.35 / figure.get_figheight(), 1, 1))
    figure.savefig(path, dpi=DOTS_PER_INCH)
    return path


def _draw_tail(axes: Axes, runs: list[Measurement], style: dict[str, object]) -> None:
    """The share of the samples of all runs that reach each value."""
    counts: Counter[float] = Counter()
    for run in runs:
        for limit, count in run.histogram:
            counts[max(limit, SMALLEST_US)] += count
    limits, shares, left = sorted(counts), [], counts.total()
    for limit in limits:
        shares.append(left / counts.total())
        left -= counts[limit]
    if limits:
        axes.step(limits, shares, where="pre", **style)


def _draw_distributions(axes: Axes, results: Results, case: Case, condition: str) -> None:
    for name, role in results.roles.items():
        shown = "cyclictest" if role == Role.CYCLICTEST else case.name
        _draw_tail(axes, results.select(name, shown, condition), _style(results, name))
    axes.set_title(f"{case.title}\n{condition}", fontsize="medium")
    axes.set_xlabel("round trip, µs" if case.load.round_trip else "interval error, µs")
    _use_log_scales(axes)


def _plot_distributions(results: Results, path: Path) -> Path | None:
    samples = [
        sample
        for sample in results.samples
        if sample.measurement.histogram and sample.case in DISTRIBUTION_CASES
    ]
    cases = [case for case in CASES if any(sample.case == case.name for sample in samples)]
    conditions = [
        each for each in CONDITIONS if any(sample.condition == each for sample in samples)
    ]
    if not samples:
        return None
    figure = Figure(figsize=(max(4.2 * len(conditions), 8), 2.8 * len(cases) + 0.5))
    grid = figure.subplots(len(cases), len(conditions), squeeze=False, sharex="row", sharey="row")
    for row, case in zip(grid, cases, strict=True):
        row[0].set_ylabel("share at least this large")
        for axes, condition in zip(row, conditions, strict=True):
            _draw_distributions(axes, results, case, condition)
    return _save(figure, path)


def _by_connections(results: Results, name: str, figure: str) -> dict[float, float]:
    """Medians of every quiet measurement at 1 ms, the steps of the capacity searches included."""
    points = [run.figures for case in ("one", "many") for run in results.select(name, case)]
    points += [probe for run in results.select(name, "capacity") for probe in run.probes]
    values = defaultdict(list)
    for point in points:
        if figure in point:
            values[point["connections"]].append(point[figure])
    return {count: statistics.median(values[count]) for count in sorted(values)}


def _plot_scaling(results: Results, path: Path) -> Path | None:
    if not any(len(_by_connections(results, name, "p99")) > 1 for name in results.roles):
        return None
    figure = Figure(figsize=(12.6, 4))
    panels = {
        "p50": "p50 interval error, µs",
        "p99": "p99 interval error, µs",
        "delivered": "share of frames delivered",
    }
    for axes, (shown, label) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for name in results.roles:
            if points := _by_connections(results, name, shown):
                axes.plot(list(points), list(points.values()), marker=".", **_style(results, name))
        axes.set(xlabel="connections at 1 ms", ylabel=label)
        _use_log_scales(axes)
        if shown == "delivered":
            axes.set_yscale("linear")
    return _save(figure, path)


def render_plots(results: Results, directory: Path) -> list[Path]:
    written = []
    for name, plot in (("distributions", _plot_distributions), ("scaling", _plot_scaling)):
        path = directory / f"{name}.png"
        path.unlink(missing_ok=True)  # an earlier run's must not pass for this one's
        if plot(results, path):
            written.append(path)
    return written
