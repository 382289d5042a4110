"""What passed between Alice and Bob."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from analysis.metrics.crosstab import Crosstab
from analysis.metrics.histogram import Histogram
from analysis.report.colours import BLACK, BLUE, GREEN, ORANGE, RED
from analysis.report.plotting import Picture, error_bars
from analysis.scoring.scored import Scored
from analysis.storage.columns import mapped
from analysis.storage.spool import spooled
from analysis.theory.outage import needed_sinr
from configs.laws.power import PAPERS_RULES
from configs.laws_in_use import power_rule

DOTS = 3000
STRETCH = 60
SHOWN = ("slot", "sent", "pa", "pb", "jammer_power", "t", "tau", "alarm")


def decibels(power: np.ndarray | float) -> np.ndarray:
    """NaN, which is not drawn, for a power of zero."""
    return 10 * np.log10(np.where(np.greater(power, 0), power, np.nan))


class LinkPlots:
    def __init__(self, scored: Scored) -> None:
        self._scored, self._rows, self._point = scored, scored.rows, scored.theory.point

    def pictures(self) -> list[Picture]:
        inversion = f"As sent, and as Bob's correlator found it. Up to {DOTS:,} slots."
        alarms = " Crosses are alarms." if self._scored.scenario.has_warden else ""
        is_still = "g_ab" in self._rows and len(np.unique(self._rows["g_ab"][:DOTS])) == 1
        against_gain = Picture("inversion", "Alice's power against the channel", inversion, self._inversion)
        return [
            *([] if is_still else [against_gain]),
            Picture(
                "sinr", "Bob's SINR", "Over Alice's slots. At the dotted line the curve is the outage.", self._sinr
            ),
            Picture("powers", "Powers, slot by slot", f"Shaded slots are Alice's.{alarms}", self._powers),
        ]

    def _inversion(self, axes: Axes) -> None:
        rows, point = self._rows, self._point
        sent = rows["sent"]
        gain = decibels(rows.get("g_ab", rows["g_ab_est"])[sent][:DOTS])
        for column, colour, name in (("pa", ORANGE, "sent, Pa"), ("q_est", BLUE, "received at Bob")):
            power = decibels(rows[column][sent][:DOTS])
            axes.plot(gain, power, ".", color=colour, markersize=3, alpha=0.6, label=name, rasterized=True)
        is_papers = self._scored.settings.model.scheme in PAPERS_RULES
        cut = float(decibels(point.q / point.pa_max)) if is_papers else math.nan
        span = np.array([np.nanmin([*gain, cut, decibels(point.lambda_ab)]), np.nanmax([*gain, cut, -90]) + 1])
        grid = np.linspace(span[0], span[1], 400)
        pa = decibels(power_rule(self._scored.theory.settings).power(10 ** (grid / 10)))
        label = "theory: Q, and Q / g_ab" if is_papers else "theory, by her rule"
        axes.plot(grid, pa + grid, color=BLACK, linewidth=0.8, label=label)
        axes.plot(grid, pa, color=BLACK, linewidth=0.8)
        if np.isfinite(cut):
            axes.axvline(cut, color=BLACK, linestyle=":", label="truncation")
        axes.set(xlabel=f"g_ab{'' if 'g_ab' in rows else ', as Alice estimates it'} (dB)", ylabel="Power (dB)")
        axes.legend(loc="lower left" if is_papers else "best")

    def _sinr(self, axes: Axes) -> None:
        sinr, sent, needed = spooled(self._rows["sinr"]), self._rows["sent"], float(needed_sinr(self._point.rate))
        best = self._scored.theory.best_sinr
        least = best / 1000
        if sent.any():
            least, most = Histogram.of(sinr[sent]).quantile([0.003, 0.999])
            best = min(best, 4 * max(most, needed))  # Under some rules, Alice seldom reaches her best SINR.
        low = min(least, needed, best / 2) / 1.2
        low = max(low, min(needed, best) / 1e4)  # A slot in which nothing arrived has an SINR of 0.
        grid = np.geomspace(low, max(best, needed) * 1.6, 76)
        axes.plot(
            decibels(grid), [self._scored.theory.sinr_below(level) for level in grid], color=BLACK, label="theory"
        )
        marks = grid[::3]
        reached = mapped(partial(np.searchsorted, marks, side="right"), sinr)
        table = Crosstab({"sent": sent, "reached": reached}, self._scored.correlation, {"reached": len(marks) + 1})
        hers = table.cells["sent"]
        points = [table.share(hers & (table.cells["reached"] <= mark), hers) for mark in range(len(marks))]
        error_bars(axes, decibels(marks), points, color=BLUE, label="measured")
        axes.axvline(float(decibels(needed)), color=RED, linestyle=":", label=f"needed for R = {self._point.rate:.3g}")
        axes.set(xlabel="SINR (dB)", ylabel="Share of slots below")
        axes.legend(loc="upper left")

    def _powers(self, axes: Axes) -> None:
        rows = {name: self._rows[name][:STRETCH] for name in SHOWN if name in self._rows}
        slot = rows["slot"]
        for k in slot[rows["sent"]]:
            axes.axvspan(k - 0.5, k + 0.5, color=ORANGE, alpha=0.15, linewidth=0)
        for column, colour, name in (("pb", GREEN, "Pb"), ("jammer_power", "grey", "Pj")):
            if column in rows and (column != "pb" or self._scored.settings.bob.has_an):
                axes.plot(slot, decibels(rows[column]), color=colour, drawstyle="steps-mid", linewidth=0.9, label=name)
        axes.plot(slot, decibels(rows["pa"]), "s", color=ORANGE, label="Pa")
        if (alarm := rows.get("alarm")) is not None:
            axes.plot(slot, decibels(rows["t"]), ".", color=BLUE, label="T")
            axes.plot(slot, decibels(rows["tau"]), "_", color=BLACK, label="τ")
            axes.plot(slot[alarm], decibels(rows["t"][alarm]), "x", color=RED, markersize=7, label="alarm")
        axes.margins(y=0.15)
        axes.set(xlabel="Slot", ylabel="Power (dB)")
        axes.legend(loc="upper center", ncols=6, columnspacing=1)
