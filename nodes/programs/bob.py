"""Bob: broadcast pilots and artificial noise (AN) of random power, cancel their leakage, and listen for Alice."""

import numpy as np

from configs.arrays import Columns, Reals, Samples, Slots
from nodes.phy.kernels import mean_power
from nodes.phy.keystream import stream_of
from nodes.phy.slot_layout import SlotLayout
from nodes.phy.slot_queue import SlotQueue
from nodes.programs.node import check_length
from nodes.receiver import receiver_for
from nodes.specs.programs import BobSpec
from nodes.transport.messages import Blocks, RxBatch, TxBatch, TxRequest, WireError


class Bob:
    def __init__(self, spec: BobSpec) -> None:
        self._pb_max, self._layout, self._law = spec.point.pb_max, SlotLayout(spec.slot), spec.an_law
        self._power, self._an = stream_of(spec.secret, "power"), stream_of(spec.secret, "an")
        self._receiver = receiver_for(spec, self._layout)
        self._sent = SlotQueue()

    def transmit(self, request: TxRequest) -> TxBatch:
        """A pilot of fixed power, then fresh AN at a fresh power (eq. 5)."""
        pb = self._pb_max * self._law.quantile(self._power.uniform(request.slots)[:, 0])
        samples, active = self._slots(request.slots, pb), np.ones(request.count, bool)
        self._sent.put({"pb": pb, "samples": samples})
        slipped = self._receiver.watch.slipped_slot if self._receiver.watch else None
        return TxBatch(
            first=request.first, count=request.count, active=active, power=pb, samples=samples, slipped_slot=slipped
        )

    def listen(self, heard: RxBatch) -> tuple[Columns, Blocks | None]:
        """Measure the SINR of every slot, and try to decode it: nobody tells him which are Alice's."""
        check_length(heard, self._layout.length)
        if heard.count > len(self._sent):
            raise WireError("Bob was given slots that he has not sent yet.")
        sent = self._sent.take(heard.count)
        columns, blocks = self._receiver.read(heard, sent["samples"], sent["pb"])
        if "leak" in columns:
            own = mean_power(sent["samples"], self._layout.data_start, self._layout.data_stop)
            columns["g_bb_est"] = columns["leak"] / np.where(own > 0, own, np.nan)
        columns, watch = {"pb": sent["pb"]} | columns, self._receiver.watch
        return watch.settled(columns | {"valid": heard.valid}, heard.slots) if watch else columns, blocks

    def _slots(self, slots: Slots, pb: Reals) -> Samples:
        """Shape: (slots, length)."""
        layout = self._layout
        samples = np.empty((len(slots), layout.length), np.complex64)
        samples[:, : len(layout.pilot)] = layout.pilot
        samples[:, len(layout.pilot) : layout.guard_start] = 0
        self._an.fill(samples, slots, pb, layout.guard_start)
        layout.taper(samples[:, layout.burst_start :])
        return samples
