"""Bob's meter: SINR = Q / mean|y − √Q x|² after cancellation, over the symbols x that the key lets him make."""

import numpy as np

from configs.arrays import Columns, Gains, Reals, Samples
from configs.schema import Settings
from nodes.coding.source import keyed_traffic
from nodes.phy.kernels import meter
from nodes.phy.slot_layout import SlotLayout
from nodes.receiver import canceller
from nodes.transport.messages import Blocks, RxBatch


class SinrEstimator:
    """With `taps` it fits the leakage and Alice's phase in each slot. Without, it trusts the pilot and her."""

    def __init__(self, settings: Settings) -> None:
        self.layout, self.wanted = SlotLayout(settings), float(np.sqrt(settings.model.point().q))
        self.taps = settings.bob.taps if settings.bob.receiver == "adaptive" else 0

    def read(self, heard: RxBatch, own: Samples) -> tuple[Columns, Blocks | None]:
        """`own` is what Bob sent in these slots. Shape: (slots, symbols)."""
        raise NotImplementedError

    def columns(self, error: Reals, gain: Gains) -> Columns:
        with np.errstate(divide="ignore"):
            return {"sinr": self.wanted**2 / error, "q_est": np.abs(gain) ** 2, "arrived": gain.real / self.wanted}


class TrafficReceiver(SinrEstimator):
    """For keyed traffic, of which he knows every symbol."""

    def __init__(self, settings: Settings, key: str) -> None:
        super().__init__(settings)
        self._traffic = keyed_traffic(settings, key)

    def read(self, heard: RxBatch, own: Samples) -> tuple[Columns, None]:
        y, x, start = heard.symbols, self._traffic(heard.slots), self.layout.data_start
        if not self.taps:
            return self.columns(*meter(y, own, self.layout.estimate_channel(y), x, self.wanted, start)), None
        error, gain, more = canceller.receive(y, own, x, self.wanted, start, self.taps)
        return self.columns(error, gain) | more, None
