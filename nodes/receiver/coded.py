"""Bob's receiver for the coded waveform, of which he knows only the reference symbols."""

import numpy as np

from configs.arrays import Columns, Samples
from configs.estimator import leakage_term_count
from nodes.coding.spreading import CodedWaveform
from nodes.phy.kernels import add_scaled
from nodes.phy.slot_layout import SlotLayout
from nodes.receiver import canceller
from nodes.receiver.sinr import Receiver, lag_of
from nodes.transport.messages import Blocks, RxBatch
from nodes.transport.specs import TrafficSpec


class CodedReceiver(Receiver):
    def __init__(self, traffic: TrafficSpec, layout: SlotLayout, q: float, taps: int | None) -> None:
        super().__init__(layout, q, taps)
        self._coded = CodedWaveform(traffic.key, traffic.block)

    def read(self, heard: RxBatch, own: Samples) -> tuple[Columns, Blocks | None]:
        rest, more = self._cancel(heard, own)
        plain = self._coded.despread(heard.slots, rest)
        references = plain[:, : self._coded.references].astype(complex)
        gain = references.mean(axis=1)
        expected = self.wanted * (np.exp(1j * np.angle(gain)) if self.taps else np.ones_like(gain))
        residual = references.var(axis=1, ddof=1)
        if self.taps:
            more["arrived"] = (np.abs(gain) ** 2 - residual / references.shape[1]) / self.wanted**2
            # The fit has swallowed one sample's worth of noise for each term, which would flatter the link.
            residual /= 1 - leakage_term_count(self.taps) / self.layout.n
        found, data = self._coded.decode(heard.slots, plain, expected)
        blocks = Blocks(first=heard.first, count=heard.count, found=found, data=data) if len(data) else None
        return self.columns(gain, residual) | more | {"crc_ok": found}, blocks

    def _cancel(self, heard: RxBatch, own: Samples) -> tuple[Samples, Columns]:
        layout, y = self.layout, heard.symbols
        if not self.taps:
            rest, data = (x[:, layout.data_start : layout.data_stop].copy() for x in (y, own))
            add_scaled(rest, data, -layout.estimate_channel(y))
            return rest, {}
        known = self._coded.known(heard.slots)
        rests, _, leaks = zip(
            *(canceller.cancel(*s, layout.data_start, self.taps) for s in zip(y, own, known, strict=True)), strict=True
        )
        lags = [lag_of(rest, x) for rest, x in zip(rests, known, strict=True)]
        return np.array(rests, np.complex64), {"leak": np.array(leaks), "lag": np.array(lags)}
