"""The notes of `cipc cancel` on recordings that may not give the radio's true depth."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import signal

from configs.arrays import Gains, Reals
from nodes.receiver.leakage_jumps import BLOCK
from nodes.receiver.recorded_leakage import FITTED_SHARE, is_active, ratio_db

LEAST_FREQUENCIES = 100
# A frequency is outside the band where both spectra are this far down.
OUTSIDE_DB = -15


def doubts_of_the_signal(sent: Gains) -> Iterator[str]:
    x = sent[is_active(sent)]
    spectrum = np.abs(np.fft.fft((x - x.mean()) * np.hanning(len(x)))) ** 2
    if spectrum.sum() ** 2 / (spectrum @ spectrum) < LEAST_FREQUENCIES:
        yield "SENT holds only a few frequencies, which overstates the cancellation. Send wideband noise."
    fitted, scored = np.split(x, [int(FITTED_SHARE * len(x))])
    if abs(step_db := 10 * math.log10(scored.var() / fitted.var())) > 3:
        yield f"SENT's level changes by {step_db:+.0f} dB from the fitted part to the scored part. Keep one level."


def doubts_of_the_order(sent: Gains, heard: Gains, signals: dict[str, Gains]) -> Iterator[str]:
    """A radio adds noise and distortion outside the band, and squeezes the peaks. Neither sign may deny the other.

    Which order cancels better is no sign: an amplifier's inverse is often the easier to fit.
    """
    first, second = _spectrum_db(sent), _spectrum_db(heard)
    outside = (first < OUTSIDE_DB) & (second < OUTSIDE_DB)
    excess_db = float(np.median((first - second)[outside])) if outside.sum() > 8 else 0.0
    # Noise in SENT would limit the depth too. If it does not, that is SENT's own, and the receiver has filtered it out.
    is_noisier = excess_db > 3 and np.median(first[outside]) < 6 - ratio_db(signals["heard"], signals["linear"])
    expansion = _expansion(signals)
    if is_noisier and expansion > -0.1:
        sign = f"outside its band SENT has {excess_db:.0f} dB more noise than HEARD"
    elif expansion > 0.15 and excess_db > -3:
        sign = "HEARD has higher peaks than SENT, and an amplifier lowers them"
    else:
        return
    yield f"The files may be the other way round: {sign}. Check that SENT is the first."


def _spectrum_db(x: Gains) -> Reals:
    """Against its level within the band."""
    power = signal.welch(x - x.mean(), window="blackmanharris", return_onesided=False, detrend=False)[1]
    return np.asarray(10 * np.log10(power * power.sum() / (power @ power) + 1e-30))


def _expansion(signals: dict[str, Gains]) -> float:
    """The correlation of the linear canceller's residual with a gain that rises with the power."""
    copy = signals["heard"] - signals["linear"]
    power = np.abs(copy) ** 2
    rising = copy * (power - power @ power / power.sum())
    scale = np.linalg.norm(rising) * np.linalg.norm(signals["linear"])
    return float(np.vdot(rising, signals["linear"]).real / max(scale, 1e-300))


def doubts_of_the_radio(heard: Gains, signals: dict[str, Gains]) -> Iterator[str]:
    count = len(signals["heard"]) // BLOCK * BLOCK
    rest, whole = (signals[name][:count].reshape(-1, BLOCK) for name in ("nonlinear", "heard"))
    copy = whole - rest
    moved = np.vecdot(copy, rest) / np.maximum(np.vecdot(copy, copy).real, 1e-300)
    is_sound = ratio_db(signals["linear"], signals["nonlinear"]) > -1  # A fit that has gone astray mimics any fault.
    if is_sound and (gain_db := ratio_db(rest, rest - moved[:, None] * copy)) > 1:
        yield (
            f"The leakage's gain or phase moves during the recording. Fitting it again every {BLOCK} samples would "
            f"gain {gain_db:.1f} dB."
        )
    rails = np.abs(heard.view(float))
    if (clipped := float(np.mean(rails > 0.999 * rails.max()))) > 0.002:
        yield f"{clipped:.1%} of HEARD sits at its greatest value. If it clipped, lower the receive gain."
    if max(ratio_db(signals["heard"], signals[name]) for name in ("linear", "nonlinear")) > 90:
        yield "No radio cancels this deeply. Are these one recording, or a digital loopback?"
