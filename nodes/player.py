"""A medium that plays a run's recordings to its nodes again. What they send goes nowhere."""

from pathlib import Path

import numpy as np

from configs.schema import ROLES
from configs.streaming import heard_shape
from nodes.medium import Medium, Report
from nodes.phy.layout import Layout
from nodes.wire import Ask, Setup


class Player(Medium):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._layout, self._tapes = Layout(self.settings), {role: Path(p) for role, p in setup.extras["tapes"].items()}

    def run(self, report: Report) -> None:
        for ask in self.asks():
            self.links["bob"].send(ask)
            for role in ROLES:
                self._play(role, ask)
            self.collect("bob", ask.first, ask.count, self._layout.length)
            self.collect("alice", ask.first, ask.count, self._layout.burst_length)
            report({"valid": np.ones(ask.count, bool)})

    def _play(self, role: str, ask: Ask) -> None:
        antennas, samples = heard_shape(self.settings, role)
        size = antennas * samples
        data = np.fromfile(self._tapes[role], np.complex64, ask.count * size, offset=8 * ask.first * size)
        self.deliver(role, ask.first, data.reshape(ask.count, samples, antennas).transpose(0, 2, 1))
