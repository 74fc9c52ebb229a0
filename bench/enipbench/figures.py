"""How each measured figure is named and printed."""

from dataclasses import dataclass


def rough(value: float) -> str:
    """About three significant digits, and never an exponent."""
    if value >= 99.95 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 9.995 else f"{value:.2f}"


@dataclass(frozen=True)
class Figure:
    label: str
    unit: str = ""
    decimals: int | None = None

    @property
    def suffix(self) -> str:
        return f" {self.unit}" if self.unit else ""

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label

    def format(self, value: float) -> str:
        shown = value * 100 if self.unit == "%" else value
        return rough(shown) if self.decimals is None else f"{shown:.{self.decimals}f}"


FIGURES = {
    "p50": Figure("p50", "µs"),
    "p99": Figure("p99", "µs"),
    "max": Figure("max", "µs"),
    "delivered": Figure("delivered", "%", decimals=2),
    "timed_out": Figure("timeouts"),
    "seconds": Figure("length", "s", decimals=0),
    "connections": Figure("connections"),
    "cpu": Figure("CPU", "%"),
    "frame_cost": Figure("CPU per frame", "µs"),
    "resident": Figure("resident", "MiB"),
    "faults": Figure("real-time page faults"),
    "requests": Figure("requests a second"),
    "requests_per_cpu": Figure("requests per CPU-second"),
    "answer_p99": Figure("p99 to answer", "µs"),
    "churn": Figure("opens a second"),
}
