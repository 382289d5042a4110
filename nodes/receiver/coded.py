"""Bob's receiver for the coded waveform, of which he knows only the reference symbols."""

import numpy as np

from configs.arrays import Columns, Reals, Samples
from nodes.coding.spreading import CodedWaveform
from nodes.phy.kernels import add_scaled
from nodes.phy.slot_layout import SlotLayout
from nodes.receiver.sinr import Receiver
from nodes.specs.programs import BobSpec
from nodes.transport.messages import Blocks, RxBatch


class CodedReceiver(Receiver):
    def __init__(self, spec: BobSpec, layout: SlotLayout) -> None:
        super().__init__(spec, layout)
        self._coded = CodedWaveform(spec.traffic.key, spec.traffic.block)

    def read(self, heard: RxBatch, own: Samples, pb: Reals) -> tuple[Columns, Blocks | None]:
        rest, more = self._cancel(heard, own, pb)
        plain = self._coded.despread(heard.slots, rest)
        references = plain[:, : self._coded.references].astype(complex)
        gain = references.mean(axis=1)
        size = np.maximum(np.abs(gain), 1e-6 * self.wanted) if self.fits_phase else self.wanted
        expected = size * (np.exp(1j * np.angle(gain)) if self.canceller else np.ones_like(gain))
        residual = references.var(axis=1, ddof=1)
        gain_error = residual / references.shape[1]
        if self.canceller:
            # The fit has swallowed one sample's worth of noise for each term, which would flatter the link.
            residual /= 1 - self.canceller.terms_at(pb) / self.layout.n
        found, data = self._coded.decode(heard.slots, plain, expected, is_fitted=self.fits_phase)
        blocks = Blocks(first=heard.first, count=heard.count, found=found, data=data) if len(data) else None
        return self.columns(gain, residual, gain_error) | more | {"crc_ok": found}, blocks

    def _cancel(self, heard: RxBatch, own: Samples, pb: Reals) -> tuple[Samples, Columns]:
        layout, y = self.layout, heard.symbols
        if not self.canceller:
            rest, data = (x[:, layout.data_start : layout.data_stop].copy() for x in (y, own))
            add_scaled(rest, data, -layout.estimate_channel(y))
            return rest, {}
        known = self._coded.known(heard.slots)
        slots = self.canceller.cancel(y, own, heard.slots, pb, known)
        return np.array([slot.rest for slot in slots], np.complex64), self.leakage_columns(heard.slots, slots, known)
