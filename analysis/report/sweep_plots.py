"""A sweep's plots: each metric against the first varied key, with a series for each value of the others."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analysis.report.colours import BLACK, SERIES
from analysis.report.plotting import MARKERS, Picture, error_bars, legible, log_axis
from analysis.report.run_page import MEANINGS
from analysis.storage.sweep_store import Row, SweepStore
from analysis.theory.design import resolve_optimal
from analysis.theory.select import predict
from configs.building import scenario_of
from configs.errors import BadInput
from configs.loader import PRESET_KEY, changed
from configs.plugins import is_file
from configs.schema import LAW_KEYS

CODED = {"goodput": "Bits that arrived, a symbol", "block_errors": "Alice's slots that Bob could not decode"}
OF_MESSAGE = {
    "message_bytes": "Bytes in the whole message",
    "message_xi": "Willie's total error on whether Alice exists, over the whole message",
}
LASTS = {"lasts_0.9_slots": "Slots until Willie's error on whether Alice exists falls to 0.9"}
OF_DESIGN = {"covert_bits": "Bits in a slot of Alice's: n times ect", "q": "The power Q that the design gives her"}
LEFT_SIDE = "covertness_value"
COUNTS = ("message_bytes", *LASTS, *OF_DESIGN)
SHARES = ("alpha", "beta", "xi", "p_c", "outage", "message_xi", "covertness_")
LEAST_SPAN = 0.05  # Of an axis of those, as a part of its top.
CURVE_POINTS = 49
MOST_MARKERS, MOST_SERIES = 300, 7
# Varying one of these trades covertness for throughput.
TRADED = ("model.target_xi", "model.q", "model.epsilon")


class SweepPlots:
    """`meanings` says what each plotted column is. `left_out` counts the series for which there was no colour."""

    def __init__(self, sweep: SweepStore, table: list[Row]) -> None:
        self._sweep, self._measured = sweep, sweep.settings.sweep.engine != "theory"
        self._key, *others = (axis.key for axis in sweep.grid.axes)
        others = [key for key, axis in zip(others, sweep.grid.axes[1:], strict=True) if len(axis.values) > 1]
        self._table, self.meanings = table, _meanings(table)
        if self._key == PRESET_KEY or (self._key == "frame.n" and len({row.get("q") for row in table}) > 1):
            self.meanings = {
                name: OF_DESIGN[name] for name in OF_DESIGN if any(name in row for row in table)
            } | self.meanings
        series = _series(table, others)
        self.left_out = max(len(series) - MOST_SERIES, 0)
        self._series = dict(list(series.items())[:MOST_SERIES])
        xs = [row[self._key] for row in table[: len(sweep.grid.axes[0].values)]]
        numeric = all(type(x) in (int, float) and math.isfinite(x) for x in xs)
        self._names = None if numeric else list(dict.fromkeys(map(_short, xs)))
        self._log = numeric and min(xs) > 0 and max(xs) >= 30 * min(xs) and np.median(xs) < max(xs) / 4
        self._curves = {label: self._curve(rows) for label, rows in self._series.items()}

    def pictures(self) -> list[Picture]:
        if not self._series:
            return []
        made = [
            Picture(name[:60], name, meaning, partial(self._paint, name)) for name, meaning in self.meanings.items()
        ]
        traded = [
            axis.key for axis, key in zip(self._sweep.grid.axes, self._sweep.grid.keys, strict=True) if key in TRADED
        ]
        if traded and LEFT_SIDE in self.meanings:
            caption = "Further up and to the right is better. Lines are theory, against Willie's best test on T."
            made.insert(
                0, Picture("tradeoff", "Throughput against covertness", caption, partial(self._tradeoff, traded[0]))
            )
        return made

    def _tradeoff(self, along: str, axes: Axes) -> None:
        series = _series(self._table, [axis.key for axis in self._sweep.grid.axes if axis.key != along])
        for colour, (label, rows) in zip(SERIES[:MOST_SERIES], series.items(), strict=False):
            rows = sorted(rows, key=lambda row: row["q"])

            def column(name: str, rows: list[Row] = rows) -> np.ndarray:
                return np.array([row.get(name) for row in rows], float)

            if not self._measured:
                axes.plot(column("covertness_xi"), column("ect"), ".-", color=colour, label=label or "theory")
                continue
            axes.plot(column("best_test_xi"), column("ect_theory"), color=colour)
            xi, ect = (
                np.array([column(name + end) for end in ("", "_low", "_high")]) for name in ("covertness_xi", "ect")
            )
            reaches = {"xerr": np.abs(xi[1:] - xi[0]), "yerr": np.abs(ect[1:] - ect[0])}
            axes.errorbar(xi[0], ect[0], **reaches, **MARKERS, color=colour, label=label or self._source())
        if self._measured:
            axes.plot([], [], color=BLACK if len(series) > 1 else SERIES[0], label="theory")
        axes.set(xlabel="xi against the best warden", ylabel="ect")
        axes.set_ylim(bottom=0)
        _legend_below(axes, list(series))

    def _paint(self, name: str, axes: Axes) -> None:
        stem = "covertness" if name == LEFT_SIDE else name
        for colour, (label, rows) in zip(SERIES, self._series.items(), strict=False):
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
            axes.plot([], [], color=BLACK if len(self._series) > 1 else SERIES[0], label="theory")
        if self._names:
            axes.set(xticks=range(len(self._names)), xticklabels=self._names, xlim=(-0.5, len(self._names) - 0.5))
            axes.tick_params("x", labelsize=7)
        if self._log:
            log_axis(axes, "x")
        counts = [row.get(name) or 0 for rows in self._series.values() for row in rows] if name in COUNTS else [0]
        if 0 < 30 * min(counts) <= max(counts):
            log_axis(axes, "y")
        if name.startswith(SHARES):  # A design sits on its target, and the search's last digits are no finding.
            low, high = axes.get_ylim()
            short = max(LEAST_SPAN * min(high, 1) - (high - low), 0)
            axes.set_ylim(low - short / 2, high + short / 2)
        axes.set(xlabel=self._key, ylabel=legible(name))
        _legend_below(axes, list(self._series))

    def _source(self) -> str:
        medium = next((row["medium"] for row in self._sweep.rows.values() if "medium" in row), None)
        return f"measured on {medium}" if medium else "Monte Carlo"

    def _x(self, row: Row) -> Any:
        return self._names.index(_short(row[self._key])) if self._names else row[self._key]

    def _curve(self, rows: list[Row]) -> list[tuple[float, dict[str, float]]]:
        """Theory between a few markers, with the radios' calibrated values where there are any."""
        if self._names or not self._measured or not 1 < len(rows) < CURVE_POINTS:
            return []
        if (
            scenario_of(self._sweep.settings).measures_gains
            or self._sweep.settings.has_dbm
            or self._key.endswith("_dbm")
        ):
            return []  # Each point has gains or units of its own.
        point = self._sweep.settings.replace(self._sweep.grid.changes(rows[0]["point"]))
        if point.has_own_laws or (point.is_designed_for_n and point.model.optimal) or point.message.xi:
            return []  # A report runs no plug-in, and a design for each value between would take too long.
        xs, first = [row[self._key] for row in rows], rows[0]["point"]
        between = (np.geomspace if self._log else np.linspace)(min(xs), max(xs), CURVE_POINTS)
        calibrated = self._sweep.rows[first].get("calibrated", {})
        given = {name: v for name, v in calibrated.items() if f"model.{name}" != self._sweep.grid.keys[0]}
        curve = []
        for x in np.unique(between.round() if isinstance(xs[0], int) else between).tolist():
            try:
                choice = self._sweep.grid.choice(first) | {self._key: repr(x)}
                settings = resolve_optimal(changed(self._sweep.settings, choice.items(), "--vary")).with_measured(given)
                curve.append((x, predict(settings, settings.frame.n).metrics()))
            except BadInput:  # A value between two sound ones may not be allowed. The line breaks there.
                curve.append((x, dict.fromkeys(MEANINGS, math.nan)))
        return curve


