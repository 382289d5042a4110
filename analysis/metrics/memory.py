"""The warden who remembers. Alice's power follows g_ab, and reaches him through g_aw, and both move slowly.

So the slots in which he surely hears her tell him how loud she is in their neighbours, and where truncation keeps her
silent. That is a hidden Markov model over the two gains, solved by the forward-backward algorithm.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.metrics.evidence import Evidence
from analysis.metrics.gain_chain import GainChain
from analysis.storage.columns import LazyColumn
from analysis.storage.spool import Spool
from configs.arrays import Reals
from configs.laws.distribution import Distribution
from configs.laws.power import PowerRule

AB_CELLS, AW_CELLS, POWER_BINS = 16, 8, 48
# Slots are worked on side by side in lanes, so many at a time. Each lane starts and ends this many cycles of the
# Doppler shift beyond the part that is kept.
SLOTS_AT_A_TIME, MARGIN_CYCLES, MARGINS = 8192, 0.6, (8, 1024)
# The paces, in cycles a slot, among which he looks for the best, and his step.
PACES, PACE_STEP = (1e-5, 0.4), 1.6


@dataclass(frozen=True)
class AliceModel:
    """What is public of Alice: her rule, how often she sends when she may, and the laws of her two links."""

    rule: PowerRule
    transmit_probability: float
    g_ab: Distribution
    g_aw: Distribution

    @cached_property
    def chains(self) -> tuple[GainChain, GainChain]:
        may_send = self.rule.power(self.g_ab.values) > 0
        truncated = float(self.g_ab.weights[: np.argmax(may_send)].sum())
        return GainChain.of(AB_CELLS, truncated), GainChain.of(AW_CELLS)

    @cached_property
    def powers(self) -> tuple[Reals, Reals]:
        """The edges of some bins of her power at Willie, and the chance that she sends with each, for each two cells.

        Shapes: (bins + 1,) and (bins, AB_CELLS · AW_CELLS).
        """
        g_ab, g_aw = (chain.gains(law) for chain, law in zip(self.chains, (self.g_ab, self.g_aw), strict=True))
        pa = self.rule.power(g_ab.ravel()).reshape(g_ab.shape)
        powers = (pa[:, None, :, None] * g_aw[:, None]).reshape(AB_CELLS * AW_CELLS, -1)
        low, high = np.quantile(powers[powers > 0], [0.1, 1]) if powers.any() else (1.0, 1.0)
        edges = np.append(0, np.geomspace(low / 1.1, 1.1 * high, POWER_BINS))
        counts = np.stack([np.histogram(row[row > 0], edges)[0] for row in powers], axis=1)
        return edges, counts * self.transmit_probability / powers.shape[1]

    @cached_property
    def stationary(self) -> Reals:
        return np.outer(*(chain.stationary for chain in self.chains)).ravel()


@dataclass(frozen=True)
class Memory:
    """A warden with this model of Alice, whose gains have a Doppler shift of `pace` cycles a slot, or no memory."""

    alice: AliceModel
    pace: float | None

    def odds(self, evidence: Evidence) -> LazyColumn:
        """The log likelihood ratio of each slot, given all the others. It gives the least xi at a threshold of 0."""
        sends = float(np.clip(self.alice.powers[1].sum(0) @ self.alice.stationary, 1e-9, 1 - 1e-9))
        odds, count = Spool(np.dtype(float)), len(evidence.t)
        with threadpool_limits(1):  # The matrices are too small to share out.
            for first in range(0, count, SLOTS_AT_A_TIME):
                silent, sent = self._posterior(evidence, slice(first, min(first + SLOTS_AT_A_TIME, count)))
                odds.append(np.log((sent + 1e-30) / (silent + 1e-30) * (1 - sends) / sends))
        return odds.column()

    def fit_to(self, evidence: Evidence) -> float:
        """The log likelihood of the first slots, up to a constant. It needs no labels."""
        lanes = self._lanes(evidence, slice(0, min(SLOTS_AT_A_TIME, len(evidence.t))), margin=0)
        with threadpool_limits(1):
            return self._forward(lanes[0] + lanes[1])[1]

    def at_best_pace(self, evidence: Evidence) -> "Memory":
        """From this pace, he climbs to the one that fits T best: Alice may move faster than Bob, or slower."""
        best, fit = self, self.fit_to(evidence)
        for step in (PACE_STEP, 1 / PACE_STEP):
            while best.pace and PACES[0] <= (pace := best.pace * step) <= PACES[1]:
                tried = Memory(self.alice, pace)
                if (its_fit := tried.fit_to(evidence)) < fit + 2:  # By less, it may be chance.
                    break
                best, fit = tried, its_fit
            if best is not self:
                break
        return best

    @cached_property
    def _moves(self) -> list[np.ndarray]:
        assert self.pace
        return [chain.moves(self.pace) for chain in self.alice.chains]

    def _likelihoods(self, evidence: Evidence, slots: slice) -> np.ndarray:
        """Of each slot and each two cells, with her silent and with her sending. Shape: (2, slots, cells)."""
        edges, chances = self.alice.powers
        silent, sent = (each.astype(np.float32) for each in evidence.given_power(slots, edges))
        both = np.stack([np.outer(silent, 1 - chances.sum(0).astype(np.float32)), sent @ chances.astype(np.float32)])
        if evidence.tone:
            gains = self.alice.chains[1].gains(self.alice.g_aw) / self.alice.g_aw.mean
            both *= np.tile(evidence.given_gain(slots, gains), AB_CELLS)
        both[0] += 1e-20
        return both

    def _posterior(self, evidence: Evidence, slots: slice) -> np.ndarray:
        """The odds that she was silent, and that she sent. Shape: (2, slots)."""
        if not self.pace:
            return np.asarray(self._likelihoods(evidence, slots) @ self.alice.stationary)
        margin = int(np.clip(MARGIN_CYCLES / self.pace, *MARGINS))
        lanes = self._lanes(evidence, slots, margin)
        either = lanes[0] + lanes[1]
        belief, _ = self._forward(either)
        later, (ab, aw) = np.ones(belief.shape[1:], np.float32), self._moves
        for step in range(len(belief) - 1, margin - 1, -1):
            belief[step] *= later
            later = _moved(later * either[step], ab, aw.T)[0]
        kept = slice(margin, len(belief) - margin)
        by_cells = belief[kept, 0] + belief[kept, 1]
        by_cells = by_cells[..., 0, :] + by_cells[..., 1, :]
        found = np.einsum("sclw,hsclw->hls", by_cells, lanes[:, kept, 0, :, :, 0])
        return np.asarray(found.reshape(2, -1)[:, : slots.stop - slots.start], float)

    def _lanes(self, evidence: Evidence, slots: slice, margin: int) -> np.ndarray:
        """The likelihoods, in lanes that overlap. Shape: (2, steps, 1, AB_CELLS, lanes, 1, AW_CELLS)."""
        count = slots.stop - slots.start
        length = min(max(6 * margin, 512), count)
        first, stop = max(slots.start - margin, 0), min(slots.stop + margin, len(evidence.t))
        places = slots.start + np.arange(-margin, length + margin)[:, None] + np.arange(0, count, length)
        known = self._likelihoods(evidence, slice(first, stop))
        # A slot beyond the run tells nothing.
        known = np.concatenate([known, np.ones_like(known[:, :1])], axis=1)
        lanes = known[:, np.where((places >= first) & (places < stop), places - first, -1)]
        lanes = lanes.reshape(2, *places.shape, AB_CELLS, AW_CELLS).transpose(0, 1, 3, 2, 4)
        return np.ascontiguousarray(lanes)[:, :, None, :, :, None]

    def _forward(self, likelihoods: np.ndarray) -> tuple[np.ndarray, float]:
        """Each step's belief from the steps before it, and the log likelihood of them all."""
        (ab, aw), lanes, total = self._moves, likelihoods.shape[3], 0.0
        belief = np.empty((len(likelihoods), 2, AB_CELLS, lanes, 2, AW_CELLS), np.float32)
        now = np.broadcast_to(self.alice.stationary.reshape(AB_CELLS, 1, 1, AW_CELLS) / 4, belief.shape[1:])
        for step, likelihood in enumerate(likelihoods):
            belief[step] = now
            now, scales = _moved(belief[step] * likelihood, ab.T, aw)
            total += math.fsum(np.log(scales).tolist())
        return belief, total


def _moved(states: np.ndarray, ab: np.ndarray, aw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One step of both chains, with each lane scaled to a sum of 1; and the sums that the lanes had."""
    moved = (ab @ (states.reshape(-1, len(aw)) @ aw).reshape(len(ab), -1)).reshape(len(ab), -1, len(aw))
    scales = moved.sum(axis=0).sum(axis=1)
    moved /= scales[:, None]
    return moved.reshape(states.shape), scales
