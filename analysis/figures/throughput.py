"""Figs. 4 to 6: the greatest covert throughput against each transmitter's power limit."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analysis import montecarlo, paper
from analysis.figures import claims
from analysis.figures.figure import Figure, Measure, Row, add_legend, agreement, columns, draw_series, seeded, twins
from analysis.metrics import counts
from analysis.report.colours import COLOURS
from analysis.theory.design import resolve_optimal
from configs.schema import Settings

IQ_SLOTS, MONTE_CARLO_SLOTS = 50_000, 200_000


@dataclass(frozen=True)
class Curve:
    """Keys of [model], and the decibel values of the figure's x at which to put markers."""

    label: str
    model: dict[str, Any]
    marked: tuple[int, ...]
    colour: int


@dataclass(frozen=True)
class Plot:
    caption: str
    x: str
    span: range
    model: dict[str, Any]
    curves: list[Curve]


SCHEMES = ("truncated", "conventional")
PLOTS = {
    "fig4": Plot(
        "Conventional scheme, ε = 0.1, σb² = 0 dB, optimal Q. The paper does not state R: here it is 0.5.",
        "pb_max",
        range(0, 51),
        {"scheme": "conventional", "epsilon": 0.1, "noise_b": 1.0, "rate": 0.5},
        [Curve(f"φ = {phi}", {"phi": phi}, (12, 16, 20, 30, 45), k) for k, phi in enumerate((0.05, 0.1, 0.2))],
    ),
    "fig5": Plot(
        "φ = 0.1, ε = 0.01, Pa_max = 10 dB, σb² = 0 dB, optimal Q and R.",
        "pb_max",
        range(0, 61),
        {"epsilon": 0.01, "noise_b": 1.0},
        [Curve(scheme, {"scheme": scheme}, (10, 20, 28, 35, 42, 55), k) for k, scheme in enumerate(SCHEMES)],
    ),
    "fig6": Plot(
        "Pb_max = 20 dB, σb² = −10 dB, φ = 0.1, optimal Q and R. Dashed lines are the conventional scheme.",
        "pa_max",
        range(0, 51),
        {},
        [
            Curve(f"ε = {epsilon}", {"epsilon": epsilon, "scheme": scheme}, marked, k)
            for k, epsilon in enumerate((0.02, 0.05, 0.1))
            for scheme, marked in zip(SCHEMES, ((3, 10, 15, 22, 35), (48,)), strict=True)
        ],
    ),
}
POINTS = sum(len(curve.marked) for plot in PLOTS.values() for curve in plot.curves)


def figures(measure: Measure) -> list[Figure]:
    """Figs. 4, 5 and 6."""
    made = []
    for name, plot in PLOTS.items():
        series = [[_row(name, plot, curve, x, measure) for x in _places(plot, curve)] for curve in plot.curves]
        rows = [row for each in series for row in each]
        checks = claims.CLAIMS[name](series) + agreement(rows, ["ect"])
        title = f"Greatest throughput against {plot.x.capitalize()}"
        made.append(Figure(name, title, plot.caption, rows, partial(_paint, plot, series), checks))
    return made


def _settings(model: dict[str, Any]) -> Settings:
    return Settings().replace({f"model.{key}": value for key, value in model.items()})


def _places(plot: Plot, curve: Curve) -> list[float]:
    """The truncated scheme's peak is a cusp, which whole decibels would cut off."""
    model = _settings(plot.model | curve.model).model
    if model.scheme == "conventional":
        return list(plot.span)
    search = paper.best_pa_max if plot.x == "pa_max" else paper.best_pb_max
    top = 10 * math.log10(getattr(search(model.point(q=1, rate=1), model.epsilon), plot.x))
    return sorted([*plot.span, *(top + offset for offset in (-0.3, -0.1, -0.02, 0, 0.02, 0.1, 0.3))])


def _row(name: str, plot: Plot, curve: Curve, x: float, measure: Measure) -> Row:
    model = plot.model | curve.model | {plot.x: 10 ** (x / 10)}
    settings = resolve_optimal(_settings(model))
    point = settings.model.point()
    row: Row = {f"{plot.x}_db": x} | settings.model.model_dump(include={"scheme", "phi", "epsilon", "q", "rate"})
    row |= {"ect": paper.ect(point), "xi_mean": paper.xi_mean(point), "outage": paper.outage(point)}
    if name == "fig4":
        row["ect_limit"] = paper.ect_limit(point, settings.model.epsilon)
    if x in curve.marked:
        settings = seeded(settings, f"{name} {model}", IQ_SLOTS)
        row["ect_finite_n"] = paper.ect(point, settings.frame.n)
        for source, twin in twins(settings, MONTE_CARLO_SLOTS).items():
            row |= columns("ect", source, montecarlo.estimate(*twin)["ect"])
        if table := measure(settings):
            row |= columns("ect", "iq", counts.estimates(counts.count(table), point.rate)["ect"])
    return row


def _paint(plot: Plot, series: list[list[Row]], axes: Axes) -> None:
    for curve, rows in zip(plot.curves, series, strict=True):
        colour, is_level = COLOURS[curve.colour], np.ptp([row["ect"] for row in rows]) == 0
        draw_series(axes, rows, f"{plot.x}_db", "ect", colour, *(("", "--") if is_level else (curve.label, "-")))
        if "ect_limit" in rows[0]:
            label = "Corollary 2" if curve is plot.curves[-1] else ""
            axes.axhline(rows[0]["ect_limit"], color=colour, linestyle=":", linewidth=0.9, label=label)
    axes.set(xlabel=f"{plot.x.capitalize()} (dB)", ylabel="Effective covert throughput (bits a symbol)")
    add_legend(axes, series[0], "ect", {"conventional": "lower right"}.get(plot.model.get("scheme", ""), "best"))
