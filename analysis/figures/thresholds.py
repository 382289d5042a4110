"""Figs. 2 and 3: Willie's errors against his threshold."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from analysis import montecarlo, paper
from analysis.figures.figure import (
    Check,
    Figure,
    Measure,
    Row,
    add_legend,
    agreement,
    columns,
    draw_series,
    seeded,
    twins,
)
from analysis.metrics.intervals import total, wilson
from analysis.report.colours import BLUE, GREEN, RED
from configs.arrays import Table
from configs.schema import Settings

POINT = {"model.q": 1.0, "model.rate": 1.0, "model.pa_max": 1.0, "model.pb_max": 1.0, "air.g_bw": 1.0}
SCHEMES = {"fig2": "truncated", "fig3": "conventional"}
POINTS = len(SCHEMES)
TAUS = np.arange(201) / 50
MARKED = slice(0, None, 10)
IQ_SLOTS, MONTE_CARLO_SLOTS = 200_000, 1_000_000
SERIES = {"alpha": (BLUE, "false alarms α"), "beta": (RED, "misses β"), "xi": (GREEN, "total error ξ")}


def figures(measure: Measure) -> list[Figure]:
    """Figs. 2 and 3."""
    return [_figure(name, scheme, measure) for name, scheme in SCHEMES.items()]


def _figure(name: str, scheme: str, measure: Measure) -> Figure:
    settings = seeded(Settings().replace(POINT | {"model.scheme": scheme}), name, IQ_SLOTS)
    point, rows = settings.model.point(), [{"tau": tau} for tau in TAUS.tolist()]
    for end, n in (("", math.inf), ("_finite_n", settings.frame.n)):
        for row, alpha, beta in zip(
            rows, paper.false_alarm(point, TAUS, 1, n), paper.miss(point, TAUS, 1, n), strict=True
        ):
            row |= {f"alpha{end}": alpha, f"beta{end}": beta, f"xi{end}": alpha + beta}
    for source, twin in twins(settings, MONTE_CARLO_SLOTS).items():
        _mark(rows[MARKED], source, montecarlo.simulate(*twin))
    if table := measure(settings):
        _mark(rows[MARKED], "iq", [table])
    limit = "Pa_max = 0 dB, " if scheme == "truncated" else ""
    caption = f"Q = 1, {limit}Pb_max = 0 dB, σw² = 0 dB, and g_bw held at 1."
    checks = _claims(rows, float(paper.optimal_threshold(point, 1))) + agreement(rows, list(SERIES))
    return Figure(name, f"Willie's errors, {scheme} scheme", caption, rows, partial(_paint, rows), checks)


def _mark(rows: list[Row], source: str, parts: Iterable[Table]) -> None:
    t, sent = (np.concatenate(column) for column in zip(*((part["t"], part["sent"]) for part in parts), strict=True))
    silent, hers = t[~sent], t[sent]
    for row in rows:
        alpha = wilson(int(np.count_nonzero(silent > row["tau"])), len(silent))
        beta = wilson(int(np.count_nonzero(hers <= row["tau"])), len(hers))
        for name, estimate in zip(SERIES, (alpha, beta, total(alpha, beta)), strict=True):
            row |= columns(name, source, estimate)


def _claims(rows: list[Row], nu: float) -> list[Check]:
    best = min(rows, key=lambda row: row["xi"])
    quiet = min((row for row in rows if row["alpha"] == 0), key=lambda row: row["beta"])
    return [
        Check(
            "ξ is least at τ = ν.", best["tau"] == nu, f"It is {best['xi']:.4f} at τ = {best['tau']:g}, and ν = {nu:g}."
        ),
        Check("ξ varies strongly with τ.", best["xi"] < 0.75, f"It falls from {rows[0]['xi']:g} to {best['xi']:.4f}."),
        Check(
            "τ = ν has no false alarms, and the fewest misses of any such τ.",
            quiet["tau"] == nu,
            f"With α = 0, β is least at τ = {quiet['tau']:g}. A lower τ has fewer misses, at the cost of false alarms.",
        ),
    ]


def _paint(rows: list[Row], axes: Axes) -> None:
    for name, (colour, label) in SERIES.items():
        draw_series(axes, rows, "tau", name, colour, label, "--" if name == "xi" else "-")
    axes.set(xlabel="Threshold τ", ylabel="Error rate")
    add_legend(axes, rows, "xi", "center left")
