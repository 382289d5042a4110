"""Bob's cancellers on a recording of what any radio sent, and one of what it heard."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from configs.arrays import Gains
from nodes.receiver.canceller import OVERSAMPLING, delayed, distortions, leakage_terms, solve

TAPS = 32
DISTORTION_TAPS = (17, 5, 3, 3)
MIXED_TAPS = 5
FITTED_SHARE = 0.7
# Samples at each end that filters cannot get right.
EDGE = 64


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


def cancel(sent: Gains, heard: Gains) -> dict[str, Gains]:
    """The last part of `heard` without its DC, and what each canceller leaves of it when fitted on the first part.

    The two are aligned, and of one length.
    """
    x, count = (sent - sent.mean()) / sent.std(), len(sent) - 2 * EDGE
    linear = leakage_terms(x, EDGE, count, TAPS)
    terms = np.concatenate([linear, *(delayed(each, EDGE, count, taps) for each, taps in _distortions(x))])
    y, split = (heard - heard.mean())[EDGE:-EDGE], int(FITTED_SHARE * count)
    conjugate = terms[:, :split].conj()
    gram, projections = conjugate @ terms[:, :split].T, conjugate @ y[:split]
    left = {"heard": y[split:] - y[split:].mean()}
    for name, used in (("linear", len(linear)), ("nonlinear", len(terms))):
        left[name] = y[split:] - solve(gram[:used, :used], projections[:used]) @ terms[:used, split:]
    return left


def _distortions(x: Gains) -> list[tuple[Gains, int]]:
    """Each with its taps. An amplifier works between the samples too, and a digital limiter only on them."""
    between = distortions(signal.resample(x, OVERSAMPLING * len(x)))[:2]
    analogue = zip((signal.resample(each, len(x)) for each in between), DISTORTION_TAPS, strict=False)
    # A signal that straddles the carrier also mixes with its image and with DC. Bob's own lies clear of both.
    power = np.abs(x) ** 2
    mixed = [(each, MIXED_TAPS) for each in (x.conj() * power, x**3, x**2, power + 0j)]
    return [*zip(distortions(x), DISTORTION_TAPS, strict=True), *analogue, *mixed]
