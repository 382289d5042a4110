"""A Bob with several antennas for his AN. Each sends a pilot of its own, and he receives on the first."""

import numpy as np

from configs.arrays import Columns, Reals, Samples, Slots
from nodes.phy.keystream import stream_of
from nodes.phy.slot_queue import SlotQueue
from nodes.programs.bob import Bob
from nodes.programs.node import check_length
from nodes.specs.programs import ArrayBobSpec
from nodes.transport.messages import Blocks, RxBatch, TxBatch, TxRequest


class ArrayBob(Bob):
    def __init__(self, spec: ArrayBobSpec) -> None:
        super().__init__(spec)
        self._antennas, self._streams = spec.antennas, spec.streams
        self._mixing, self._further = stream_of(spec.secret, "covariance"), SlotQueue()

    def transmit(self, request: TxRequest) -> TxBatch:
        """G v, where v is some streams of white noise. Pb is the power of all his antennas together."""
        slots, layout = request.slots, self._layout
        mixing, pb = self._mixing_of(slots)
        noise = self._an.gaussian(slots, mixing.shape[2] * layout.burst_length).reshape(
            len(slots), -1, layout.burst_length
        )
        samples = np.zeros((len(slots), self._antennas, layout.length), np.complex64)
        samples[..., : len(layout.pilot)] = layout.pilots(self._antennas)
        samples[..., layout.burst_start :] = mixing @ noise
        layout.taper(samples.reshape(-1, layout.length)[:, layout.burst_start :])
        first, further = np.ascontiguousarray(samples[:, 0]), np.ascontiguousarray(samples[:, 1:])
        self._sent.put({"pb": pb, "samples": first})
        self._further.put({"samples": further})
        active = np.ones(request.count, bool)
        return TxBatch(
            first=request.first, count=request.count, active=active, power=pb, samples=first, further=further
        )

    def listen(self, heard: RxBatch) -> tuple[Columns, Blocks | None]:
        """He takes out the leakage of his further antennas by their pilots, and goes on as a Bob with one does."""
        check_length(heard, self._layout.length)
        leakage = self._layout.estimate_channels(heard.samples, self._antennas)[..., 1:].astype(np.complex64)
        rest = heard.samples - leakage @ self._further.take(heard.count)["samples"]
        return super().listen(heard.model_copy(update={"samples": rest}))

    def _mixing_of(self, slots: Slots) -> tuple[Samples, Reals]:
        """G, and Pb. Shapes: (slots, antennas, streams) and (slots,)."""
        if not self._streams:
            pb = self._pb_max * self._law.quantile(self._power.uniform(slots)[:, 0])
            return (np.sqrt(pb / self._antennas)[:, None, None] * np.eye(self._antennas)).astype(np.complex64), pb
        # A fresh secret matrix, with the mean power that uniform AN has.
        count = self._antennas * self._streams
        entries = self._mixing.gains(slots, count) * np.sqrt(self._pb_max / 2 / count)
        return entries.reshape(len(slots), self._antennas, -1).astype(np.complex64), np.sum(
            np.abs(entries) ** 2, axis=1
        )
