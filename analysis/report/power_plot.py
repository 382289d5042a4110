"""The power of a recording against time."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analysis.report.colours import BLUE
from analysis.report.link_plots import decibels
from analysis.report.lone_plot import write_lone_plot
from analysis.report.plotting import legible
from configs.arrays import Reals

PLOT_COLUMNS = 2000


def write_power_plot(path: Path, title: str, power: Reals, n: int, sample_rate: float | None) -> None:
    """Draw the `power` of each block of n samples, as PNG or PDF by the ending of `path`. Shape: (blocks,)."""
    starts = np.arange(0, len(power), math.ceil(len(power) / PLOT_COLUMNS))
    edges = np.append(starts, len(power)) * float(n) / (sample_rate or 1)
    low, high = (decibels(extreme.reduceat(power, starts)) for extreme in (np.fmin, np.fmax))

    def paint(axes: Axes) -> None:
        # A long recording has many blocks to a column, which then spans the least and the greatest of them.
        axes.fill_between(edges.repeat(2)[1:-1], low.repeat(2), high.repeat(2), color=BLUE, alpha=0.35, linewidth=0)
        axes.plot(edges.repeat(2)[1:-1], high.repeat(2), color=BLUE, linewidth=0.9)
        axes.set(xlabel="Time (s)" if sample_rate else "Sample", ylabel="Power (dB against full scale)")
        axes.set_title(f"{legible(title)[-40:]}, in blocks of {n:,}", fontsize=8)
        axes.set_position((0.155, 0.135, 0.815, 0.79))

    write_lone_plot(path, "power", paint)
