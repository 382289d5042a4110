"""The wardens side by side."""

from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from analysis.metrics import multi_slot
from analysis.report.colours import BLACK, SERIES
from analysis.report.plotting import Picture, error_bars, legible, log_axis
from analysis.scoring.scored import Scored
from analysis.theory.multi_slot import existence_error


def pictures(scored: Scored) -> list[Picture]:
    """Whether Alice exists, and where several wardens ran, their errors and ROCs."""
    made, caption = [], "Willie's total error on that question, against the slots that he watches."
    if any(scored.summary["existence"].values()):
        made.append(Picture("existence", "Does Alice exist at all?", caption, partial(_existence, scored)))
    if len(scored.scores) > 1:
        made.append(
            Picture("wardens", "The wardens' total errors", "All on the same samples.", partial(_errors, scored))
        )
        made.append(
            Picture("warden-rocs", "The wardens' ROCs", "Nearer the top left is better.", partial(_rocs, scored))
        )
    return made


def _existence(scored: Scored, axes: Axes) -> None:
    for colour, (name, points) in zip(cycle(SERIES), scored.summary["existence"].items()):
        estimates = [(point["xi"], point["low"], point["high"]) for point in points]
        error_bars(axes, [point["slots"] for point in points], estimates, color=colour, label=legible(name))
    slots = np.geomspace(1, multi_slot.WATCHED[-1])
    label = "theory, were slots independent" if scored.correlation.coherence else "theory: the paper's radiometer"
    axes.plot(slots, existence_error(scored.theory, slots), color=BLACK, label=label)
    log_axis(axes, "x")
    axes.set(xlabel="Slots watched", ylabel="Total error ξ", ylim=(-0.03, 1.1))
    axes.legend(fontsize=7)


def _errors(scored: Scored, axes: Axes) -> None:
    detectors = scored.summary["detectors"]
    for place, (colour, d) in enumerate(zip(cycle(SERIES), detectors.values())):
        axes.barh(place, d["xi"], xerr=np.abs([[d["xi"] - d["low"]], [d["high"] - d["xi"]]]), color=colour, height=0.6)
    axes.axvline(scored.summary["metrics"]["xi"]["theory"], color=BLACK, label="theory: the paper's radiometer")
    axes.set(
        yticks=range(len(detectors)),
        yticklabels=["\n".join(part[:16] for part in legible(name).rsplit(": ", 1)) for name in detectors],
        ylim=(len(detectors) + 0.3, -0.6),
    )
    axes.set(xlabel="Total error ξ; 1 is blind", xlim=(0, 1.08), position=(0.24, 0.135, 0.73, 0.83))
    axes.legend(loc="lower left")


def _rocs(scored: Scored, axes: Axes) -> None:
    for colour, (name, warden) in zip(cycle(SERIES), scored.wardens.items()):
        axes.plot(warden.roc.false, warden.roc.true, color=colour, label=legible(name))
    axes.plot([0, 1], [0, 1], color="grey", linestyle=":")
    axes.set(xlabel="False alarms α", ylabel="Detections 1 − β")
    axes.legend(loc="lower right", fontsize=7)
