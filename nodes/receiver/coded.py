"""Bob's receiver for the coded waveform, of which he knows only the reference symbols."""

import numpy as np

from configs.arrays import Columns, Samples
from configs.schema import Settings
from nodes.coding.spreading import CodedWaveform
from nodes.phy.kernels import add_scaled
from nodes.receiver import canceller
from nodes.receiver.sinr import SinrEstimator
from nodes.transport.messages import Blocks, RxBatch


class CodedReceiver(SinrEstimator):
    def __init__(self, settings: Settings, key: str) -> None:
        super().__init__(settings)
        self._coded = CodedWaveform(key, settings)

    def read(self, heard: RxBatch, own: Samples) -> tuple[Columns, Blocks | None]:
        rest, more = self._cancel(heard, own)
        plain = self._coded.despread(heard.slots, rest)
        references = plain[:, : self._coded.references].astype(complex)
        gain = references.mean(axis=1)
        expected = self.wanted * np.exp(1j * np.angle(gain) * bool(self.taps))
        error = np.mean(np.abs(references - expected[:, None]) ** 2, axis=1)
        if self.taps:
            more["arrived"] = (
                np.abs(gain) ** 2 - references.var(axis=1, ddof=1) / references.shape[1]
            ) / self.wanted**2
        found, data = self._coded.decode(heard.slots, plain, expected)
        blocks = Blocks(first=heard.first, count=heard.count, found=found, data=data) if len(data) else None
        return self.columns(error, gain) | more | {"crc_ok": found}, blocks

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
        lags = [canceller.lag_of(rest, x) for rest, x in zip(rests, known, strict=True)]
        return np.array(rests, np.complex64), {"leak": np.array(leaks), "lag": np.array(lags)}
