"""The room's fading, as the nodes and the referee measured it."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from analysis.report.colours import BLACK, COLOURS
from analysis.report.link_plots import decibels
from analysis.report.plotting import Picture, log_axis
from analysis.scoring.room import LINK_NAMES
from analysis.scoring.scored import Scored
from analysis.storage.columns import Rows, lazy

SHOWN_SLOTS = 600


def pictures(scored: Scored) -> list[Picture]:
    """The plots for a run in a room. Each gain is shown against its own mean."""
    series = {link: gain / mean for link, gain in scored.room_series.items() if (mean := gain.nanmean()) > 0}
    seconds = scored.scenario.frame_seconds
    return [
        Picture(
            "fading",
            "The room's gains",
            "The run's first slots. g_aw is known only in Alice's.",
            partial(_over_time, series, seconds),
        ),
        Picture("fading-law", "Their laws", "Over the whole run. A still path is a step.", partial(_laws, series)),
    ]


def _over_time(series: Rows, slot_seconds: float, axes: Axes) -> None:
    for (link, gain), colour in zip(series.items(), COLOURS, strict=False):
        shown = gain[:SHOWN_SLOTS]
        times = np.arange(len(shown)) * slot_seconds
        axes.plot(times, decibels(shown), ".", markersize=2, color=colour, label=f"g_{link}")
    axes.set(xlabel="Time (s)", ylabel="Gain over its mean (dB)", ylim=(-30, 15))
    axes.legend(loc="upper center", ncols=6, markerscale=4, columnspacing=1)


def _laws(series: Rows, axes: Axes) -> None:
    levels = np.geomspace(1e-3, 10, 400)
    axes.plot(decibels(levels), -np.expm1(-levels), color=BLACK, linewidth=2, label="Rayleigh")
    for (link, gain), colour in zip(series.items(), COLOURS, strict=False):
        below = sum(np.searchsorted(np.sort(chunk), levels) for chunk in gain.chunks())
        shares = below / lazy(~np.isnan(gain)).count_nonzero()
        axes.plot(decibels(levels), np.maximum(shares, 1e-4), color=colour, label=LINK_NAMES[link])
    log_axis(axes, "y")
    axes.set(xlabel="Gain over its mean (dB)", ylabel="Share of slots below", ylim=(1e-3, 1.2))
    axes.legend(loc="upper left")
