"""What a reader should know before quoting a run's numbers."""

import math

import numpy as np

from analysis.metrics.counts import signal_is_missing
from analysis.scoring.summary import RunSummary
from configs.arrays import Table
from configs.geometry import is_adaptive
from configs.schema import Settings


def advise(settings: Settings, summary: RunSummary, rows: Table) -> list[str]:
    notes = _about_design(settings, summary["metrics"]["xi"]["theory"]) + _about_pilot(settings)
    if signal_is_missing(rows):
        notes.insert(0, "Under half of Alice's signal reached Bob. Do not quote outage or ect: his meter is fooled.")
    if summary["metrics"]["outage"]["limit"] == 1 and not settings.alice.muted:
        notes.append("Nothing can get through: R is above the capacity at this Q.")
    if summary["verdict"] == "inconclusive":
        notes.append(_about_length(summary))
    notes += _about_radios(settings, summary) + _about_leaks(settings, rows)
    for name, detector in summary["detectors"].items():
        if detector["auc"] < 0.4 and summary["valid_slots"] >= 1000:
            notes.append(f"The warden {name} scores Alice's slots low. A higher score should mean more suspicion.")
    if settings.air.interference:
        notes.append("Theory leaves out the interference.")
    if rows and (marks := len(np.unique(rows["segment"]))) > 1:
        notes.append(
            f"This run was resumed, and is in {marks} segments that may differ. The column segment marks them."
        )
    if settings.air.reciprocity < 1:
        notes.append("Theory assumes perfect reciprocity, and air.reciprocity is below 1.")
    return notes


def _about_design(settings: Settings, xi: float) -> list[str]:
    point, notes = settings.model.point(), []
    if settings.alice.muted:
        notes.append("Alice is muted, as a control: theory here is that of a blind warden and a dead link.")
    elif xi < 0.5:
        notes.append(f"This point is hardly covert: in theory Willie's total error is only {xi:.2g}.")
    if point.phi == 0 and math.isclose(point.rate, math.log2(1 + point.q / point.noise_b), rel_tol=1e-6):
        notes.append("With phi = 0 the best rate is the capacity, which half of all finite slots miss. Set model.rate.")
    return notes


def _about_radios(settings: Settings, summary: RunSummary) -> list[str]:
    notes = []
    if not settings.radio.is_loopback and settings.radio.calibration == "off":
        notes.append("Calibration is off: the powers here rest on nominal gains, and may be far out.")
    if summary["valid_slots"] < 0.95 * summary["slots"]:
        notes.append("Over 5% of the slots were lost. Lower the sample rate, or raise radio.buffer.")
    if summary["health"] and summary["health"]["clipped_slots"] > 0.02 * summary["slots"]:
        notes.append("Over 2% of the slots clipped, which theory leaves out. They still count.")
    if settings.air.fading == "doppler":
        notes.append("Theory assumes fresh estimates. Under Doppler fading they have aged when they are used.")
    return notes


def _about_leaks(settings: Settings, rows: Table) -> list[str]:
    notes = []
    on = [f"leak.{name}" for name, value in settings.leak if value]
    if settings.alice.waveform == "plain-qpsk":
        on.append("plain QPSK")
    if on:
        notes.append(f"Switched on: {', '.join(on)}. Theory knows only the paper's radiometer, and no leak.")
    if "tone" in rows and not rows["sent"].all():
        share = (rows["tone"][~rows["sent"]] > math.log(100)).mean()
        notes.append(f"Willie finds Alice's tone in {share:.0%} of her silent slots, where chance would give 1%.")
    return notes


def _about_length(summary: RunSummary) -> str:
    reaches = [(m["high"] - m["low"]) / m["margin"] for m in summary["metrics"].values()]
    if any(math.isnan(reach) for reach in reaches):
        return "Some metrics had no slots to count."
    if max(reaches) <= 1:
        return "An interval straddles the margin. More slots would decide it."
    needed = float(f"{summary['valid_slots'] * max(reaches) ** 2:.2g}")
    return f"The intervals are too wide for the margin: about {needed:,.0f} slots would narrow them to half of it."


def _about_pilot(settings: Settings) -> list[str]:
    point, energy = settings.model.point(), settings.bob.pilot_power * settings.frame.pilot
    worst = max(point.noise_a / point.lambda_ab, point.noise_w / point.lambda_bw)
    # Bob's error in h_bb leaves Pb σb² / energy behind, which must be small beside his other interference.
    residue = point.pb_max * point.noise_b / (point.noise_b + point.phi * point.pb_max * point.lambda_bb)
    if energy < 200 * residue and not is_adaptive(settings):
        return ["Theory assumes that Bob's estimate of his leakage is perfect. At this pb_max, raise bob.pilot_power."]
    if energy >= 3e4 * worst:
        return []
    snr_db = 10 * math.log10(energy / worst)
    return [f"Theory assumes perfect channel estimates, and the pilot gives {snr_db:.0f} dB. Raise bob.pilot_power."]
