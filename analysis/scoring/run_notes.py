"""What a reader should know before quoting a run's numbers."""

import math
from collections.abc import Iterator

import numpy as np

from analysis.metrics.correlation import Correlation
from analysis.metrics.counts import signal_is_missing
from analysis.metrics.intervals import Estimate
from analysis.metrics.precision import widest
from analysis.migration import note_on_meter
from analysis.scoring.causes import causes, needed_pilot_power, pilot_advice
from analysis.scoring.covertness import covertness_notes, design_notes, target_notes
from analysis.scoring.idle_settings import Use, idle_notes, unread_params_notes
from analysis.scoring.room import room_notes
from analysis.scoring.sinr import sinr_notes
from analysis.scoring.summary import RunSummary
from analysis.scoring.verdict import could_be_broken
from analysis.storage.columns import Rows
from analysis.storage.manifest import Manifest
from analysis.theory.outage import needed_sinr
from configs.building import scenario_of
from configs.laws.fading import LINKS
from configs.schema import MAX_SLOTS, Settings

# The share of the noise that Bob can bear at R, beyond which Alice's own is worth a note.
TOLERABLE_SELF_NOISE = 0.1

# The fading laws with a part that never moves.
STEADY = ("static", "rician")


def run_notes(
    manifest: Manifest, summary: RunSummary, rows: Rows, correlation: Correlation, faults: dict[str, str]
) -> list[str]:
    """The weightiest first. `faults` says of each warden that could not be scored why not."""
    given = manifest.as_calibrated()
    use = Use(
        "iq",
        recorded=manifest.recorded or manifest.scenario.plays_recordings,
        monitored=manifest.monitored,
        designed=manifest.optimal_q or manifest.optimal_rate,
        sends_file=manifest.file is not None or bool(manifest.captures and given.message.bytes),
        measures_willie=bool(manifest.radios and (manifest.radios.calibration or {}).get("willie_measured")),
        keyed=not manifest.seeds,
    )
    notes = list(_about_willie(manifest, summary))
    if signal_is_missing(rows, summary["q"]):
        notes.append("Under half of Alice's signal reached Bob, on average.")
    if not given.willie.strongest and manifest.scenario.has_warden:
        notes.append("willie.strongest = false leaves out wardens that apply, so covertness cannot be called met.")
    notes += [*sinr_notes(summary["sinr"]), *causes(given, summary, rows)]
    notes += covertness_notes(summary["covertness"], given)
    if manifest.optimal_q:
        notes += design_notes(given, given.frame.n)
    notes += target_notes(given, manifest.optimal_q)
    if (target := given.model.target_xi) and (best := summary["covertness"])["xi_high"] < target:
        notes.append(
            f"This run misses model.target_xi = {target:g}: the warden {best['warden']} has xi = {best['xi']:.3f}."
        )
    notes += idle_notes([manifest.settings], use) + unread_params_notes(given, given.tables.params_read)
    notes += _about_precision(given, summary)
    notes += _about_design(given, summary)
    if given.bob.pilot_power < needed_pilot_power(given) and not any(pilot_advice(given) in note for note in notes):
        notes.append(f"Theory assumes perfect channel estimates, and this pilot is weak. {pilot_advice(given)}")
    notes += _about_message(manifest, summary)
    if summary["verdict"] == "inconclusive" and not manifest.is_one_message:
        notes.append(_about_length(summary, correlation))
    return [
        *notes,
        *(f"The calibration warns. {text}" for text in (manifest.radios.warnings if manifest.radios else ())),
        *room_notes(given, summary),
        *_about_radios(manifest.settings, summary, bool(manifest.captures)),
        *_about_coherence(manifest, summary),
        *_about_leaks(given, rows),
        *_about_wardens(summary, faults),
        *_about_channel(given),
        *_about_history(manifest, rows),
    ]


def _about_willie(manifest: Manifest, summary: RunSummary) -> Iterator[str]:
    if not manifest.scenario.has_warden:
        yield "This run had no Willie, so covertness was not measured. The verdict is for the link alone."
    for capture in manifest.captures:
        yield from (f"{capture.name}: {fault} Until then, covertness cannot be called met." for fault in capture.faults)
        yield from (f"{capture.name}: {note}" for note in capture.notes)
    if manifest.captures and summary["emissions"]:
        yield "The warden emissions is the run's own Willie. A capture is searched only for her slots."
    if summary["emissions"] and manifest.scenario.radios and manifest.settings.jammer.is_on:
        yield "Beside a jammer, the warden emissions looks only for Alice's probes: its tone and noise are like hers."
    scenario, settings = manifest.scenario, manifest.settings
    is_array = sum(scenario.nodes[name].antennas for name in scenario.taking("listens")) > 1
    if is_array and settings.noise_sources and not scenario.measures_gains and settings.air.fading in STEADY:
        yield (
            "The directions from which the antennas hear Alice and the noise are one draw, and may happen to be "
            "alike. Try other values of run.seed before you quote what several antennas or wardens gain."
        )
    if len(manifest.captures) > 1:
        yield (
            f"The wardens are scored on the {summary['valid_slots']:,} slots that all the captures hold, and the six "
            f"metrics are for {manifest.captures[0].name}. Each capture has a report of its own under captures/."
        )


