"""Bob's meter: SINR = Q / mean|y − √Q x|² after cancellation, over the symbols x that the key lets him make."""

from abc import ABC, abstractmethod

import numpy as np

from configs.arrays import Columns, Gains, Reals, Samples
from nodes.coding.source import keyed_traffic
from nodes.phy.kernels import meter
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

    def columns(self, error: Reals, gain: Gains) -> Columns:
        with np.errstate(divide="ignore"):
            return {"sinr": self.wanted**2 / error, "q_est": np.abs(gain) ** 2, "arrived": gain.real / self.wanted}


class TrafficReceiver(Receiver):
    """For keyed traffic, of which he knows every symbol."""

    def __init__(self, traffic: TrafficSpec, layout: SlotLayout, q: float, taps: int | None) -> None:
        super().__init__(layout, q, taps)
        self._traffic = keyed_traffic(traffic)

    def read(self, heard: RxBatch, own: Samples) -> tuple[Columns, None]:
        y, x, start = heard.symbols, self._traffic(heard.slots), self.layout.data_start
        if not self.taps:
            return self.columns(*meter(y, own, self.layout.estimate_channel(y), x, self.wanted, start)), None
        error, gain, more = receive(y, own, x, self.wanted, start, self.taps)
        return self.columns(error, gain) | more, None


def lag_of(rest: Gains, x: Samples) -> int:
    """How many symbols late the known symbols x come."""
    return int(np.argmax(np.abs(np.correlate(rest, x[LAGS:-LAGS])))) - LAGS


def receive(y: Samples, own: Samples, x: Samples, wanted: float, start: int, taps: int) -> tuple[Reals, Gains, Columns]:
    """As `kernels.meter`, after undoing Alice's phase. Shapes: y and own (slots, symbols), x (slots, n)."""
    count, n = x.shape
    error, leak, arrived = np.empty((3, count))
    gain, lag = np.empty(count, complex), np.empty(count, np.int64)
    for k in range(count):
        rest, gain[k], leak[k] = canceller.cancel(y[k], own[k], x[k], start, taps)
        noise = rest - gain[k] * x[k]
        # The fit has swallowed one sample's worth of noise for each term, which would flatter the link.
        floor = np.vdot(noise, noise).real / (n - 2 * taps - 2)
        energy = np.vdot(x[k], x[k]).real
        error[k] = floor + (abs(gain[k]) - wanted) ** 2 * energy / n
        arrived[k] = (abs(gain[k]) ** 2 - floor / energy) / wanted**2
        lag[k] = lag_of(rest, x[k])
    return error, gain, {"leak": leak, "lag": lag, "arrived": arrived}
