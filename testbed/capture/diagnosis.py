"""The ways in which a capture's receiver is a weaker warden than the run was designed against.

`found` holds the columns of `SlotFinder`. A *fault* would inflate the wardens' errors, so a capture that has one cannot
show that covertness was met. A *weakness* is a fair property of the receiver, and gets only a note.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from analysis.storage.manifest import Capture
from configs.arrays import Columns, Reals
from configs.building import scenario_of
from configs.geometry import holds_mirror_band
from configs.schema import ModelSettings, Settings
from testbed.capture.slots import QUIET_SYMBOLS

# A fault must stand out by this many standard deviations, and be at least this large.
SURE = 5
LEAST_STEP_DB, LEAST_UNEVEN_DB, LEAST_EDGE_DB = 1.0, 0.2, 0.4
# Two receivers' noise is independent. This correlation, over this many slots, shows that it is one receiver's.
SAME_NOISE, LEAST_SHARED_SLOTS = 0.8, 50
DB = 10 / math.log(10)


def weaknesses(record: Capture, found: Columns, hears_its_noise: bool, model: ModelSettings) -> Iterator[str]:
    if record.scored_slots < 0.95 * record.covered_slots:
        lost = 1 - record.scored_slots / record.covered_slots
        yield f"Gaps or lost beacons cost {lost:.0%} of the slots that it covers."
    if record.noise_w > 2 * model.noise_w:
        yield (
            f"Its noise is {10 * math.log10(record.noise_w / model.noise_w):.0f} dB above model.noise_w, against Bob's "
            "signal. A receiver that hears better may catch Alice more often."
        )
    if not hears_its_noise:
        yield "Its noise is lost in its converter's steps, and so are the weakest slots. Raise the receiver's gain."
    if (clipped := float(np.mean(found["clipped"] > 0))) > 0.02:
        yield f"It clips in {clipped:.0%} of its slots, which still count. Lower the receiver's gain."
    if not 0.5 < (ratio := record.lambda_aw / model.mean_gain("aw")) < 2:
        yield (
            f"Against Bob, it hears Alice {10 * math.log10(ratio):+.0f} dB from the run's "
            "model.lambda_aw. Theory here is for what it hears."
        )


def unsteady_noise(found: Columns, rounding: float) -> str | None:
    """A fault, if the noise between slots changes, as it does with the gain. `rounding` is the converter's noise."""
    quiet = np.maximum(found["quiet"], rounding)
    if (count := len(quiet)) < 2:
        return None
    level, variance = np.log(quiet), float(special.polygamma(1, QUIET_SYMBOLS))  # Of the logarithm, for steady noise.
    place, step, sigmas = _largest_step(level)
    if sigmas > SURE and abs(DB * step) > LEAST_STEP_DB:
        return (
            f"Its noise changes by {DB * step:+.1f} dB near slot {found['slot'][place]:,}, as if its gain had been "
            "changed. Record with a fixed gain, or score the two parts of the file separately."
        )
    steady = math.log(QUIET_SYMBOLS) - float(special.digamma(QUIET_SYMBOLS))
    uneven = math.log(quiet.mean()) - float(level.mean()) - steady
    if uneven > SURE * math.sqrt((variance - 1 / QUIET_SYMBOLS) / count) + LEAST_UNEVEN_DB / DB:
        return (
            f"Its noise varies from slot to slot, by {DB * math.sqrt(max(level.var() - variance, 0)):.1f} dB RMS. Turn "
            "off its automatic gain control. If that is off, another transmitter is in the band: move radio.carrier_hz."
        )
    return None


def _largest_step(level: Reals) -> tuple[int, float, float]:
    """Where the mean changes most surely, by how much, and by how many standard deviations."""
    before = np.arange(1, len(level))
    weight = before * (len(level) - before) / len(level)
    steps = -np.cumsum(level - level.mean())[:-1] / weight
    place = int(np.argmax(steps**2 * weight))
    spread = max(float(np.std(np.diff(level))) / math.sqrt(2), math.sqrt(special.polygamma(1, QUIET_SYMBOLS)))
    # Noise in a few slots at either end is far from Gaussian, and so no sure sign.
    sigmas = abs(steps[place]) * math.sqrt(weight[place]) / spread if weight[place] > 5 else 0.0
    return place + 1, float(steps[place]), float(sigmas)


def trimmed_band(found: Columns) -> str | None:
    """A fault, if Bob's AN arrives weaker or stronger at the band's edges, which is where the timing leak shows."""
    heard, expected = found["edge_heard"], found["edge_expected"]
    if len(heard) < 10 or not expected.any():
        return None
    gain = heard.sum() / expected.sum()
    error = math.sqrt(np.sum((heard - gain * expected) ** 2)) / expected.sum()
    if abs(gain - 1) < SURE * error or abs(change_db := 20 * math.log10(max(gain, 1e-3))) < LEAST_EDGE_DB:
        return None
    return (
        f"Its filter changes the edges of the signal's band by {change_db:+.1f} dB, which blinds the wardens that look "
        "at symbol timing. Record with a wider filter, or tune nearer to the signal."
    )


def lacks_mirror_band(record: Capture, settings: Settings) -> str | None:
    """A fault, if the run's radios may have IQ images, and those lie outside the capture."""
    radio, scenario = settings.radio, scenario_of(settings)
    band = radio.offset_hz, radio.sample_rate_hz / radio.samples_per_symbol
    may_have_images = "leak.image" in scenario.read and "image" in scenario.wardens
    if not may_have_images or holds_mirror_band(record.sample_rate_hz, record.offset_hz - radio.offset_hz, *band):
        return None
    return (
        "It does not hold the mirror band, where the IQ images lie, which blinds the warden image. Tune to "
        f"{radio.carrier_hz / 1e6:g} MHz, and record at {radio.sample_rate_hz / 1e3:g} kS/s or more."
    )


def have_same_noise(first: Columns, second: Columns) -> bool:
    """Whether two captures were made from one receiver's samples."""
    _, *shared = np.intersect1d(first["slot"], second["slot"], assume_unique=True, return_indices=True)
    levels = [np.log(found["quiet"][rows] + 1e-300) for found, rows in zip((first, second), shared, strict=True)]
    if len(levels[0]) < LEAST_SHARED_SLOTS or not all(np.ptp(level) for level in levels):
        return False
    return bool(np.corrcoef(levels)[0, 1] > SAME_NOISE)
