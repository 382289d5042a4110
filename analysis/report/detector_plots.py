"""The wardens side by side."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from analysis.metrics.detectors import DetectorSummary
from analysis.metrics.intervals import Z
from analysis.report.colours import BLACK, BLUE, RED, SERIES, SKY
from analysis.report.headline import along_run_text
from analysis.report.plotting import Picture, error_bars, legible, log_axis
from analysis.scoring.scored import Scored
from analysis.theory.multi_slot import SlotRatios, sending_share

MOST_LINES = 5


def pictures(scored: Scored) -> list[Picture]:
    """The best warden along the run, whether Alice exists, and where several wardens ran, their errors and ROCs."""
    made, caption = [], "Willie's total error on that question, against the slots that he watches, by her slots alone."
    if along := scored.summary["along_run"]:
        made.append(
            Picture("along-run", "The best warden along the run", along_run_text(along), partial(_along, scored))
        )
    if scored.summary["lasts"]:
        caption += " Those that a burst hit are left out." if scored.summary["interference"] else ""
        made.append(Picture("existence", "Does Alice exist at all?", caption, partial(_existence, scored)))
    if len(scored.scores) > 1:
        made.append(
            Picture(
                "wardens",
                "The wardens' total errors",
                "All on the same slots. The best is red."
                + " Each receiver has only his best." * ("joint" in scored.scores),
                partial(_errors, scored),
            )
        )
        made.append(
            Picture(
                "warden-rocs",
                "The wardens' ROCs",
                "The best few. Nearer the top left is better.",
                partial(_rocs, scored),
            )
        )
    return made


def _best_few(scored: Scored) -> list[str]:
    """The radiometer, and the best of the others. More lines could not be told apart."""
    errors = {name: np.nan_to_num(d["xi"], nan=2) for name, d in scored.summary["detectors"].items()}
    best = sorted(scored.wardens, key=lambda name: (name != "radiometer", errors[name]))[:MOST_LINES]
    return [name for name in scored.wardens if name in best]


def _along(scored: Scored, axes: Axes) -> None:
    found, along, covertness = scored.best_windows, scored.summary["along_run"], scored.summary["covertness"]
    assert found and along
    seconds, mean = scored.scenario.frame_seconds, scored.summary["detectors"][along["warden"]]["xi"]
    edges = np.append(found.first_slots, found.first_slots[-1] + found.slots) * seconds
    by_chance = mean - Z * found.scatter, mean + Z * found.scatter
    axes.axhspan(*by_chance, color="#dddddd", label="95% of windows, were all alike")
    axes.stairs(found.xi, edges, baseline=None, color=BLUE, label=legible(along["warden"]), linewidth=0.9, zorder=2)
    axes.axhline(mean, color=BLACK, label="his mean")
    axes.axhline(covertness["xi_needed"], color=RED, linestyle="--", label="what the mean needs")
    axes.set(xlabel="Air time (s)", ylabel="Total error ξ; 1 is blind", xlim=(0, edges[-1]), ylim=(-0.03, None))
    axes.legend(loc="lower right" if mean > 0.5 else "upper right", fontsize=7, ncols=2)


def _existence(scored: Scored, axes: Axes) -> None:
    existence, found = scored.summary["existence"], scored.clean.existence
    assert found
    counted = {name: points for name, points in existence.items() if points}
    for colour, name in zip(
        SERIES, sorted(counted, key=lambda name: sum(p["xi"] for p in counted[name]))[:3], strict=False
    ):
        estimates = [(point["xi"], point["low"], point["high"]) for point in counted[name]]
        error_bars(axes, [point["slots"] for point in counted[name]], estimates, color=colour, label=legible(name))
    most = min(max(*found.curve, 10), 30 * scored.run.slots)
    if fitted := {slots: each.xi for slots, each in found.curve.items() if each.basis == "fitted" and slots <= most}:
        on_t = np.array([found.findings(slots)[0].xi for slots in fitted])
        axes.fill_between(list(fitted), on_t[:, 1], on_t[:, 2], color="#dddddd", label="best test on T, fitted")
    slots, theory = np.geomspace(1, most), scored.clean.theory
    label = "theory, were slots independent" if scored.correlation.coherence else "theory: best test on T"
    axes.plot(slots, SlotRatios.of(theory).error(sending_share(theory), slots), color=BLACK, label=label)
    if message := scored.summary["message"]:
        axes.plot(message["slots"], message["xi_needed"], "x", color=RED, label="what the message needs")
    log_axis(axes, "x")
    axes.set(xlabel="Slots watched", ylabel="Total error ξ", ylim=(-0.03, 1.1))
    axes.legend(fontsize=7, loc="lower left")


def _best_at_each_receiver(scored: Scored) -> dict[str, DetectorSummary]:
    """With one receiver, every warden. With several, all their labels could not be read."""
    detectors, best = scored.summary["detectors"], dict[str, str]()
    for name in sorted(detectors, key=lambda name: float(np.nan_to_num(detectors[name]["xi"], nan=2))):
        best.setdefault(name.rpartition(": ")[0] or name, name)
    shown = (*best.values(), scored.summary["covertness"]["warden"])
    return {name: each for name, each in detectors.items() if name in shown}


def _errors(scored: Scored, axes: Axes) -> None:
    detectors = _best_at_each_receiver(scored)
    for place, (name, d) in enumerate(detectors.items()):
        colour = RED if name == scored.summary["covertness"]["warden"] else SKY
        axes.barh(place, d["xi"], xerr=np.abs([[d["xi"] - d["low"]], [d["high"] - d["xi"]]]), color=colour, height=0.6)
    axes.axvline(scored.summary["metrics"]["xi"]["theory"], color=BLACK, label="theory: the paper's radiometer")
    axes.set(
        yticks=range(len(detectors)),
        yticklabels=["\n".join(part[:16] for part in legible(name).rsplit(": ", 1)) for name in detectors],
        ylim=(1.1 * len(detectors) + 0.1, -0.6),
    )
    axes.tick_params(axis="y", labelsize=min(9, 170 / len(detectors)))
    axes.set(xlabel="Total error ξ; 1 is blind", xlim=(0, 1.08), position=(0.24, 0.135, 0.73, 0.83))
    axes.legend(loc="lower left")


def _rocs(scored: Scored, axes: Axes) -> None:
    for colour, name in zip(SERIES, _best_few(scored), strict=False):
        roc = scored.wardens[name].roc
        axes.plot(roc.false, roc.true, color=colour, label=legible(name))
    axes.plot([0, 1], [0, 1], color="grey", linestyle=":")
    axes.set(xlabel="False alarms α", ylabel="Detections 1 − β")
    axes.legend(loc="lower right", fontsize=7)
