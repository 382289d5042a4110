"""The report of a sweep: each metric against the first varied key, with a series for each value of the others."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analysis.report.colours import BLACK, COLOURS
from analysis.report.html import listed, write_page
from analysis.report.plotting import draw, error_bars, legible, log_axis
from analysis.report.run_page import MEANINGS
from analysis.scoring.sweep_summary import summarise_sweep
from analysis.storage.sweep_store import Row, SweepStore
from analysis.theory.design import resolve_optimal
from analysis.theory.select import predict
from configs.errors import BadInput
from configs.loader import changed

CODED = {"goodput": "Bits that arrived, a symbol", "block_errors": "Alice's slots that Bob could not decode"}
LEFT_SIDE = "covertness_value"
CURVE_POINTS = 49
MOST_MARKERS, MOST_LINES = 300, 200


def write_sweep_report(sweep: SweepStore) -> None:
    """Write `report.html` and `plots/` into the sweep's folder."""
    table, engine = sweep.table(), sweep.settings.sweep.engine
    plots, summary = _Plots(sweep, table), summarise_sweep(sweep)
    wardens = sorted({name for row in table for name in row if name.startswith("xi_by_") and name.endswith("_low")})
    meanings = MEANINGS | (CODED if any("goodput" in row for row in table) else {})
    meanings |= {name[:-4]: "That warden's total error, at his best threshold" for name in wardens}
    if any("covertness_value" in row for row in table):
        meanings[LEFT_SIDE] = "The constraint's left side against the best warden. Dotted lines are ε."
    pictures = [
        draw(name[:60], name, meaning, partial(plots.paint, name)) for name, meaning in meanings.items() if plots
    ]
    for picture in pictures:
        picture.save(sweep.folder / "plots")
    if plots.left_out:
        summary["notes"].append(f"The plots leave out {plots.left_out:,} more series. sweep.csv has them all.")
    columns = [
        "point",
        *(axis.key for axis in sweep.grid.axes),
        "q",
        "rate",
        *meanings,
        "covertness",
        "covertness_warden",
        "status",
    ]
    write_page(
        sweep.folder / "report.html",
        "sweep.html",
        title=sweep.folder.resolve().name,
        summary=summary,
        medium=next((row["medium"] for row in table if "medium" in row), None),
        pictures=pictures,
        columns=columns if engine == "theory" else [*columns, "verdict"],
        rows=table[:MOST_LINES],
        settings=listed(sweep.settings),
    )


class _Plots:
    def __init__(self, sweep: SweepStore, table: list[Row]) -> None:
        self._sweep, self._measured = sweep, sweep.settings.sweep.engine != "theory"
        self._key, *others = (axis.key for axis in sweep.grid.axes)
        series: dict[str, list[Row]] = defaultdict(list)
        for row in table:
            if row["status"] == "complete":
                series[", ".join(f"{key.partition('.')[2]} = {_short(row[key])}" for key in others)].append(row)
        self.left_out = max(len(series) - len(COLOURS), 0)
        self._series = dict(list(series.items())[: len(COLOURS)])
        xs = [row[self._key] for row in table[: len(sweep.grid.axes[0].values)]]
        numeric = all(type(x) in (int, float) and math.isfinite(x) for x in xs)
        self._names = None if numeric else list(dict.fromkeys(map(_short, xs)))
        self._log = numeric and min(xs) > 0 and max(xs) >= 30 * min(xs) and np.median(xs) < max(xs) / 4
        self._curves = {label: self._curve(rows) for label, rows in self._series.items()}

    def __bool__(self) -> bool:
        return bool(self._series)

    def paint(self, name: str, axes: Axes) -> None:
        stem = "covertness" if name == LEFT_SIDE else name
        for colour, (label, rows) in zip(COLOURS, self._series.items(), strict=False):
            if name == LEFT_SIDE:
                limits = sorted((self._x(row), row.get("covertness_epsilon") or math.nan) for row in rows)
                axes.plot(*zip(*limits, strict=True), ":", color=colour, marker="_" if len(rows) == 1 else "")
            own = f"{name}_theory" if self._measured else name
            curve = self._curves[label] if self._curves[label] and name in MEANINGS else None
            points = [(x, metrics[name]) for x, metrics in curve] if curve else [(self._x(r), r.get(own)) for r in rows]
            style: dict[str, Any] = {"linestyle": "none", "marker": "_", "markersize": 20}
            style = style if self._names or len(points) == 1 else {}
            x, y = np.array(sorted(points, key=lambda point: point[0]), float).T
            axes.plot(x, y, color=colour, label=None if self._measured else label or "theory", **style)
            if self._measured:
                rows = rows[:: math.ceil(len(rows) / MOST_MARKERS)]
                estimates = [[row.get(key, math.nan) for key in (name, f"{stem}_low", f"{stem}_high")] for row in rows]
                error_bars(axes, list(map(self._x, rows)), estimates, color=colour, label=label or self._source())
        if self._measured and any(row.get(f"{name}_theory") is not None for row in self._sweep.rows.values()):
            axes.plot([], [], color=BLACK if len(self._series) > 1 else COLOURS[0], label="theory")
        if self._names:
            axes.set(xticks=range(len(self._names)), xticklabels=self._names, xlim=(-0.5, len(self._names) - 0.5))
            axes.tick_params("x", labelsize=7)
        if self._log:
            log_axis(axes, "x")
        axes.set(xlabel=self._key, ylabel=legible(name))
        # Below the plot, where it can hide no marker.
        lines = math.ceil(len(axes.get_legend_handles_labels()[0]) / (columns := 2 if self._is_wordy() else 4))
        axes.set_position((0.155, 0.14 + 0.045 * lines, 0.815, 0.83 - 0.045 * lines))
        axes.figure.legend(loc="lower center", ncols=columns, fontsize=7, frameon=False, borderaxespad=0.1)

    def _is_wordy(self) -> bool:
        return any(not 0 < len(label) < 16 for label in self._series)

    def _source(self) -> str:
        medium = next((row["medium"] for row in self._sweep.rows.values() if "medium" in row), None)
        return f"measured on {medium}" if medium else "Monte Carlo"

    def _x(self, row: Row) -> Any:
        return self._names.index(_short(row[self._key])) if self._names else row[self._key]

    def _curve(self, rows: list[Row]) -> list[tuple[float, dict[str, float]]]:
        """Theory between a few markers, with the radios' calibrated values where there are any."""
        if self._names or not self._measured or not 1 < len(rows) < CURVE_POINTS:
            return []
        if self._sweep.settings.room.is_set or self._sweep.settings.has_dbm or self._key.endswith("_dbm"):
            return []  # Each point has gains or units of its own.
        xs, first = [row[self._key] for row in rows], rows[0]["point"]
        between = (np.geomspace if self._log else np.linspace)(min(xs), max(xs), CURVE_POINTS)
        calibrated = self._sweep.rows[first].get("calibrated", {})
        given = {name: v for name, v in calibrated.items() if f"model.{name}" != self._sweep.grid.keys[0]}
        curve = []
        for x in np.unique(between.round() if isinstance(xs[0], int) else between).tolist():
            try:
                choice = self._sweep.grid.choice(first) | {self._key: repr(x)}
                settings = resolve_optimal(changed(self._sweep.settings, choice.items(), "")).with_measured(given)
                curve.append((x, predict(settings, settings.frame.n).metrics()))
            except BadInput:  # A value between two sound ones may not be allowed. The line breaks there.
                curve.append((x, dict.fromkeys(MEANINGS, math.nan)))
        return curve


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else legible(str(value))[-40:]
