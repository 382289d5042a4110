"""One capture as a Willie: whether it is of this run, and what his noise and gains are."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.storage.manifest import Capture
from analysis.storage.run_reader import Run
from configs.arrays import Columns, Flags
from configs.building import scenario_of
from configs.building.medium_refusals import band_problem
from configs.errors import BadInput
from configs.schema import Settings
from nodes.capture.baseband import Baseband
from nodes.programs.referee import LEAST_JAMMING, Referee
from nodes.recordings import open_recording
from nodes.recordings.recording import Recording
from testbed.capture import diagnosis
from testbed.capture.slots import OF_FRAME, SlotFinder

log = logging.getLogger(__name__)

# Bob's AN is surely in a slot that matches it this well. Chance gives that once in 160,000 slots.
SURE_MATCH = 12
LEAST_MATCHED_SHARE = 0.2


@dataclass(frozen=True)
class Source:
    """A capture as the user gave it. What is None is to come from the file."""

    path: Path
    name: str
    form: str | None
    sample_rate_hz: float | None
    centre_hz: float | None


@dataclass(frozen=True)
class Hearing:
    """`samples` is the file of the `heard` slots, which `scale` takes to the model's units.

    `columns` are those of the run's slot table that the capture changes, apart from Willie's own. `found` are
    those of `SlotFinder`.
    """

    record: Capture
    samples: Path
    heard: Flags
    scale: float
    columns: Columns
    found: Columns


def hear(source: Source, run: Run, settings: Settings, referee: Referee, samples: Path) -> Hearing:
    """Raises BadInput, which names the capture, unless it holds slots of this run."""
    radio = settings.radio
    with open_recording(source.path, source.form) as recording:
        rate_hz, centre_hz, notes = _tuning_of(source, recording, settings)
        if problem := band_problem(settings, rate_hz, centre_hz):
            raise BadInput(f"{source.path} {problem} Check --sample-rate and --centre.")
        finder = SlotFinder(
            run, settings, Baseband(recording, rate_hz, radio.sample_rate_hz / radio.samples_per_symbol), centre_hz
        )
        log.info(f"Searching {source.name}: {recording.samples / rate_hz:,.1f} s of samples.")
        try:
            finder.write(samples, referee)
        except BadInput as error:
            raise BadInput(str(error) if str(source.path) in str(error) else f"{source.path} {error}") from None
    if refusal := _refusal(finder, run):
        raise BadInput(" ".join([f"{source.path} {refusal}", *notes]))
    found, tuning = finder.columns, finder.scanner.tuning
    assert tuning
    if centre_hz and abs(error_hz := tuning.offset_hz - finder.expected_hz(centre_hz)) > finder.doubt_hz:
        notes.append(
            f"The signal lay {error_hz / 1e3:+.0f} kHz from where a centre of {centre_hz / 1e6:g} MHz puts it, and was "
            "scored there. Check --centre."
        )
    rounding = recording.encoding.step**2 / 6 * radio.sample_rate_hz / radio.samples_per_symbol / rate_hz
    calm = _between_bursts(found, run)
    noise = max(float(calm["quiet"].mean()), rounding, 1e-30)
    power_scale, alice_share = _scales(found, run, noise, source)
    heard = np.zeros(run.slots, bool)
    heard[found["slot"]] = True
    covered = int(run.table["valid"][found["slot"][0] : found["slot"][-1] + 1].sum())
    record = Capture(
        name=source.name,
        file=str(source.path.absolute()),
        format=recording.format,
        sample_rate_hz=rate_hz,
        offset_hz=tuning.offset_hz,
        clock_ppm=1e6 * (finder.follower.clock - 1),
        swapped=tuning.swapped,
        covered_slots=covered,
        scored_slots=len(found["slot"]),
        noise_dbfs=10 * math.log10(noise),
        noise_w=max(noise * power_scale, 1e-9),
        lambda_aw=max(alice_share * run.manifest.as_calibrated().model.mean_gain("aw"), 1e-9),
        lambda_jw=_jammers_gain(found, run, power_scale),
        notes=notes,
    )
    hears_its_noise = noise > 2 * rounding
    faults = (
        diagnosis.unsteady_noise(calm, max(rounding, 1e-30)) if hears_its_noise else None,
        diagnosis.trimmed_band(found) if scenario_of(settings).nodes["willie"].samples_per_symbol > 1 else None,
        diagnosis.lacks_mirror_band(record, settings),
    )
    record.faults = [fault for fault in faults if fault]
    record.notes += diagnosis.weaknesses(record, found, hears_its_noise, run.manifest.as_calibrated().model)
    columns = _columns(found, run, power_scale, alice_share, record.lambda_jw)
    return Hearing(record, samples, heard, math.sqrt(power_scale), columns, found)


def _tuning_of(source: Source, recording: Recording, settings: Settings) -> tuple[float, float | None, list[str]]:
    """Its rate, its centre if that is known, and notes. What the user gave wins over the file."""
    notes = list(recording.notes)
    given = (
        ("--sample-rate", source.sample_rate_hz, recording.sample_rate),
        ("--centre", source.centre_hz, recording.centre_hz),
    )
    for flag, typed, stated in given:
        if typed and stated and not math.isclose(typed, stated, rel_tol=1e-9):
            notes.append(f"It states {stated:,.0f} Hz, and {flag} {typed:,.0f} was used in its place.")
    if not (rate_hz := source.sample_rate_hz or recording.sample_rate):
        rate_hz = settings.radio.sample_rate_hz
        notes.append(
            f"It states no rate, so the run's {rate_hz:,.0f} samples a second were assumed. See --sample-rate."
        )
    return rate_hz, source.centre_hz or recording.centre_hz, notes


def _refusal(finder: SlotFinder, run: Run) -> str | None:
    other = f"is a capture of another run than {run.folder}, or of its calibration:"
    if finder.columns:
        # Beacons may have no tag, and a tag may repeat by chance.
        matched = finder.columns["bob"][run.table["pb"][finder.columns["slot"]] > 0] > SURE_MATCH
        if len(matched) and matched.mean() < LEAST_MATCHED_SHARE:
            return f"{other} its frames do not hold the noise that Bob sent. Or that is too weak in it to be seen."
        return None
    if finder.scanner.tuning:
        return "holds frames of this run, but no whole slot with its pilot. Record for longer."
    if finder.scanner.other_beacons:
        return f"{other} Bob's beacons in it are not this run's."
    return (
        "holds none of Bob's beacons, and so nothing to score. Check that it was made during the run, with neither too "
        "little gain nor clipping, and that --format, --sample-rate and --centre are right."
    )


def _between_bursts(found: Columns, run: Run) -> Columns:
    """Without the slots that the run marked as hit, and their neighbours. Any other burst makes the noise unsteady."""
    if "interfered" not in run.table:
        return found
    is_calm = np.convolve(run.table["interfered"], np.ones(3))[1:-1][found["slot"]] == 0
    return {name: column[is_calm] for name, column in found.items()} if is_calm.any() else found


def _scales(found: Columns, run: Run, noise: float, source: Source) -> tuple[float, float]:
    """What takes powers to the model's units, where Bob's mean gain is the run's. And Alice's gain over the run's."""
    settings, rows = run.manifest.as_calibrated(), {name: column[found["slot"]] for name, column in run.table.items()}
    # Emulated gains are known slot by slot, which spares the means the luck of the fading.
    is_known = bool(run.manifest.scenario.passes)
    g_bw, g_aw = (rows[f"g_{link}"] if is_known else settings.model.mean_gain(link) for link in ("bw", "aw"))
    gain = float(found["pilot"].mean()) - noise / (settings.bob.pilot_power * settings.frame.pilot)
    if gain <= 0:
        raise BadInput(
            f"{source.path} holds Bob's beacons, but his pilots are lost in its noise. Raise the receiver's gain."
        )
    power_scale, hers = float(np.mean(g_bw)) / gain, rows["pa"] > 0
    if not hers.any():
        return power_scale, 1.0
    return power_scale, power_scale * float(np.sum(found["alice"][hers] / rows["pa"][hers]) / np.sum(g_aw * hers))


