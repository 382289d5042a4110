"""Bob's SINR, from the gain `a` with which Alice's symbols arrive and the power N of all else after cancellation.

A Bob who fits her phase has |a|² / N. One who trusts it has max(Re a, 0)² / (N + (Im a)²).
"""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from configs.arrays import Columns, Gains, Reals, Samples, Slots
from nodes.coding.source import keyed_traffic
from nodes.phy.kernels import fit_gain
from nodes.phy.slot_layout import SlotLayout
from nodes.specs.programs import BobSpec
from nodes.transport.messages import Blocks, RxBatch

if TYPE_CHECKING:
    from nodes.receiver.canceller import Cancelled, SlotCanceller
    from nodes.receiver.slips import SlipWatch

LAGS = 8


class Receiver(ABC):
    """With a canceller it fits the leakage and Alice's gain in each slot. Without, it trusts the pilot and her.

    Under a power rule that does not land at Q, it fits the whole of her gain either way.
    """

    def __init__(self, spec: BobSpec, layout: SlotLayout) -> None:
        self.layout, self.wanted, self.lands_at_q = layout, float(np.sqrt(spec.point.q)), spec.lands_at_q
        self.canceller: SlotCanceller | None = None
        if spec.canceller:
            from nodes.receiver import canceller  # Its kernels take time to load.

            self.canceller = canceller.SlotCanceller(spec.canceller, layout)
        self.watch: SlipWatch | None = None
        if spec.slips:
            from nodes.receiver import slips

            self.watch = slips.SlipWatch(spec.slips)
        self.fits_phase = bool(self.canceller) or not self.lands_at_q

    @abstractmethod
    def read(self, heard: RxBatch, own: Samples, pb: Reals) -> tuple[Columns, Blocks | None]:
        """Bob's columns, and any blocks that he decodes. `own` is what he sent. Shapes: (slots, symbols), (slots,)."""

    def columns(self, gain: Gains, residual: Reals, gain_error: Reals) -> Columns:
        """From his estimates of `a` and N in each slot, and the variance of the first. Shapes: (slots,)."""
        power = np.abs(gain) ** 2
        trusting = np.maximum(gain.real, 0) ** 2, residual + gain.imag**2
        signal, noise = (power, residual) if self.fits_phase else trusting
        sinr = signal / np.maximum(noise, np.finfo(np.float32).tiny)  # An invalid slot holds only zeros.
        arrived = (power - gain_error) / self.wanted**2 if self.fits_phase else gain.real / self.wanted
        return {"sinr": sinr, "q_est": power, "phase": np.angle(gain), "residual": residual, "arrived": arrived}

    def leakage_columns(self, numbers: Slots, slots: "list[Cancelled]", known: Samples) -> Columns:
        """What the canceller found in each slot, which the watch for slips is shown too. Shape: known (slots, n)."""
        if self.watch:
            self.watch.hear(numbers, np.array([slot.rest for slot in slots]), known)
        lags = [lag_of(slot.rest, x) for slot, x in zip(slots, known, strict=True)]
        columns: Columns = {"leak": np.array([slot.leak for slot in slots]), "lag": np.array(lags)}
        if self.canceller and self.canceller.format.is_nonlinear:
            columns["linear_excess"] = np.array([slot.linear_excess for slot in slots])
        return columns


class TrafficReceiver(Receiver):
    """For keyed traffic, of which he knows every symbol."""

    def __init__(self, spec: BobSpec, layout: SlotLayout) -> None:
        super().__init__(spec, layout)
        self._traffic = keyed_traffic(spec.traffic)

    def read(self, heard: RxBatch, own: Samples, pb: Reals) -> tuple[Columns, None]:
        y, x, layout = heard.symbols, self._traffic(heard.slots), self.layout
        if not self.canceller:
            leak = layout.estimate_channel(y)
            gain, residual = self._fit_gain(y, own, leak, x)
            return self.columns(gain, residual, residual / layout.n), None
        slots = self.canceller.cancel(y, own, heard.slots, pb, x)
        gain = np.array([slot.gain for slot in slots])
        noise = np.array([slot.rest for slot in slots]) - gain[:, None] * x
        # The fit has swallowed one sample's worth of noise for each term, which would flatter the link.
        residual = np.vecdot(noise, noise).real / (layout.n - self.canceller.terms_at(pb) - 1)
        return self.columns(gain, residual, residual / np.vecdot(x, x).real) | self.leakage_columns(
            heard.slots, slots, x
        ), None

    def _fit_gain(self, y: Samples, own: Samples, leak: Gains, x: Samples) -> tuple[Gains, Reals]:
        start, guess = self.layout.data_start, np.full(len(y), self.wanted)
        if not self.lands_at_q:  # Fit twice: the sums lose precision unless the guess is near her gain.
            guess = fit_gain(y, own, leak, x, guess, start)[0].real.copy()
        return fit_gain(y, own, leak, x, guess, start)


def lag_of(rest: Gains, x: Samples) -> int:
    """How many symbols late the known symbols x come."""
    return int(np.argmax(np.abs(np.correlate(rest, x[LAGS:-LAGS])))) - LAGS
