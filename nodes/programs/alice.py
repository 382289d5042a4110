"""Alice: estimate the channel from Bob's pilot, and invert it, or follow another power rule."""

import numpy as np

from configs.arrays import Columns, Gains, Samples, Slots
from nodes.coding.source import source_of
from nodes.phy.keystream import stream_of
from nodes.phy.slot_layout import SlotLayout
from nodes.programs.node import check_length
from nodes.programs.predictor import GainPredictor, trusted
from nodes.specs.programs import AliceSpec
from nodes.transport.messages import RxBatch, TxBatch


class Alice:
    def __init__(self, spec: AliceSpec) -> None:
        self._point, self._layout, self._muted = spec.point, SlotLayout(spec.slot), spec.muted
        self._rule, self._trust = spec.rule, spec.trust
        self._quota, self._has_ramps = spec.quota, spec.has_ramps
        self._coin, self._filler = stream_of(spec.secret, "coin"), stream_of(spec.secret, "ramps")
        self._source = source_of(spec.traffic, spec.secret, spec.file)
        self._predictor = GainPredictor(spec.horizon) if spec.horizon else None

    def listen(self, heard: RxBatch) -> tuple[Columns, TxBatch]:
        """Hear Bob's pilots, and answer with a burst in each slot where she may send and her coin says so."""
        point, slots = self._point, heard.slots
        check_length(heard, len(self._layout.pilot))
        h = self._layout.estimate_channel(heard.symbols)
        estimates: Columns = {"g_ab_est": np.abs(h) ** 2}
        if self._predictor or self._trust < 1:
            g = self._predictor.predict(estimates["g_ab_est"]) if self._predictor else estimates["g_ab_est"]
            estimates["g_ab_pred"] = trusted(g, point.lambda_ab, self._trust)
            h = np.sqrt(estimates["g_ab_pred"]) * np.exp(1j * np.angle(h))
        weights = self._rule.weights(h)
        truncated = weights == 0
        sent = heard.valid & ~truncated & (self._coin.uniform(slots)[:, 0] < point.transmit_probability)
        if self._quota is not None:
            sent &= np.cumsum(sent) <= self._quota
            self._quota -= int(sent.sum())
        active = np.zeros_like(sent) if self._muted else sent
        pa = np.where(active, self._rule.power(np.abs(h) ** 2), 0.0)
        samples = self._bursts(slots[active], weights[active])
        columns: Columns = {"sent": sent, "truncated": truncated, "pa": pa} | estimates
        return columns, TxBatch(first=heard.first, count=heard.count, active=active, power=pa, samples=samples)

    def _bursts(self, slots: Slots, weights: Gains) -> Samples:
        """Her data between two ramps of noise. Shape: (slots, burst_length)."""
        layout, weight = self._layout, weights.astype(np.complex64)[:, None]
        bursts = np.empty((len(slots), layout.burst_length), np.complex64)
        rise, data, fall = (
            bursts[:, : layout.ramp],
            bursts[:, layout.ramp :][:, : layout.n],
            bursts[:, layout.ramp + layout.n :],
        )
        filler = self._filler.gaussian(slots, 2 * layout.ramp, float(self._has_ramps))
        rise[:], fall[:] = filler[:, : layout.ramp], filler[:, layout.ramp :]
        layout.taper(bursts)
        rise *= weight
        fall *= weight
        np.multiply(self._source(slots), weight, out=data)
        return bursts
