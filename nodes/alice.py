"""Alice: estimate the channel from Bob's pilot, and invert it."""

import numpy as np

from configs.arrays import Columns, Gains, Samples, Slots
from configs.schema import Settings
from nodes.coding.source import source_of
from nodes.node import Node, check_length
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.transport.messages import RxBatch, Setup, TxBatch


def invert_channel(h: Gains, q: float, pa_max: float) -> Gains:
    """Weights that land at Bob as √Q, or 0 where that takes more than `pa_max` (eq. 11). Shape: (slots,)."""
    g = np.abs(h) ** 2
    may_send = (g >= q / pa_max) & (g > 0)
    weights: Gains = np.divide(np.sqrt(q), h, out=np.zeros_like(h), where=may_send)
    return weights


class Alice(Node):
    def __init__(self, setup: Setup) -> None:
        settings = Settings.model_validate(setup.settings)
        self._point, self._layout, self._muted = settings.model.point(), SlotLayout(settings), settings.alice.muted
        self._coin, self._filler = CounterRng(setup.seeds["alice"], "coin"), CounterRng(setup.seeds["alice"], "ramps")
        self._source, self._leak = source_of(settings, setup), settings.leak

    def listen(self, heard: RxBatch) -> tuple[Columns, TxBatch]:
        point, slots = self._point, heard.slots
        check_length(heard, len(self._layout.pilot))
        h = self._layout.estimate_channel(heard.symbols)
        weights = invert_channel(h, point.q, point.pa_max)
        truncated = weights == 0
        sent = heard.valid & ~truncated & (self._coin.uniform(slots)[:, 0] < point.transmit_probability)
        active = sent & (not self._muted)
        pa = np.where(active, np.abs(weights) ** 2, 0.0)
        samples = self._bursts(slots[active], weights[active])
        if self._leak.tone:  # Her oscillator leaks in her silent slots too.
            tones = np.full((heard.count, samples.shape[1]), np.sqrt(self._leak.tone), np.complex64)
            tones[active] += samples
            samples, active = tones, np.ones_like(active)
        columns: Columns = {"sent": sent, "truncated": truncated, "pa": pa, "g_ab_est": np.abs(h) ** 2}
        return columns, TxBatch(first=heard.first, count=heard.count, active=active, power=pa, samples=samples)

    def _bursts(self, slots: Slots, weights: Gains) -> Samples:
        ramp = self._layout.ramp
        filler = self._filler.gaussian(slots, 2 * ramp)
        bursts = np.concatenate([filler[:, :ramp], self._source(slots), filler[:, ramp:]], axis=1)
        self._layout.taper(bursts)
        bursts *= weights.astype(np.complex64)[:, None]
        if self._leak.late_start:
            bursts[:, : ramp + self._leak.late_start] = 0
        return bursts
