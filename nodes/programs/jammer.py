"""The jammer: noise at a fresh random power, with the data of every slot. It is told nothing of Alice."""

import numpy as np

from configs.arrays import Columns
from nodes.phy.keystream import stream_of
from nodes.phy.slot_layout import SlotLayout
from nodes.specs.programs import JammerSpec
from nodes.transport.messages import RxBatch, TxBatch


class Jammer:
    def __init__(self, spec: JammerSpec) -> None:
        self._power_max, self._law, self._layout = spec.power_max, spec.law, SlotLayout(spec.slot)
        self._power, self._noise = stream_of(spec.secret, "power"), stream_of(spec.secret, "noise")

    def listen(self, heard: RxBatch) -> tuple[Columns, TxBatch]:
        """Bob's pilots tell it only when the slots are."""
        power = self._power_max * self._law.quantile(self._power.uniform(heard.slots)[:, 0])
        samples = self._noise.gaussian(heard.slots, self._layout.burst_length, power)
        self._layout.taper(samples)
        active = np.ones(heard.count, bool)
        return {"power": power}, TxBatch(
            first=heard.first, count=heard.count, active=active, power=power, samples=samples
        )
