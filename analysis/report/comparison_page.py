"""Several runs side by side."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analysis.metrics.intervals import Estimate
from analysis.report.colours import BLACK, BLUE
from analysis.report.html import write_page
from analysis.report.plotting import draw, error_bars
from analysis.report.run_page import MEANINGS
from analysis.scoring.summary import RunSummary
from configs.parsing.toml_writer import toml_value
from configs.schema import Settings


def write_comparison(path: Path, runs: list[tuple[Settings, RunSummary]]) -> None:
    """Each run is its settings and its summary."""
    flats, summaries = [settings.flat() for settings, _ in runs], [summary for _, summary in runs]
    differing = {
        key: [toml_value(flat[key]) for flat in flats]
        for key in flats[0]
        if any(f[key] != flats[0][key] for f in flats)
    }
    pictures = [draw(name, name, meaning, partial(_paint, name, summaries)) for name, meaning in MEANINGS.items()]
    values = {"summaries": summaries, "differing": differing, "meanings": MEANINGS, "pictures": pictures}
    write_page(path, "comparison.html", title=f"{len(runs)} runs compared", **values)


def _paint(name: str, summaries: list[RunSummary], axes: Axes) -> None:
    metrics, x = [summary["metrics"][name] for summary in summaries], np.arange(1, len(summaries) + 1)
    axes.plot(x, [metric["theory"] for metric in metrics], "_", color=BLACK, markersize=22, label="theory")
    error_bars(axes, x, [Estimate(m["measured"], m["low"], m["high"]) for m in metrics], color=BLUE, label="measured")
    axes.set(xlabel="Run", ylabel=name, xticks=x, xlim=(0.5, len(x) + 0.5))
    axes.legend()
