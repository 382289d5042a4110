"""Why a run disagrees with theory, from its slots, and what to set."""

import math
from collections.abc import Iterator

import numpy as np

from analysis.metrics.counts import aimed_at, residual_of, subset
from analysis.metrics.histogram import Histogram, median
from analysis.scoring.room import ageing_advice
from analysis.scoring.summary import RunSummary
from analysis.storage.columns import LazyColumn, Rows, lazy, mapped
from analysis.storage.spool import spooled
from analysis.theory.outage import needed_sinr
from configs.building import scenario_of
from configs.estimator import SinrEstimator
from configs.gain_advice import gain_advice
from configs.laws_in_use import power_rule
from configs.schema import Settings

# A cause is named if by itself it opens this share of the gap to theory.
TELLING_SHARE = 0.25
# The median of the square of a Gaussian with unit variance.
MEDIAN_SQUARE = 0.455


def needed_pilot_power(settings: Settings) -> float:
    """The least `bob.pilot_power` at which the errors of all three nodes' estimates are lost in the margin."""
    point = settings.model.point()
    energy = 3e4 * max(point.noise_a / point.lambda_ab, point.noise_w / point.lambda_bw)
    if not scenario_of(settings).canceller and settings.bob.has_an:
        # The error in Alice's phase is noise to Bob, and so is the error in his own leakage.
        energy = max(energy, 1000 * float(needed_sinr(point.rate)) * point.noise_a / point.lambda_ab)
        floor = point.noise_b + point.phi * point.pb_max * point.lambda_bb
        energy = max(energy, 200 * point.pb_max * point.noise_b / floor)
    return energy / settings.frame.pilot


def pilot_advice(settings: Settings) -> str:
    """What to set the pilot to, in a sentence."""
    now, needed = (10 * math.log10(power) for power in (settings.bob.pilot_power, needed_pilot_power(settings)))
    target = math.ceil(needed) if needed > now else round(now) + 10
    return f"Raise bob.pilot_power from {now:.0f} dB to at least {target} dB."


def causes(settings: Settings, summary: RunSummary, rows: Rows) -> list[str]:
    """A note for each cause that the slots show. `settings` hold any calibrated values."""
    wrong = {name for name, metric in summary["metrics"].items() if metric["verdict"] == "disagrees"}
    if not wrong:
        return []
    found = list(_clipping(settings, rows, bool(summary["captures"])))
    if drift := settings.air.gain_drift_db_per_min:
        found.append(f"Every gain moves {drift:+g} dB a minute. Set air.gain_drift_db_per_min = 0, or shorten the run.")
    is_taken_out = scenario_of(settings).sounding and settings.radio.calibration != "off"
    if (error_db := settings.air.gain_error_db) and not is_taken_out:
        found.append(f"Alice's transmitter is {error_db:+g} dB from what she takes it for. Set air.gain_error_db = 0.")
    if wrong & {"outage", "ect"} and (rows["pa"] > 0).any():
        found += _at_bob(settings, summary, subset(rows, rows["pa"] > 0))
    if wrong & {"alpha", "beta", "xi"}:
        found += _at_willie(settings, rows)
    if wrong & {"p_c", "ect"}:
        found += _in_alices_estimates(settings, rows)
    if not found:
        return [
            f"The slots show no cause for the disagreement in {', '.join(sorted(wrong))}: not Alice's power or phase, "
            "the pilot's noise, Bob's residual, Willie's floor, or clipping."
        ]
    return [f"Cause: {text}" for text in found]


