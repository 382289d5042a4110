"""How likely what Willie saw in a slot is, for each power at which Alice might have reached him."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.storage.columns import Column
from configs.arrays import Reals
from configs.laws.an import AN_LAWS, NO_AN, Pieces
from configs.laws.floor import SUMMED_PIECES, summed
from configs.laws_in_use import Powers, an_law, floor_pieces, jammer_law, least_noise
from configs.point import Point
from configs.schema import Settings

# A logistic law of this scale has about a Gaussian's spread, and tails that forgive a little.
LOGISTIC = 0.58
# The share by which a clue's size may be wrong.
SIZE_ERROR = 0.3
UNEXPLAINED = 1e-6


class Clue(NamedTuple):
    """Some mark of Bob's signal, which Alice's power dilutes. `z` is standard normal while she is silent.

    Were she all of the slot's power, its mean would be `size`, give or take `doubt` for a mark of her own. The mark
    grows with this `order` of a sender's share.
    """

    z: Column
    size: Column
    order: int
    doubt: float


class Tone(NamedTuple):
    """The `power` of her oscillator's tone in each slot, with that of its `noise`. It has `mean` at her mean gain."""

    power: Column
    noise: Column
    mean: float


@dataclass(frozen=True)
class Evidence:
    """T is measured over n symbols, and `g_bw` has the standard deviation `g_bw_error`. Shapes: (slots,).

    The `floor` adds to the noise, times any `floor_scale`.
    """

    t: Column
    g_bw: Column
    g_bw_error: Column
    point: Point
    an: Pieces
    n: float
    clues: Sequence[Clue] = ()
    tone: Tone | None = None
    floor: Pieces = AN_LAWS[NO_AN].pieces
    floor_scale: Column | None = None

    @classmethod
    def of(
        cls, settings: Settings, t: Column, g_bw: Column, g_bw_error: Column, g_jw: Column | None = None
    ) -> "Evidence":
        """With the laws in use. Unless he is given the jammer's gain, he takes it as drawn afresh in each slot."""
        point = replace(settings.model.point(), noise_w=least_noise(settings))
        evidence = cls(t, g_bw, g_bw_error, point, an_law(settings).pieces, settings.frame.n)
        if g_jw is not None and not settings.model.noise_uncertainty_db:
            return replace(evidence, floor=jammer_law(settings).pieces, floor_scale=settings.jammer.power_max * g_jw)
        if settings.has_random_floor:
            return replace(evidence, floor=floor_pieces(settings, Powers.of(settings), SUMMED_PIECES))
        return evidence

    def given_power(self, slots: slice, edges: Reals) -> tuple[Reals, Reals]:
        """The likelihoods without her, and with her power between each two `edges`, up to one factor in each slot.

        Shapes: (slots,) and (slots, len(edges) − 1).
        """
        t, g_bw = np.maximum(self.t[slots], 1e-30), np.maximum(self.g_bw[slots], 1e-30)
        top, signal = self.point.pb_max * g_bw, t - self.point.noise_w
        blur = np.minimum(t, top if self.an[-1][1] else 0) * self.g_bw_error[slots] / g_bw
        scale = LOGISTIC * np.sqrt(t**2 / self.n + blur**2)
        # The AN's distribution function, blurred: just around all of T, and at what each of her powers leaves of it.
        left = (signal[:, None] - np.append([0, 0], edges)) / scale[:, None]
        left[:, :2] += [0.05, -0.05]
        below = np.zeros(left.shape)
        pieces = summed(self.an, top, self.floor, np.ones(1) if self.floor_scale is None else self.floor_scale[slots])
        for low, high, share in pieces:
            start, width = (low / scale)[:, None], np.maximum((high - low) / scale, 0.01)[:, None]
            above = np.minimum(left - start, width + 30)  # Beyond that it is 1, and would only add rounding.
            below += share / width * (_softplus(above) - _softplus(above - width))
        within = np.maximum(-np.diff(below), 0) * t[:, None]
        # What neither explains is hers if it lies above the AN.
        silent = within[:, 0] / (0.1 * scale) + UNEXPLAINED
        sent = (
            within[:, 2:] / np.diff(edges) + np.where(signal > pieces[-1][1], 100 * UNEXPLAINED, UNEXPLAINED)[:, None]
        )
        if self.clues:
            bobs = np.maximum(1 - (edges[1:] + edges[:-1]) / 2 / t[:, None], 0).astype(np.float32)
            sent *= np.exp(np.clip(sum(_log_ratio(clue, slots, bobs) for clue in self.clues), -30, 30))
        total = silent + sent.max(axis=1)
        return silent / total, sent / total[:, None]

    def given_gain(self, slots: slice, gains: Reals) -> Reals:
        """That of her tone, for each row of equally likely `gains` over her mean. Shape: (slots, rows)."""
        assert self.tone
        noise, amplitudes = self.tone.noise[slots][:, None] / 2, np.sqrt(self.tone.mean * gains)
        # The amplitude is nearly Gaussian, and a cell's own width adds to its spread.
        middle, variance = np.sqrt(amplitudes.mean(1) ** 2 + noise), noise + 2 * amplitudes.var(1) + 1e-30
        log = -((np.sqrt(self.tone.power[slots])[:, None] - middle) ** 2) / (2 * variance) - np.log(variance) / 2
        return np.asarray(np.exp(log - log.max(axis=1, keepdims=True)) + 1e-3)


def _log_ratio(clue: Clue, slots: slice, bobs: np.ndarray) -> np.ndarray:
    z, size = (np.nan_to_num(column[slots]).astype(np.float32)[:, None] for column in (clue.z, clue.size))
    mean = size * (1 - bobs**clue.order)
    variance = 1 + (SIZE_ERROR * mean) ** 2 + (np.float32(clue.doubt) * (1 - bobs) ** clue.order) ** 2
    return np.asarray((z**2 - (z - mean) ** 2 / variance - np.log(variance)) / 2)


def _softplus(x: Reals) -> Reals:
    return np.asarray(np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))))
