"""Cancelling a radio's own leakage by least squares: its taps, its image and DC, and its amplifier's distortion."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from configs.arrays import Gains, Reals, Samples, Slots
from nodes.phy.band_filler import BandFiller
from nodes.phy.pulse_shaping import Modem, SymbolGrid
from nodes.phy.slot_layout import SlotLayout
from nodes.transport.specs import CancellerSpec

# At this many samples a symbol, no third-order product aliases into the band.
OVERSAMPLING = 4


def delayed(x: Samples | Gains, start: int, count: int, taps: int) -> Gains:
    """`x[start : start + count]` at each of some delays around 0. Shape: (taps, count)."""
    padded = np.concatenate([np.zeros(taps, complex), x, np.zeros(taps)])
    first = start + taps - taps // 2
    return sliding_window_view(padded, count)[first : first + taps]


def leakage_terms(own: Samples | Gains, start: int, count: int, taps: int) -> Gains:
    """A radio's own signal at each tap, their conjugates, and a constant. Shape: (2 taps + 1, count)."""
    taken = delayed(own, start, count, taps)
    return np.concatenate([taken, taken.conj(), np.ones((1, count))])


def distortions(x: np.ndarray) -> list[np.ndarray]:
    """What an amplifier adds to x: the third order, the fifth, and the third with its envelope late and early."""
    power = x.real**2 + x.imag**2
    return [x * power, x * power**2, x * np.roll(power, 1), x * np.roll(power, -1)]


def solve(gram: Gains, projections: Gains) -> Gains:
    """The weights of a least-squares fit. A term may be all zeros, as the AN is at Pb = 0."""
    return np.asarray(np.linalg.solve(gram + np.diag(1e-10 * gram.diagonal().real + 1e-100), projections))


class Cancelled(NamedTuple):
    """One slot's data without the leakage, the gain of the known symbols in it, and the leakage's power.

    `linear_excess` is the power that the linear terms alone would have left, over that which all have left.
    """

    rest: Gains
    gain: complex
    leak: float
    linear_excess: float


class SlotCanceller:
    """Bob's, behind a front end. It is fitted afresh in each slot."""

    def __init__(self, spec: CancellerSpec, layout: SlotLayout) -> None:
        self.format, self._layout, self._modem = spec.format, layout, Modem(OVERSAMPLING)
        self._filler = BandFiller(spec.fill_seed, layout) if spec.format.is_filled else None

    def cancel(self, heard: Samples, own: Samples, slots: Slots, pb: Reals, known: Samples) -> list[Cancelled]:
        """Alice's `known` symbols are fitted along with the leakage, or her power would spoil the fit.

        Shapes: heard and own (slots, symbols), known (slots, n).
        """
        fills = self._filler.for_symbols(own, slots, pb) if self._filler else [None] * len(own)
        data = heard[:, self._layout.data_start : self._layout.data_stop].astype(complex)
        return [self._fit(data[k], self._terms(own[k], fills[k]), known[k]) for k in range(len(data))]

    def _terms(self, own: Samples, fill: Samples | None) -> list[Gains]:
        """The linear ones come first."""
        form, start, n = self.format, self._layout.data_start, self._layout.n
        if not (form.is_filled or form.is_nonlinear):
            return [leakage_terms(own, start, n, form.taps)]
        first, sent = self._modem.shape(own, SymbolGrid(0.0, OVERSAMPLING, 0.0), fill)

        def half_symbols(samples: Samples | Gains) -> Samples:
            return self._modem.match(samples.astype(np.complex64), -first, OVERSAMPLING / 2, 2 * len(own))

        linear = half_symbols(sent)
        terms = [leakage_terms(linear[::2] if form.is_filled else own, start, n, form.taps)]
        terms.append(delayed(linear[1::2], start, n, form.between_taps))
        if form.is_nonlinear:
            scaled = sent / max(float(np.abs(sent).max()), 1e-30)  # Or a fifth power could overflow.
            for distortion, taps in zip(distortions(scaled), form.distortion_taps, strict=True):
                terms.append(delayed(half_symbols(distortion), 2 * start, 2 * n, taps)[:, ::2])
        return terms

    def _fit(self, y: Gains, leakage: list[Gains], x: Samples) -> Cancelled:
        terms = np.concatenate([*leakage, x[None]])
        conjugate = terms.conj()
        gram, projections = conjugate @ terms.T, conjugate @ y
        weights = solve(gram, projections)
        leak = weights[:-1] @ terms[:-1]
        excess = self._linear_excess(y, gram, projections, weights) if self.format.is_nonlinear else 1.0
        return Cancelled(y - leak, complex(weights[-1]), float(np.vdot(leak, leak).real / len(x)), excess)

    def _linear_excess(self, y: Gains, gram: Gains, projections: Gains, weights: Gains) -> float:
        kept, energy = [*range(self.format.linear_terms), -1], np.vdot(y, y).real
        linear = solve(gram[np.ix_(kept, kept)], projections[kept])
        # Each term swallows one sample's worth of noise, whether or not it has anything to fit.
        before = (energy - np.vdot(projections[kept], linear).real) / (len(y) - len(kept))
        after = (energy - np.vdot(projections, weights).real) / (len(y) - len(weights))
        return float(before / after) if after > 0 else 1.0