def _at_bob(settings: Settings, summary: RunSummary, hers: Rows) -> Iterator[str]:
    """The outage of Alice's slots is worked out again with each suspect as measured, and the others as in theory."""
    point, outage, estimator = (
        settings.model.point(),
        summary["metrics"]["outage"],
        SinrEstimator.of(settings, settings.frame.n),
    )
    size, wanted = (spooled(np.sqrt(power)) for power in (hers["q_est"], aimed_at(hers)))
    residual = spooled(residual_of(hers, point.q))
    phase = spooled(hers["phase"]) if "phase" in hers and not estimator.fits_phase else mapped(np.zeros_like, size)
    leakage = point.phi * hers["pb"] * hers.get("g_bb", point.lambda_bb)
    if "jammer_power" in hers:
        leakage = leakage + hers["jammer_power"] * hers.get("g_jb", settings.jammer.lambda_jb)
    expected = spooled(point.noise_b + leakage + estimator.self_noise * wanted**2)
    excess = (residual / expected).mean()
    as_expected = expected if "g_bb" in hers else residual / excess

    def alone(size: LazyColumn = wanted, phase: LazyColumn | float = 0.0, residual: LazyColumn = as_expected) -> float:
        sinr = np.maximum(size * np.cos(phase), 0) ** 2 / (residual + (size * np.sin(phase)) ** 2)
        return lazy(sinr < needed_sinr(point.rate)).mean()

    without = alone()

    def effect(with_it: float) -> str:
        """A suspect's effect on the outage, or nothing if it explains under TELLING_SHARE of the gap."""
        gap = outage["measured"] - outage["theory"]
        if (with_it - without) * gap <= TELLING_SHARE * gap**2:
            return ""
        return f"By itself it takes the outage from {without:.3f} to {with_it:.3f}."

    if settings.bob.wrong_key:
        yield "Bob has the wrong key, so all of Alice's signal is noise to him. Set bob.wrong_key = false."
        return
    errors = []
    if of_power := effect(alone(size=size)):
        low, high = 20 * np.log10(np.maximum(Histogram.of(size / wanted).quantile([0.1, 0.9]), 1e-15))
        aim = "Q" if power_rule(settings).lands_at_q else "her aim"
        errors.append(
            f"Alice's power error: four slots in five land {low:+.1f} to {high:+.1f} dB from {aim}. {of_power}"
        )
    if of_phase := effect(alone(phase=phase)):
        spread = math.degrees(math.sqrt((phase**2).mean()))
        errors.append(f"Alice's phase error: {spread:.3g}° root mean square. {of_phase}")
    if errors:
        yield " ".join([*errors, *_behind_her_errors(settings, hers, bool(of_phase))])
    if of_residual := effect(alone(residual=residual)):
        found = f"Bob's residual: {10 * math.log10(excess):+.1f} dB against theory."
        yield f"{found} {of_residual} {_behind_residual(settings, summary)}"


def _behind_her_errors(settings: Settings, hers: Rows, phase_matters: bool) -> Iterator[str]:
    point, air, scenario = settings.model.point(), settings.air, scenario_of(settings)
    # The variances that the noise in her pilot, and in Bob's own estimate, give each rail of her gain over her aim.
    from_pilot = point.noise_a / (settings.bob.pilot_power * settings.frame.pilot * hers["g_ab_est"]) / 2
    from_bob = residual_of(hers, point.q) / (aimed_at(hers) * SinrEstimator.of(settings, settings.frame.n).symbols) / 2
    error = hers["phase"] if phase_matters else np.sqrt(hers["q_est"] / aimed_at(hers)) - 1
    if median(error**2 / (from_pilot + from_bob)) < 2 * MEDIAN_SQUARE and median(from_pilot / from_bob) > 0.5:
        yield f"The pilot's noise accounts for that: the pilot is too weak. {pilot_advice(settings)}"
        return
    if air.reciprocity < 1:
        yield f"The two directions differ: air.reciprocity is {air.reciprocity:g}, where theory has 1."
    if air.fading == "doppler":
        lead, least = scenario.lead, scenario.least_lead
        shorter = f", or frame.lead from {lead} to {least}" if lead > least else ""
        yield f"Her pilot has aged. Lower air.doppler to {min(0.01 / (lead + 0.5), air.doppler / 2):.2g}{shorter}."
    if air.saturation and air.saturation < 20 * max(settings.bob.pilot_power, min(point.pa_max, 10 * point.q)):
        yield "An amplifier compresses the pilot or her signal. Keep both 13 dB below air.saturation."
    if scenario.measures_gains and lazy(np.log(hers["q_est"] / aimed_at(hers) + 1e-300)).std() > 0.1:
        yield ageing_advice(settings)
    elif scenario.sounding:
        yield "The radios' gains are not as calibrated. Let them warm up, and run cipc calibrate again."
    if phase_matters:
        yield "With bob.receiver = adaptive, Bob fits her phase."