def _about_design(settings: Settings, summary: RunSummary) -> Iterator[str]:
    point, xi, ect = settings.model.point(), summary["metrics"]["xi"]["theory"], summary["metrics"]["ect"]
    if settings.alice.is_silent:
        state = "absent" if settings.alice.absent else "muted"
        yield f"Alice is {state}, as a control: theory here is that of a blind warden and a dead link."
        return
    if xi < 0.5:
        yield f"This point is hardly covert: in theory Willie's total error is only {xi:.2g}."
    if (
        point.phi == 0
        and not settings.model.target_block_error
        and math.isclose(point.rate, math.log2(1 + point.q / point.noise_b), rel_tol=1e-6)
    ):
        yield "With phi = 0 the best rate is the capacity, which half of all finite slots miss. Set model.rate."
    if settings.model.target_block_error == 0.5:  # R then sits on the capacity, where the limit is all or nothing.
        return
    if summary["metrics"]["outage"]["limit"] == 1:
        yield "Nothing can get through: R is above the capacity at this Q."
    if ect["theory"] > 1.05 * ect["limit"] + 1e-3 * point.rate:
        yield (
            f"At this n, the noise in Bob's estimate of the SINR lifts ect to {ect['theory']:.3g} in theory, from a "
            f"limit of {ect['limit']:.3g}. No code could deliver that. Raise frame.n to {4 * settings.frame.n:,}."
        )


def _about_message(manifest: Manifest, summary: RunSummary) -> Iterator[str]:
    if not (message := summary["message"]):
        return
    if message["verdict"] == "violated" and not manifest.settings.message.xi:
        yield "Nothing here was designed to hide a whole message. Set message.xi for that."
    if summary["verdict"] == "inconclusive":
        yield (
            "One message has too few slots for a verdict against theory. For that, leave out message.xi, and either "
            "leave out --send or set message.delivery = 1."
        )


def _about_precision(settings: Settings, summary: RunSummary) -> Iterator[str]:
    if (precision := settings.run.precision) is None or summary["status"] != "complete":
        return
    width = widest({name: Estimate(m["measured"], m["low"], m["high"]) for name, m in summary["metrics"].items()})
    if width > precision:
        needed = float(f"{1.2 * summary['slots'] * (min(width, 1) / precision) ** 2:.2g}")
        yield (
            f"run.precision = {precision:g} was not reached: the widest interval is {width:.2g}. "
            f"Raise run.slots to about {needed:,.0f}."
        )


def _about_length(summary: RunSummary, correlation: Correlation) -> str:
    needed, metrics = summary["slots_needed"], summary["metrics"]
    if needed is None:
        return "Some metrics have no slots to count, and more slots would not change that."
    if summary["valid_slots"] < correlation.least_slots:
        return (
            f"A fade here lasts {correlation.coherence:,.0f} slots or more, and the run holds too few to give "
            f"intervals. Set run.slots to at least {needed:,}."
        )
    for name, broken in (("xi", "Willie did no better than a blind warden"), ("outage", "Nothing got through to Bob")):
        if (
            could_be_broken(name, metrics[name])
            and metrics[name]["high"] - metrics[name]["low"] < metrics[name]["margin"]
        ):
            told = f"{broken}, where theory's {name} is {metrics[name]['theory']:.4g}. Telling the two apart takes"
            if needed <= summary["slots"]:
                return f"{told} about {needed:,} slots, which this run has: so something is broken."
            return f"{told} about {needed:,} slots."
    if needed > MAX_SLOTS:
        return "No run is long enough for a verdict: theory here is too close to a blind warden or a dead link."
    return f"There are too few slots for a verdict. About {needed:,} slots should give one."


def _about_radios(settings: Settings, summary: RunSummary, is_capture: bool) -> Iterator[str]:
    if (scenario := scenario_of(settings)).sounding and scenario.sounding.file == "off":
        yield "Calibration is off: the powers here rest on nominal gains, and may be far out."
    if scenario.radios and settings.model.scheme == "fixed" and not settings.bob.has_an:
        yield (
            "This scheme needs nothing from Bob. On radios he still sends a beacon and a pilot in every frame, from "
            "which the others take their timing, and so Willie knows when each slot is."
        )
    # Nothing is asked of the radios where they set these themselves.
    sources = {} if scenario.nodes["bob"].phi is None else summary["sources"] or {}
    if not settings.bob.has_an:
        sources = {name: source for name, source in sources.items() if name not in ("phi", "lambda_bb")}
    if "phi" in sources and sources["phi"]["emulated"] > 0 and sources["phi"]["measured"] >= 0:
        phi = sources["phi"]
        yield f"Bob's radio gave phi = {phi['measured']:.2g}. The rest of {phi['used']:.2g} is noise that he adds."
    for name, source in sources.items():
        if name not in (
            "cancellation_db",
            *(("noise_w", "lambda_aw", "lambda_jw") if is_capture else ()),
        ) and not math.isclose(source["used"], source["asked"], rel_tol=0.2):
            key = ("jammer." if name.startswith("lambda_j") else "model.") + name
            yield f"{key} is {source['asked']:.3g}, but the radios give {source['used']:.3g}, which theory uses."
    if summary["valid_slots"] < 0.95 * summary["slots"] and not is_capture:
        key = "radio.alice.buffer" if settings.radio.alice.buffer else "radio.buffer"
        yield (
            f"Over 5% of the slots were lost. Lower radio.sample_rate_hz, or raise {key} to "
            f"{2 * settings.radio.buffer_of('alice'):,}, which doubles the age of Alice's pilot."
        )
    if summary["health"] and summary["health"]["clipped_slots"] > 0.02 * summary["slots"] and not is_capture:
        yield "Over 2% of the slots clipped, which theory leaves out. They still count."


