"""A medium that plays a run's recordings to its nodes again. What they send goes nowhere."""

from pathlib import Path

import numpy as np

from configs.geometry import rx_shape
from configs.schema import ROLES
from nodes.media.base import Medium, Report
from nodes.phy.slot_layout import SlotLayout
from nodes.transport.messages import Setup, TxRequest


class ReplayMedium(Medium):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._layout, self._tapes = (
            SlotLayout(self.settings),
            {role: Path(p) for role, p in setup.extras["tapes"].items()},
        )

    def run(self, report: Report) -> None:
        for ask in self.asks():
            self.links["bob"].send(ask)
            for role in ROLES:
                self._play(role, ask)
            self.collect("bob", ask.first, ask.count, self._layout.length)
            self.collect("alice", ask.first, ask.count, self._layout.burst_length)
            report({"valid": np.ones(ask.count, bool)})

    def _play(self, role: str, ask: TxRequest) -> None:
        antennas, samples = rx_shape(self.settings, role)
        size = antennas * samples
        data = np.fromfile(self._tapes[role], np.complex64, ask.count * size, offset=8 * ask.first * size)
        self.deliver(role, ask.first, data.reshape(ask.count, samples, antennas).transpose(0, 2, 1))
