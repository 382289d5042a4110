"""How the front ends kept in step, and how deeply Bob cancelled."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from analysis.metrics.counts import residual_of
from analysis.report.colours import BLACK, BLUE, COLOURS, ORANGE
from analysis.report.link_plots import DOTS, decibels
from analysis.report.plotting import Picture
from analysis.scoring.scored import Scored


def pictures(scored: Scored) -> list[Picture]:
    """The plots for a run behind front ends."""
    sync = "Each beacon against its forecast. Grey slots are invalid."
    if (every := _slots_apart(scored)) > 1:
        sync += f" One slot in {every:,} is shown."
    return [
        Picture("sync", "Sync error", sync, partial(_sync, scored)),
        Picture(
            "cancellation", "Bob's cancellation", "What is left of his leakage, with noise.", partial(_depth, scored)
        ),
    ]


def _slots_apart(scored: Scored) -> int:
    return max(scored.run.slots // DOTS, 1)


def _sync(scored: Scored, axes: Axes) -> None:
    table, every = scored.table, _slots_apart(scored)
    slots = table["slot"][::every]
    for role, colour in zip(scored.scenario.radios, COLOURS, strict=False):
        errors = table[f"sync_error_{role}"][::every]
        axes.plot(slots, errors, ".", markersize=2, color=colour, label=role.capitalize(), rasterized=True)
    edges = np.flatnonzero(np.diff(table["valid"][::every], prepend=True, append=True)).reshape(-1, 2) * every
    spans = [(start - 0.5, stop - start) for start, stop in edges.tolist()]
    axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color="lightgrey", zorder=0)
    axes.ticklabel_format(axis="y", scilimits=(-1, 2))
    axes.margins(y=0.2)
    axes.set(xlabel="Slot", ylabel="Timing error (symbols)", position=(0.155, 0.135, 0.815, 0.81))
    axes.legend(loc="upper center", ncols=3, markerscale=4)


def _depth(scored: Scored, axes: Axes) -> None:
    rows, point = scored.rows, scored.theory.point
    chosen = rows["pa"] > 0
    leak = rows["leak"][chosen][:DOTS]
    residual, label = residual_of(rows, point.q)[chosen][:DOTS], "measured"
    if "linear_excess" in rows:
        linear, label = residual * rows["linear_excess"][chosen][:DOTS], "after the nonlinear stage"
        axes.plot(decibels(leak), decibels(linear), ".", color=ORANGE, label="after the linear stage", rasterized=True)
    axes.plot(decibels(leak), decibels(residual), ".", color=BLUE, label=label, rasterized=True)
    line = np.geomspace(leak.min(initial=point.noise_b) + 1e-12, leak.max(initial=2 * point.noise_b))
    axes.plot(decibels(line), decibels(point.phi * line + point.noise_b), color=BLACK, label="theory: φ leakage + σb²")
    axes.set(xlabel="Leakage before cancellation (dB)", ylabel="Residual in Alice's slots (dB)")
    axes.legend(loc="upper left")