def _jammers_gain(found: Columns, run: Run, power_scale: float) -> float | None:
    """Its mean, if the run had a jammer."""
    if "jammer_power" not in run.table:
        return None
    mean, power = run.manifest.as_calibrated().jammer.lambda_jw, run.table["jammer_power"][found["slot"]]
    expected = power * (run.table["g_jw"][found["slot"]] if run.manifest.scenario.passes else mean)
    return max(mean * power_scale * float(found["jammer"].sum() / max(expected.sum(), 1e-30)), 1e-9)


def _columns(found: Columns, run: Run, power_scale: float, alice_share: float, lambda_jw: float | None) -> Columns:
    def spread(values: np.ndarray, empty: float) -> np.ndarray:
        column = np.full(run.slots, empty, values.dtype)
        column[found["slot"]] = values
        return column

    columns = {f"{name}_willie": spread(found[name], 0 if name == "clipped" else np.nan) for name in OF_FRAME}
    columns |= {f"{name}_willie": np.zeros(run.slots, np.int64) for name in ("overflows", "underflows", "realignments")}
    columns["late_willie"] = np.zeros(run.slots, bool)
    pa = run.table["pa"][found["slot"]]
    columns["g_aw_est"] = spread(power_scale * found["alice"] / np.where(pa > 0, pa, np.nan), np.nan)
    if lambda_jw:
        power, jammer = run.table["jammer_power"][found["slot"]], run.manifest.as_calibrated().jammer
        is_loud = power >= LEAST_JAMMING * jammer.power_max
        columns["g_jw_est"] = spread(power_scale * found["jammer"] / np.where(is_loud, power, np.nan), np.nan)
        columns |= {"g_jw": lambda_jw / jammer.lambda_jw * run.table["g_jw"]} if run.manifest.scenario.passes else {}
    if run.manifest.scenario.passes:
        columns |= {"g_aw": alice_share * run.table["g_aw"], "g_bw": run.table["g_bw"]}
    return columns