def _meanings(table: list[Row]) -> dict[str, str]:
    wardens = sorted({name for row in table for name in row if name.startswith("xi_by_") and name.endswith("_low")})
    meanings = OF_MESSAGE if any("message_xi" in row for row in table) else {}
    if len(wardens) > 2 and not meanings:  # Then xi, which is the radiometer's, may be far from the result.
        meanings = {"covertness_xi": "The best warden's total error"}
    meanings = meanings | MEANINGS | (CODED if any("goodput" in row for row in table) else {})
    meanings |= {name[:-4]: "That warden's total error, at his best threshold" for name in wardens}
    if "message_xi" in meanings:
        return meanings
    meanings |= {name: meaning for name, meaning in LASTS.items() if any(name in row for row in table)}
    if any(LEFT_SIDE in row for row in table):
        meanings[LEFT_SIDE] = "The constraint's left side against the best warden. Dotted lines are ε."
    return meanings


def _series(table: list[Row], keys: list[str]) -> dict[str, list[Row]]:
    """The complete rows by their label, which gives the values of these keys. A law's name speaks for itself."""
    values: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in table:
        if row["status"] == "complete":
            values[tuple(row[key] for key in keys)].append(row)
    series: dict[str, list[Row]] = {}
    for each, rows in values.items():
        names = ("" if key in (*LAW_KEYS, PRESET_KEY) else f"{key.partition('.')[2]} = " for key in keys)
        label = ", ".join(name + _short(value) for name, value in zip(names, each, strict=True))
        series[f"{label} ({len(series) + 1})" if label in series else label] = rows
    return series


def _legend_below(axes: Axes, labels: list[str]) -> None:
    """Where it can hide no marker."""
    longest = max(len(label) or 40 for label in labels)
    columns = 4 if longest < 13 else 3 if longest < 19 else 2
    height = (
        0.155
        / axes.figure.bbox.height
        * axes.figure.dpi
        * math.ceil(len(axes.get_legend_handles_labels()[0]) / columns)
    )
    axes.set_position((0.155, 0.14 + height, 0.815, 0.83 - height))
    axes.figure.legend(loc="lower center", ncols=columns, fontsize=7, frameon=False, borderaxespad=0.1, columnspacing=1)


def _short(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return legible(str(value).removesuffix(".py") if is_file(str(value)) else str(value))[-40:]
