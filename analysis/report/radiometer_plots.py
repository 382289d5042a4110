"""What Willie saw."""

from functools import cached_property, partial

import numpy as np
from matplotlib.axes import Axes

from analysis.metrics.crosstab import Crosstab
from analysis.metrics.histogram import Histogram
from analysis.metrics.intervals import Estimate
from analysis.metrics.roc import roc
from analysis.report.colours import BLACK, BLUE, GREEN, RED
from analysis.report.plotting import Picture, error_bars
from analysis.scoring.scored import Scored
from analysis.storage.columns import mapped
from analysis.storage.spool import spooled
from configs.laws_in_use import an_law
from configs.schema import Settings

EDGES = np.linspace(-0.25, 2, 37)
# Further thresholds for the curves: closer steps at the two kinks, and far tails for the ROC.
EXTRA = np.array([-1000, -30, -3, -1, -0.5, -0.02, 0.02, 0.96, 0.98, 1.02, 1.04, 3, 6, 30, 1000])


def level_label(settings: Settings) -> str:
    """What a threshold's level is."""
    return "(τ − σw²) / (Pb_max g_bw)" if settings.has_papers_threshold else "τ / τ*"


class RadiometerPlots:
    """Each slot has its own g_bw, so thresholds are drawn on a scale where his own τ* is 1 in every slot."""

    def __init__(self, scored: Scored) -> None:
        rows = scored.rows
        self._scored, self._sent = scored, rows["sent"]
        threshold, self._label = scored.theory.threshold, level_label(scored.settings)
        span = threshold.at(rows["g_bw_est"]) - threshold.base
        self._level = spooled((rows["t"] - threshold.base) / np.maximum(span, 1e-30))
        # Where Willie's noise swamps the AN, his statistic strays far beyond the paper's range.
        low, high = Histogram.of(self._level if self._sent.all() else self._level[~self._sent]).quantile([0.1, 0.9])
        self._edges = EDGES if low > EDGES[0] else np.linspace(1.5 * low - 0.5 * high, 2 * high - low, len(EDGES))
        self._levels = np.unique(np.concatenate([self._edges, EXTRA * max(-4 * self._edges[0], 1)]))
        if not scored.settings.has_papers_threshold:
            low, high = Histogram.of(self._level).quantile([0.002, 0.97])
            self._edges = np.linspace(max(1.1 * low - 0.1 * high, 1e-3), max(1.15 * high - 0.15 * low, 1), len(EDGES))
            middles = (self._edges[1:] + self._edges[:-1]) / 2
            self._levels = np.union1d(self._edges, [1e-6, *middles, 3 * high, 1e3 * high])
        elif scored.settings.bob.an_law != "uniform":  # The false alarms may then change fast between two of those.
            self._levels = np.union1d(self._levels, an_law(scored.settings).quantile(np.linspace(0.01, 0.99, 25)))

    @cached_property
    def _theory(self) -> np.ndarray:
        return np.array([self._scored.theory.errors_at(level, rough=True) for level in self._levels]).T

    @cached_property
    def _table(self) -> Crosstab:
        """The slots by whether Alice sent, and by the number of edges that Willie's statistic `passed`."""
        columns = {"sent": self._sent, "passed": mapped(partial(np.searchsorted, self._edges), self._level)}
        return Crosstab(columns, self._scored.correlation, {"passed": len(self._edges) + 1})

    def pictures(self) -> list[Picture]:
        return [
            Picture(
                "errors",
                "False alarms and misses",
                "Against Willie's threshold. The scheme's own is at 1.",
                self._errors,
            ),
            Picture("statistic", "Willie's statistic", "His measured power, with and without Alice.", self._statistic),
            Picture("roc", "Willie's ROC", "As that threshold moves. A blind warden lies on the diagonal.", self._roc),
        ]

    def _errors(self, axes: Axes) -> None:
        marks, table = self._edges[::2], self._table
        sent = table.cells["sent"]
        measured: tuple[list[Estimate], ...] = [], [], []
        for edge in range(0, len(self._edges), 2):
            alarm = table.cells["passed"] > edge
            false, missed = (alarm & ~sent, ~sent), (~alarm & sent, sent)
            found = table.share(*false), table.share(*missed), table.sum_of_shares(false, missed)
            for points, estimate in zip(measured, found, strict=True):
                points.append(estimate)
        curves = *self._theory, self._theory.sum(0)
        names = "false alarms α", "misses β", "total ξ"
        for name, colour, points, curve in zip(names, (BLUE, RED, GREEN), measured, curves, strict=True):
            axes.plot(self._levels, curve, color=colour)
            error_bars(axes, marks, points, color=colour, label=name)
        axes.plot([], [], color=BLACK, label="theory")
        axes.set(xlabel=f"Threshold, {self._label}", ylabel="Error rate", xlim=self._edges[[0, -1]], ylim=(-0.03, 1.08))
        axes.legend(loc="center right")

    def _statistic(self, axes: Axes) -> None:
        middles, width = (self._edges[1:] + self._edges[:-1]) / 2, self._edges[1] - self._edges[0]
        table = self._table
        sent, passed = table.cells["sent"], table.cells["passed"]
        below = 1 - self._theory[0], self._theory[1]
        for name, colour, chosen, cdf in zip(
            ("Alice silent", "Alice sending"), (BLUE, RED), (~sent, sent), below, strict=True
        ):
            density = [table.fraction(chosen & (passed == k), chosen) / width for k in range(1, len(self._edges))]
            axes.stairs(density, self._edges, fill=True, alpha=0.3, color=colour, label=name)
            axes.plot(middles, np.diff(np.interp(self._edges, self._levels, cdf)) / width, color=colour)
        axes.plot([], [], color=BLACK, label="theory")
        axes.axvline(1, color=BLACK, linestyle=":", label="τ*")
        axes.set(xlabel=f"Power, {self._label.replace('τ', 'T', 1)}", ylabel="Density")
        axes.legend(loc="upper right")

    def _roc(self, axes: Axes) -> None:
        _, false, true = roc(self._level, self._sent)
        axes.plot([0, 1], [0, 1], color="grey", linestyle=":", label="blind")
        if self._sent.any() and not self._sent.all():
            axes.plot(false, true, color=BLUE, linewidth=3.5, alpha=0.45, label="measured")
        axes.plot(self._theory[0], 1 - self._theory[1], color=BLACK, linewidth=1, label="theory")
        axes.set(xlabel="False alarms α", ylabel="Detections 1 − β")
        axes.legend(loc="lower right")
