"""A process that streams one radio without pause, for one node."""

import sys
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from configs.arrays import Samples
from nodes.drivers import driver_for
from nodes.frontend.frontend import front_end_for
from nodes.media.base import Medium, Ports, Report
from nodes.transport.specs import RadioMediumSpec

# Blocks to read or write out of turn after a loss, which leaves a queue with no slack.
RECOVERY = 2
# With Python's own 5 ms, a transfer that has ended would wait that long to begin the next.
SWITCH_SECONDS = 5e-4


class RadioMedium(Medium):
    """It keeps the transmit queue full, and the receive queue empty, which is what bounds the age of Alice's pilot.

    It knows how full by hearing its own signal. Until then it writes a block for each that it reads.

    Reading, writing and asking for the loss flags go on beside the work. In turn, they would outlast a buffer.
    """

    def __init__(self, spec: RadioMediumSpec, ports: Ports, slots: range) -> None:
        self._radio, self._driver, self._poll_blocks = spec.radio, driver_for(spec.radio), spec.front_end.poll_blocks
        self._front = front_end_for(spec.front_end, ports[spec.radio.role], slots, self._driver.retune)
        self._helpers = ThreadPoolExecutor(3)
        self._reading: Future[Samples] | None = None
        self._writing: Future[None] | None = None

    def run(self, report: Report) -> None:
        """Goes on until stopped: the other radios need Bob's pilots until their own last slots are settled."""
        sys.setswitchinterval(SWITCH_SECONDS)
        if self.record_raw:
            self._driver.on_received = partial(self.record_raw, self._radio.role)
        self._driver.configure()
        self._write(self._radio.queue_buffers)
        while True:
            losses = self._helpers.submit(self._driver.status)
            for _ in range(self._poll_blocks):
                self._read(1)
                due = self._front.blocks_due
                self._write(1 if due is None else min(due, 1 + RECOVERY))
            self._recover(*losses.result())
            if rows := self._front.rows():
                report(rows.columns)

    def close(self) -> None:
        self._driver.close()

    def _read(self, blocks: int) -> None:
        for _ in range(blocks):
            samples = self._reading.result() if self._reading else self._driver.read()
            self._reading = self._helpers.submit(self._driver.read)
            self._front.receive(samples)

    def _write(self, blocks: int) -> None:
        if self._radio.transmits:
            for _ in range(blocks):
                samples = self._front.transmit(self._radio.buffer)
                if self._writing:
                    self._writing.result()
                self._writing = self._helpers.submit(self._driver.write, samples)

    def _recover(self, overflow: bool, underflow: bool) -> None:
        if overflow:
            self._front.lost("overflows")
        if underflow:
            self._front.lost("underflows")
        if self._front.blocks_due is not None:
            return
        if overflow and not underflow:
            self._read(RECOVERY)
        if underflow and not overflow:
            self._write(RECOVERY)