def _behind_residual(settings: Settings, summary: RunSummary) -> str:
    if (stages := summary["cancellation"]) and stages.get("nonlinear", stages["linear"])["limit"] == "distortion":
        better = "" if "nonlinear" in stages else "Set bob.canceller = nonlinear. "
        return f"His amplifier distorts. {better}Each 3 dB off model.pb_max takes 9 dB off the distortion."
    air = settings.air
    if air.gain_drift_db_per_min:
        return "His gain has moved since the start."
    radio, shorter = settings.radio, max(settings.frame.n // 4, 256)
    if (added := 2 * math.radians(air.synthesiser_deg) ** 2) > settings.model.phi / 10:
        lower = math.degrees(math.sqrt(settings.model.phi / 20))
        return f"Phase jitter adds up to {added:.2g} to phi. Lower air.synthesiser_deg to {lower:.2g}."
    if air.phase_noise_hz * settings.frame.n * radio.samples_per_symbol / radio.sample_rate_hz > 0.005:
        return f"Her phase wanders within a slot. Lower air.phase_noise_hz, or frame.n to {shorter}."
    if air.interference:
        return f"He hears air.interference too. Lower air.interference_power to {settings.model.noise_b / 100:.2g}."
    if not scenario_of(settings).canceller and settings.bob.pilot_power < needed_pilot_power(settings):
        return f"He takes his leakage from the pilot, which is too weak. {pilot_advice(settings)}"
    if settings.leak.tone or settings.leak.late_start:
        return "Part of Alice's signal is noise to him. Set leak.tone = 0 and leak.late_start = 0."
    if not scenario_of(settings).canceller:
        return "Her signal is not the one that he expects."
    taps = settings.bob.taps
    changing = f"If his leakage or her signal changes within a slot, shorten frame.n to {shorter}."
    return changing if taps == 32 else f"If his leakage outlasts his {taps} taps, set bob.taps = 32. {changing}"


def _at_willie(settings: Settings, rows: Rows) -> Iterator[str]:
    point, silent = settings.model.point(), ~rows["sent"]
    g_bw = rows.get("g_bw", rows["g_bw_est"])
    noise = point.noise_w / (settings.bob.pilot_power * settings.frame.pilot)
    if "g_bw" in rows:
        error = median(np.abs(rows["g_bw_est"] / g_bw - 1))
    else:
        error = median(np.sqrt(MEDIAN_SQUARE * 2 * noise / g_bw))
    if error > 0.015 and settings.bob.has_an:
        found = f"Willie's estimate of g_bw, and so his threshold, is off by {error:.0%} in the median slot."
        if error < 2 * median(np.sqrt(MEDIAN_SQUARE * 2 * noise / g_bw) + noise / g_bw):
            yield f"{found} The pilot's noise accounts for that: the pilot is too weak. {pilot_advice(settings)}"
        else:
            yield f"{found} The pilot's noise is too small for that: the gain has moved since, or the pilot clipped."
    expected = rows.get("noise_w", point.noise_w) + rows["pb"] * g_bw
    if "jammer_power" in rows:
        expected = expected + rows["jammer_power"] * rows.get("g_jw", settings.jammer.lambda_jw)
    floor = median((rows["t"] / expected)[silent]) if silent.any() else 1.0
    # With only his noise to hide her, a small share of T's own scatter moves both errors.
    tolerance = 0.02 if settings.bob.has_an or settings.has_random_floor else 0.05 / math.sqrt(settings.frame.n)
    if abs(floor - 1) > max(tolerance, 1 / settings.frame.n):
        yield (
            f"In Alice's silent slots Willie hears {10 * math.log10(max(floor, 1e-15)):+.2f} dB against his noise "
            "and what hides her. Something else is on the air, such as air.interference or leak.tone, or his gain "
            "has moved."
        )
    if (hers := rows["pa"] > 0).any() and "g_ab" in rows:
        due = mapped(power_rule(settings).power, rows["g_ab"][hers])
        if due.any() and abs((ratio := median(rows["pa"][hers][due > 0] / due[due > 0])) - 1) > 0.1:
            yield f"Alice's power is {10 * math.log10(ratio):+.1f} dB against her rule's for g_ab, in the median slot."


def _in_alices_estimates(settings: Settings, rows: Rows) -> Iterator[str]:
    point = settings.model.point()
    ratio = rows["g_ab_est"].mean() / (rows["g_ab"].mean() if "g_ab" in rows else point.lambda_ab)
    if abs(ratio - 1) > 0.03:
        found = f"Alice's estimates of g_ab are {10 * math.log10(ratio):+.1f} dB against the gain, on average."
        is_weak = settings.bob.pilot_power < needed_pilot_power(settings)
        yield f"{found} The pilot's noise adds to them. {pilot_advice(settings)}" if is_weak else found


def _clipping(settings: Settings, rows: Rows, is_capture: bool) -> Iterator[str]:
    if "opening" not in rows:
        return
    levels = {"alice": rows["g_ab_est"], "bob": rows["leak"]}
    scenario = scenario_of(settings)
    if scenario.has_warden and not (scenario.radios["willie"].stream or is_capture):  # A capture has a note of its own.
        levels["willie"] = lazy(np.maximum(rows["t"], rows["tau"]))
    for role in levels:
        if (share := (rows[f"clipped_{role}"] > 0).mean()) > 0.02:
            # Clipping sets in at about the level that this share of slots passes.
            onset, top = Histogram.of(levels[role]).quantile([1 - share, 0.998])
            more_db = max(math.ceil(10 * math.log10(top / max(onset, 1e-30))), 3)
            if not scenario.sounding:
                remedy = f"Raise air.full_scale to {10 * math.log10(settings.air.full_scale) + more_db:.0f} dB."
            else:
                remedy = gain_advice(scenario.radios[role], "rx", -more_db, f"ask for {more_db} dB less power")
            yield f"Clipping at {role}'s radio, in {share:.0%} of the slots. {remedy}"
