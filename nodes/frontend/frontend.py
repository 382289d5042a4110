"""One node's front end. It works from samples alone, so it serves a Pluto and the impaired air alike."""

import math
from collections.abc import Callable

import numpy as np

from configs.arrays import Samples
from nodes.frontend.alice_tx import AliceTx
from nodes.frontend.bob_tx import BobTx
from nodes.frontend.context import FrontEndContext
from nodes.frontend.raw import RawFrontEnd
from nodes.frontend.rx import FrameReceiver
from nodes.frontend.tx import TxScheduler
from nodes.transport.messages import Rows
from nodes.transport.node_port import NodePort, deliver
from nodes.transport.specs import FrontEndSpec

TRANSMITTERS: dict[str, Callable[[FrontEndContext, FrameReceiver], TxScheduler]] = {"alice": AliceTx, "bob": BobTx}
MAX_BATCH_SYMBOLS = 1 << 19


class FrontEnd:
    """It carries `slots` between a stream of samples and the node at `port`. Willie's has no transmit side.

    `tune` moves its radio's oscillators up by some hertz.
    """

    def __init__(self, spec: FrontEndSpec, port: NodePort, slots: range, tune: Callable[[float], None]) -> None:
        self._context = FrontEndContext(spec, port, slots)
        self._receiver = FrameReceiver(self._context, tune)
        self._tx = TRANSMITTERS[spec.role](self._context, self._receiver) if spec.role in TRANSMITTERS else None
        self._delivered = 0
        # A loss can just miss one poll, and the next is answered a poll later. The newest frames stay open that long.
        self._lookback = math.ceil((2 * spec.poll_blocks + 1) * spec.block / spec.frame.samples) + 1

    @property
    def blocks_due(self) -> int | None:
        """How many blocks would fill the transmit queue to `spec.ahead`. None until it has heard its own signal."""
        if not self._tx or (delay := self._tx.loop_delay) is None:
            return None
        spec = self._context.spec
        return max(int((self._receiver.stream.end + spec.ahead - delay - self._tx.position) // spec.block), 0)

    def transmit(self, count: int) -> Samples:
        """The next samples to send. Shape: (count,)."""
        return self._tx.pull(count) if self._tx else np.zeros(count, np.complex64)

    def receive(self, samples: Samples) -> None:
        """Take the next samples that were heard, and give the node the slots that are due. Alice gets hers at once."""
        self._receiver.push(samples)
        if self._tx:
            self._tx.listen()
        context = self._context
        least = 1 if context.role == "alice" else min(context.batch, len(context.log.slots) - self._delivered)
        ready, most = self._receiver.take(least), max(MAX_BATCH_SYMBOLS // context.frame.symbols, 1)
        for start in range(0, len(ready), most):
            self._deliver(ready[start : start + most])

    def lost(self, event: str) -> None:
        """The radio has flagged "overflows" or "underflows", somewhere in what is queued."""
        log, tracker = self._context.log, self._receiver.tracker
        log.count(event)
        if tracker:
            spec = self._context.spec
            queued = max(log.lead, math.ceil(spec.ahead / spec.frame.samples) + 1)
            log.invalidate(tracker.frame - self._lookback, tracker.frame + queued)
        if self._tx:
            self._tx.disturb()

    def rows(self) -> Rows | None:
        """This radio's columns for the slots that are settled. Bob's also hold the tag, and the emulated gains."""
        rows = self._context.log.close(self._receiver.confirmed - self._lookback, self._context.batch)
        if rows and isinstance(self._tx, BobTx):
            rows.columns["run_tag"] = np.full(rows.count, self._context.spec.run_tag)
            rows.columns |= self._tx.emulator.truth(rows.slots) if self._tx.emulator else {}
        return rows

    def _deliver(self, slots: list[tuple[Samples, bool]]) -> None:
        context, (samples, heard) = self._context, zip(*slots, strict=True)
        first = context.log.slots[self._delivered]
        deliver(context.port, first, np.stack(samples), context.spec.oversampling, np.array(heard))
        if isinstance(self._tx, AliceTx):
            self._tx.owed.append(range(self._delivered, self._delivered + len(slots)))
        self._delivered += len(slots)
        if self._tx:
            self._tx.gather()


def front_end_for(
    spec: FrontEndSpec, port: NodePort, slots: range, tune: Callable[[float], None]
) -> FrontEnd | RawFrontEnd:
    """The kind that the spec asks for."""
    return RawFrontEnd(port, slots) if spec.listens_only else FrontEnd(spec, port, slots, tune)
