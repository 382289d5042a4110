"""Bob's cancellers on a recording of what any radio sent, and one of what it heard."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from configs.arrays import Flags, Gains
from nodes.receiver.canceller import OVERSAMPLING, distortions, solve

TAPS = 32
DISTORTION_TAPS = (17, 5, 3, 3)
MIXED_TAPS = 5
FITTED_SHARE = 0.7
# Samples at each end that filters cannot get right.
EDGE = 64
# A stretch of this length is silent if it has under this share of the strongest ones' power.
ACTIVITY_SAMPLES, SILENCE = 32, 0.005


class Alignment(NamedTuple):
    """`heard` comes `delay` samples after `sent`. `is_mirrored` says that one of them has I and Q swapped."""

    delay: int
    is_mirrored: bool


def align(sent: Gains, heard: Gains) -> Alignment:
    """By the peak of their correlation."""
    sent, heard = sent - sent.mean(), heard - heard.mean()
    plain, mirrored = (np.abs(signal.correlate(heard, x, method="fft")) for x in (sent, sent.conj()))
    is_mirrored = bool(mirrored.max() > 1.5 * plain.max())
    return Alignment(int(np.argmax(mirrored if is_mirrored else plain)) - len(sent) + 1, is_mirrored)


def is_active(sent: Gains) -> Flags:
    """Where there is a signal. Silence has no leakage, and would count its noise against the cancellers."""
    mean, square = (ndimage.uniform_filter1d(each, ACTIVITY_SAMPLES) for each in (sent, np.abs(sent) ** 2))
    power = square - np.abs(mean) ** 2  # A DC offset is no signal.
    return np.asarray(power > SILENCE * np.quantile(power, 1 - ACTIVITY_SAMPLES / len(sent)))


class Model(NamedTuple):
    """The samples in which something was sent, at their `places`. The first `linear` of the `terms` are linear.

    Shapes: terms (terms, samples), and the others (samples,).
    """

    terms: Gains
    linear: int
    heard: Gains
    places: np.ndarray


def model_of(sent: Gains, heard: Gains) -> Model:
    """The two are aligned, and of one length."""
    x, count = (sent - sent.mean()) / sent.std(), len(sent) - 2 * EDGE
    linear = leakage_terms(x, EDGE, count, TAPS)
    terms = np.concatenate([linear, *(delayed(each, EDGE, count, taps) for each, taps in _distortions(x))])
    active = np.flatnonzero(is_active(sent)[EDGE:-EDGE])
    return Model(terms[:, active], len(linear), (heard - heard.mean())[active + EDGE], active + EDGE)


def cancel(model: Model, part: range) -> dict[str, Gains]:
    """The end of this part of the recording without its DC, and what each canceller leaves when fitted on its start."""
    inside = slice(*np.searchsorted(model.places, [part.start, part.stop]))
    y, terms = model.heard[inside], model.terms[:, inside]
    split = int(FITTED_SHARE * len(y))
    conjugate = terms[:, :split].conj()
    gram, projections = conjugate @ terms[:, :split].T, conjugate @ y[:split]
    left = {"heard": y[split:] - y[split:].mean()}
    for name, used in (("linear", model.linear), ("nonlinear", len(terms))):
        left[name] = y[split:] - solve(gram[:used, :used], projections[:used]) @ terms[:used, split:]
    return left


def ratio_db(before: Gains, after: Gains) -> float:
    first, second = (max(float(np.vdot(x, x).real), 1e-300) for x in (before, after))
    return 10 * math.log10(first / second)


def delayed(x: Gains, start: int, count: int, taps: int) -> Gains:
    """`x[start : start + count]` at each of some delays around 0. Shape: (taps, count)."""
    padded = np.concatenate([np.zeros(taps, complex), x, np.zeros(taps)])
    first = start + taps - taps // 2
    return sliding_window_view(padded, count)[first : first + taps]


def leakage_terms(own: Gains, start: int, count: int, taps: int) -> Gains:
    """A radio's own signal at each tap, their conjugates, and a constant. Shape: (2 taps + 1, count)."""
    taken = delayed(own, start, count, taps)
    return np.concatenate([taken, taken.conj(), np.ones((1, count))])


def _distortions(x: Gains) -> list[tuple[Gains, int]]:
    """Each with its taps. An amplifier works between the samples too, and a digital limiter only on them."""
    between = distortions(signal.resample(x, OVERSAMPLING * len(x)))[:2]
    analogue = zip((signal.resample(each, len(x)) for each in between), DISTORTION_TAPS, strict=False)
    # A signal that straddles the carrier also mixes with its image and with DC. Bob's own lies clear of both.
    power = np.abs(x) ** 2
    mixed = [(each, MIXED_TAPS) for each in (x.conj() * power, x**3, x**2, power + 0j)]
    return [*zip(distortions(x), DISTORTION_TAPS, strict=True), *analogue, *mixed]
