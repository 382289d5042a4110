"""The radio head: a process that streams one Pluto without pause, for one node."""

import math

from configs.radios import pluto
from nodes.drivers import libiio
from nodes.drivers.pluto import PlutoDriver
from nodes.frontend.context import Scales
from nodes.frontend.frontend import FrontEnd
from nodes.media.base import Medium, Report
from nodes.transport.messages import Setup

# Blocks to read or write out of turn after a loss, which leaves a queue with no slack.
RECOVERY = 2


class RadioMedium(Medium):
    """It reads a block and writes a block in one thread, so the transmit queue keeps the depth that it starts with."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings, (self._role,) = self.settings, self.links
        radio = settings.radio
        self._block = radio.buffer
        patience = radio.buffer / radio.sample_rate_hz if radio.realtime else math.inf
        self._front = FrontEnd(self._role, settings, setup.seeds, Scales(**setup.extras["scales"]), self, patience)
        self._driver = PlutoDriver(self._role, radio)

    def run(self, report: Report) -> None:
        """Goes on until stopped: the other radios need Bob's pilots until their own last slots are settled."""
        try:
            self._driver.configure()
            self._write(pluto.KERNEL_BUFFERS)
            while True:
                self._read(1)
                self._write(1)
                self._recover()
                if rows := self._front.rows():
                    report(rows.columns)
        except OSError as error:
            raise libiio.explain(self._role, self._driver.uri, error) from None

    def close(self) -> None:
        self._driver.close()

    def _read(self, blocks: int) -> None:
        for _ in range(blocks):
            self._front.receive(self._driver.read())

    def _write(self, blocks: int) -> None:
        for _ in range(blocks * self._driver.transmits):
            self._driver.write(self._front.transmit(self._block))

    def _recover(self) -> None:
        overflow, underflow = self._driver.overflowed(), self._driver.underflowed()
        if overflow:
            self._front.lost("overflows")
        if underflow:
            self._front.lost("underflows")
        self._read(RECOVERY * (overflow and not underflow))
        self._write(RECOVERY * (underflow and not overflow))
