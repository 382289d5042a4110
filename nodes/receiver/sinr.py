"""Bob's SINR, from the gain `a` with which Alice's symbols arrive and the power N of all else after cancellation.

A Bob who fits her phase has |a|² / N. One who trusts it has max(Re a, 0)² / (N + (Im a)²).
"""

from abc import ABC, abstractmethod

import numpy as np

from configs.arrays import Columns, Gains, Reals, Samples
from configs.estimator import leakage_term_count
from nodes.coding.source import keyed_traffic
from nodes.phy.kernels import fit_gain
from nodes.phy.slot_layout import SlotLayout
from nodes.receiver import canceller
from nodes.transport.messages import Blocks, RxBatch
from nodes.transport.specs import TrafficSpec

LAGS = 8


class Receiver(ABC):
    """With `taps` it fits the leakage and Alice's phase in each slot. Without, it trusts the pilot and her."""

    def __init__(self, layout: SlotLayout, q: float, taps: int | None) -> None:
        self.layout, self.wanted, self.taps = layout, float(np.sqrt(q)), taps

    @abstractmethod
    def read(self, heard: RxBatch, own: Samples) -> tuple[Columns, Blocks | None]:
        """Bob's columns, and any blocks that he decodes. `own` is what he sent. Shape: (slots, symbols)."""

    def columns(self, gain: Gains, residual: Reals) -> Columns:
        """From his estimates of `a` and N in each slot. Shapes: (slots,)."""
        power = np.abs(gain) ** 2
        signal, noise = (power, residual) if self.taps else (np.maximum(gain.real, 0) ** 2, residual + gain.imag**2)
        sinr = signal / np.maximum(noise, np.finfo(np.float32).tiny)  # An invalid slot holds only zeros.
        arrived = gain.real / self.wanted
        return {"sinr": sinr, "q_est": power, "phase": np.angle(gain), "residual": residual, "arrived": arrived}


class TrafficReceiver(Receiver):
    """For keyed traffic, of which he knows every symbol."""

    def __init__(self, traffic: TrafficSpec, layout: SlotLayout, q: float, taps: int | None) -> None:
        super().__init__(layout, q, taps)
        self._traffic = keyed_traffic(traffic)

    def read(self, heard: RxBatch, own: Samples) -> tuple[Columns, None]:
        y, x, start = heard.symbols, self._traffic(heard.slots), self.layout.data_start
        if not self.taps:
            return self.columns(*fit_gain(y, own, self.layout.estimate_channel(y), x, self.wanted, start)), None
        gain, residual, more = receive(y, own, x, self.wanted, start, self.taps)
        return self.columns(gain, residual) | more, None


def lag_of(rest: Gains, x: Samples) -> int:
    """How many symbols late the known symbols x come."""
    return int(np.argmax(np.abs(np.correlate(rest, x[LAGS:-LAGS])))) - LAGS


def receive(y: Samples, own: Samples, x: Samples, wanted: float, start: int, taps: int) -> tuple[Gains, Reals, Columns]:
    """As `kernels.fit_gain`, with the leakage fitted too. Shapes: y and own (slots, symbols), x (slots, n)."""
    count, n = x.shape
    residual, leak, arrived = np.empty((3, count))
    gain, lag = np.empty(count, complex), np.empty(count, np.int64)
    for k in range(count):
        rest, gain[k], leak[k] = canceller.cancel(y[k], own[k], x[k], start, taps)
        noise = rest - gain[k] * x[k]
        # The fit has swallowed one sample's worth of noise for each term, which would flatter the link.
        residual[k] = np.vdot(noise, noise).real / (n - leakage_term_count(taps) - 1)
        arrived[k] = (abs(gain[k]) ** 2 - residual[k] / np.vdot(x[k], x[k]).real) / wanted**2
        lag[k] = lag_of(rest, x[k])
    return gain, residual, {"leak": leak, "lag": lag, "arrived": arrived}