def _about_coherence(manifest: Manifest, summary: RunSummary) -> Iterator[str]:
    """The calibration's own limit suits the presets. A longer slot or a higher rate needs a steadier carrier."""
    if not manifest.radios:
        return
    radio, n, error_hz = (
        manifest.settings.radio,
        manifest.settings.frame.n,
        manifest.radios.measured("carrier_error_hz"),
    )
    turn = 2 * math.pi * error_hz * n * radio.samples_per_symbol / radio.sample_rate_hz
    if (excess := turn**2 / 12 * float(needed_sinr(summary["rate"])) / TOLERABLE_SELF_NOISE) > 1:
        left_out = "" if scenario_of(manifest.settings).measures_gains else " that theory leaves out"
        yield (
            f"Alice's carrier is {error_hz:.1f} Hz off at Bob, which over a slot of this length is noise to him"
            f"{left_out}. Shorten frame.n to {max(int(n / math.sqrt(excess)), 256):,}."
        )


def _about_leaks(settings: Settings, rows: Rows) -> Iterator[str]:
    if leaks := scenario_of(settings).leaks:
        yield f"Switched on: {', '.join(leaks)}. Theory knows only the paper's radiometer, and no leak."
    if "tone" in rows and not rows["sent"].all():
        share = (rows["tone"][~rows["sent"]] > math.log(100)).mean()
        yield f"Willie finds Alice's tone in {share:.0%} of her silent slots, where chance would give 1%."


def _about_wardens(summary: RunSummary, faults: dict[str, str]) -> Iterator[str]:
    for name, detector in summary["detectors"].items():
        if detector["auc"] < 0.4 and summary["valid_slots"] >= 1000:
            yield f"The warden {name} scores Alice's slots low. A higher score should mean more suspicion."
    for fault in dict.fromkeys(faults.values()):
        name, *others = (name for name in faults if faults[name] == fault)
        alike = f" The same goes for {', '.join(others)}." if others else ""
        yield f"The warden {name} {fault}, and is not scored.{alike} Until then, covertness cannot be called met."


def _about_channel(settings: Settings) -> Iterator[str]:
    if settings.air.fading == "doppler":
        yield (
            "Theory assumes fresh estimates. Under Doppler fading they have aged when they are used. So has the "
            "radiometer's. The warden newest-pilot uses the pilots on either side of the data."
        )
    if settings.air.fading == "trace" and (trace := settings.tables.trace):
        if (laps := settings.run.slots / len(trace.of("ab"))) > 1.5:
            yield (
                f"The trace has {len(trace.of('ab')):,} slots, so a run of this length plays it {laps:,.0f} times. "
                "The intervals are for this trace, and not for the place where it was measured."
            )
        yield from trace_notes(settings)
    if settings.air.interference:
        steady = "whatever is steady in " if scenario_of(settings).measures_gains else ""
        yield f"Theory leaves out {steady}air.interference."
    if settings.air.reciprocity < 1:
        yield "Theory assumes perfect reciprocity, and air.reciprocity is below 1."


def trace_notes(settings: Settings) -> Iterator[str]:
    """The links that a trace lacks, which also shows a misspelt name, and the mean gains of those that it has."""
    if not (trace := settings.tables.trace):
        return
    if borrowed := [f"g_{link}" for link in LINKS if link not in trace.links]:
        yield f"The trace has no column {', '.join(borrowed)}. Each takes another link's gains, from a random start."
    if len(trace.links) > 1:
        means = ", ".join(f"model.lambda_{link} = {settings.model.mean_gain(link):.4g}" for link in trace.links)
        yield f"The trace's links are played at the mean gains {means}."


def _about_history(manifest: Manifest, rows: Rows) -> Iterator[str]:
    if manifest.edited:
        yield (
            f"Since the recorded run, these files of its wardens have changed: {', '.join(manifest.edited)}. "
            "The figures here are for the changed ones."
        )
    if manifest.slots_against_q:
        yield note_on_meter(manifest.slots_against_q)
    if rows and (marks := len({mark for chunk in rows["segment"].chunks() for mark in np.unique(chunk)})) > 1:
        yield f"This run was resumed, and is in {marks} segments that may differ. The column segment marks them."
