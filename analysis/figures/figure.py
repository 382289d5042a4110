"""What the paper's figures have in common: a table of theory and markers, and checks on its numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from analysis.metrics.intervals import Estimate, total
from analysis.report.colours import BLACK
from analysis.report.plotting import error_bars
from analysis.scoring.verdict import verdict
from configs.arrays import Table
from configs.schema import Settings
from configs.seeds import derive

Row = dict[str, Any]
# Runs some settings over IQ samples and gives the slot table, or None where IQ runs are left out.
Measure = Callable[[Settings], Table | None]
MARKERS = {"montecarlo": ("o", "Monte Carlo"), "iq": ("x", "IQ, n = 4096")}
MARGIN = 0.02


class Check(NamedTuple):
    claim: str
    holds: bool
    evidence: str


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    caption: str
    rows: list[Row]
    paint: Callable[[Axes], None]
    checks: list[Check]


def seeded(settings: Settings, name: str, slots: int) -> Settings:
    """The settings for one marker, with a seed of its own."""
    return settings.replace({"run.seed": int(derive(settings.run.seed, name)[:12], 16), "run.slots": slots})


def twins(settings: Settings, slots: int) -> dict[str, tuple[Settings, float]]:
    """Monte Carlo twice: of the paper's own model, and of what the IQ run has, a real pilot and finite n."""
    longer = settings.replace({"run.slots": slots})
    ideal = longer.replace({"bob.pilot_power": 1e12})
    return {"montecarlo": (ideal, math.inf), "montecarlo_finite_n": (longer, settings.frame.n)}


def columns(name: str, source: str, estimate: Estimate) -> Row:
    """An estimate as three columns of a figure's table."""
    return {f"{name}_{source}{end}": value for end, value in zip(("", "_low", "_high"), estimate, strict=True)}


def estimate_in(row: Row, name: str, source: str) -> Estimate:
    """The reverse of `columns`."""
    return Estimate(*(row[f"{name}_{source}{end}"] for end in ("", "_low", "_high")))


def draw_series(axes: Axes, rows: list[Row], x: str, name: str, colour: str, label: str, style: str = "-") -> None:
    """The column `name` against the column `x`: a line for theory, and markers where there are any."""
    axes.plot([row[x] for row in rows], [row[name] for row in rows], style, color=colour, label=label)
    for source, (marker, _) in MARKERS.items():
        if marked := [row for row in rows if f"{name}_{source}" in row]:
            points = [estimate_in(row, name, source) for row in marked]
            size = {"markersize": 5.5, "markeredgewidth": 0.8} if marker == "o" else {"markersize": 3.5, "zorder": 3}
            error_bars(axes, [row[x] for row in marked], points, color=colour, marker=marker, **size)


def add_legend(axes: Axes, rows: list[Row], name: str, place: str) -> None:
    for source, (marker, label) in MARKERS.items():
        if any(f"{name}_{source}" in row for row in rows):
            axes.plot([], [], marker, color=BLACK, markerfacecolor="white", label=label)
    axes.legend(loc=place, fontsize=7)  # type: ignore[call-overload]


def agreement(rows: list[Row], names: list[str]) -> list[Check]:
    """Each marker's whole interval must lie within the margin, as for a run's verdict."""
    pairs = {
        "Monte Carlo agrees with the curves.": ("montecarlo", ""),
        "The IQ runs agree with theory at their n.": ("iq", "_finite_n"),
        "The IQ runs agree with Monte Carlo at their n.": ("iq", "_montecarlo_finite_n"),
    }
    checks = []
    for claim, (source, other) in pairs.items():
        gaps = [_gap(row, name, source, name + other) for row in rows for name in names if f"{name}_{source}" in row]
        if gaps:
            agreeing = sum(verdict(gap, 0, MARGIN) == "agrees" for gap in gaps)
            unit = " R" if names == ["ect"] else ""
            widest = f"The widest gap is {max(abs(gap.measured) for gap in gaps):.4f}{unit}."
            evidence = f"{agreeing} of {len(gaps)} intervals lie within {MARGIN}{unit}. {widest}"
            checks.append(Check(claim, agreeing == len(gaps), evidence))
    return checks


def _gap(row: Row, name: str, source: str, other: str) -> Estimate:
    """A marker less a curve or another marker, in units of R for a throughput."""
    middle, low, high = (row[other + end] if other + end in row else row[other] for end in ("", "_low", "_high"))
    with_both_errors = total(estimate_in(row, name, source), Estimate(0, middle - high, middle - low))
    return Estimate(*(end - middle for end in with_both_errors)).scaled(1 / row["rate"] if name == "ect" else 1)
