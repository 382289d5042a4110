"""One node's front end. It works from samples alone, so it serves a Pluto and the impaired air alike."""

import math

import numpy as np

from configs.arrays import Samples
from configs.schema import Settings
from nodes.frontend.alice_tx import AliceTx
from nodes.frontend.bob_tx import BobTx
from nodes.frontend.context import FrontEndContext, Scales
from nodes.frontend.rx import FrameReceiver
from nodes.frontend.tx import TxScheduler
from nodes.media.base import Medium
from nodes.transport.messages import Rows

TRANSMITTERS = {"alice": AliceTx, "bob": BobTx, "willie": TxScheduler}
MAX_BATCH_SYMBOLS = 1 << 19


class FrontEnd:
    def __init__(
        self, role: str, settings: Settings, seeds: dict[str, str], scales: Scales, medium: Medium, patience: float
    ) -> None:
        self._context = FrontEndContext(role, settings, scales, medium)
        self._receiver = FrameReceiver(self._context)
        self._tx = TRANSMITTERS[role](self._context, self._receiver, seeds, patience)
        self._delivered = 0
        geometry = self._context.geometry
        # A loss flag is read a block after the loss, so the newest frames stay open that long.
        self._lookback = math.ceil(2 * geometry.block / geometry.frame_samples) + 1

    @property
    def done(self) -> bool:
        return self._context.log.done

    def transmit(self, count: int) -> Samples:
        return self._tx.pull(count)

    def receive(self, samples: Samples) -> None:
        self._receiver.push(samples)
        self._tx.listen()
        ready, most = self._receiver.take(), max(MAX_BATCH_SYMBOLS // self._context.symbols, 1)
        for start in range(0, len(ready), most):
            self._deliver(ready[start : start + most])

    def lost(self, event: str) -> None:
        """The radio has flagged an overflow or an underflow, somewhere in what is queued."""
        log, tracker = self._context.log, self._receiver.tracker
        log.count(event)
        if tracker:
            log.invalidate(tracker.frame - self._lookback, tracker.frame + log.lead)
        self._tx.disturb()

    def rows(self) -> Rows | None:
        """This radio's columns for the slots that are settled. Bob's also hold the emulated gains."""
        rows = self._context.log.close(self._receiver.confirmed - self._lookback)
        if rows and self._context.role == "bob" and self._tx.channel:
            rows.columns |= self._tx.channel.links(rows.slots).truth()
        return rows

    def _deliver(self, slots: list[tuple[Samples, bool]]) -> None:
        role, medium = self._context.role, self._context.medium
        samples, heard = zip(*slots, strict=True)
        medium.deliver(role, medium.slots[self._delivered], np.stack(samples), np.array(heard))
        if role == "alice":
            self._tx.owed.append(range(self._delivered, self._delivered + len(slots)))
        self._delivered += len(slots)
        self._tx.gather()
