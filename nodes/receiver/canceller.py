"""Cancelling a radio's own leakage by least squares: its taps, its image and DC, and its amplifier's distortion."""

from functools import partial
from typing import NamedTuple

import numpy as np

from configs.arrays import Gains, Reals, Samples, Slots
from configs.geometry import CancellerFormat
from nodes.phy.band_filler import BandFiller
from nodes.phy.pulse_shaping import Modem, SymbolGrid
from nodes.phy.slot_layout import SlotLayout
from nodes.receiver.shifted_terms import ShiftedTerms
from nodes.specs.programs import CancellerSpec

# At this many samples a symbol, no third-order product aliases into the band.
OVERSAMPLING = 4
# The series that a slot's terms are cut from. Each distortion has two: on the symbols, and between them.
HEARD, KNOWN, CONSTANT, OWN, IMAGE, BETWEEN, DISTORTIONS = range(7)


def distortions(x: np.ndarray) -> list[np.ndarray]:
    """What an amplifier adds to x: the third order, the fifth, and the third with its envelope late and early."""
    power = x.real**2 + x.imag**2
    return [x * power, x * power**2, x * np.roll(power, 1), x * np.roll(power, -1)]


def solve(gram: Gains, projections: Gains) -> Gains:
    """The weights of a least-squares fit. A term may be all zeros, as the AN is at Pb = 0."""
    loaded = gram.copy()
    loaded.flat[:: len(gram) + 1] = (1 + 1e-10) * gram.diagonal() + 1e-100
    return np.asarray(np.linalg.solve(loaded, projections))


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
        self._filler = BandFiller(spec.fill_secret, layout) if spec.format.is_filled else None
        self._terms = ShiftedTerms([*_leakage_delays(spec.format), (KNOWN, 0), (HEARD, 0)], layout.data_start, layout.n)
        self._terms.lay(CONSTANT, np.ones(layout.length, np.complex64))

    def cancel(self, heard: Samples, own: Samples, slots: Slots, pb: Reals, known: Samples) -> list[Cancelled]:
        """Alice's `known` symbols are fitted along with the leakage, or her power would spoil the fit.

        Shapes: heard and own (slots, symbols), known (slots, n).
        """
        fills = self._filler.for_symbols(own, slots, pb) if self._filler else [None] * len(own)
        found = []
        for y, sent, fill, x in zip(heard, own, fills, known, strict=True):
            self._lay_leakage(sent, fill)
            self._terms.lay(KNOWN, np.asarray(x, np.complex64), self._layout.data_start)
            self._terms.lay(HEARD, y)
            found.append(self._fit(y[self._layout.data_start : self._layout.data_stop]))
        return found

    def terms_at(self, pb: Reals) -> Reals:
        """Those that take part in each slot's fit. Without AN, only the constant does."""
        return np.where(pb > 0, self.format.terms, 1)

    def _lay_leakage(self, own: Samples, fill: Samples | None) -> None:
        form, terms = self.format, self._terms
        if form.is_filled or form.is_nonlinear:
            first, sent = self._modem.shape(own, SymbolGrid(0.0, OVERSAMPLING, 0.0), fill)
            matched = partial(self._modem.match, start=-first, step=OVERSAMPLING / 2, count=2 * len(own))
        if form.is_filled:
            own, between = matched(sent).reshape(-1, 2).T
            terms.lay(BETWEEN, between)
        terms.lay(OWN, own)
        terms.lay(IMAGE, own.conj())
        if form.is_nonlinear:
            scaled = sent / max(float(np.abs(sent).max()), 1e-30)  # Unscaled, a fifth power could overflow.
            for k, distortion in enumerate(distortions(scaled)):
                for half, series in enumerate(matched(distortion).reshape(-1, 2).T[: form.distortion_taps[k]]):
                    terms.lay(DISTORTIONS + 2 * k + half, series)

    def _fit(self, y: Samples) -> Cancelled:
        products = self._terms.gram()
        gram, projections, energy = products[:-1, :-1], products[:-1, -1], products[-1, -1].real
        weights = solve(gram, projections)
        leak = self._terms.combine(weights[:-1])
        excess = self._linear_excess(energy, gram, projections, weights) if self.format.is_nonlinear else 1.0
        return Cancelled(y - leak, complex(weights[-1]), float(np.vdot(leak, leak).real / len(y)), excess)

    def _linear_excess(self, energy: float, gram: Gains, projections: Gains, weights: Gains) -> float:
        kept, n = [*range(self.format.linear_terms), -1], self._layout.n
        linear = solve(gram[np.ix_(kept, kept)], projections[kept])
        # Each term swallows one sample's worth of noise, whether or not it has anything to fit.
        before = (energy - np.vdot(projections[kept], linear).real) / (n - len(kept))
        after = (energy - np.vdot(projections, weights).real) / (n - len(weights))
        return float(before / after) if after > 0 else 1.0


def _leakage_delays(form: CancellerFormat) -> list[tuple[int, int]]:
    """Each term's series, and its place against the data in symbols. The linear ones come first."""

    def around(taps: int) -> range:
        return range(-(taps // 2), taps - taps // 2)

    linear = [(series, tap) for series in (OWN, IMAGE) for tap in around(form.taps)]
    linear += [(CONSTANT, 0), *((BETWEEN, tap) for tap in around(form.between_taps))]
    return linear + [
        (DISTORTIONS + 2 * k + tap % 2, tap // 2) for k, taps in enumerate(form.distortion_taps) for tap in around(taps)
    ]
