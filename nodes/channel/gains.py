"""The gains of every link, slot by slot."""

from dataclasses import dataclass

import numpy as np

from configs.arrays import Columns, Gains, Slots
from nodes.channel.fading import law_of, line_of_sight
from nodes.phy.rng import CounterRng
from nodes.transport.specs import ChannelSpec

# Slots whose gains are drawn at one go, because for a single batch the calls cost more than the work.
DRAWN_AHEAD = 2048


@dataclass(frozen=True)
class LinkGains:
    """What each slot's data meets, and what its pilot meets on the way to Alice and Willie. Shapes: (slots,)."""

    ab: Gains
    aw: Gains
    bw: Gains
    bb: Gains
    pilot_ba: Gains
    pilot_bw: Gains

    def truth(self) -> Columns:
        """The power gains, as columns of the slot table."""
        return {f"g_{link}": np.abs(getattr(self, link)) ** 2 for link in ("ab", "aw", "bw", "bb")}


class GainGenerator:
    """Draws the fading of `channel.air` from `seed`."""

    def __init__(self, channel: ChannelSpec, seed: str) -> None:
        self._air, self._stream, point = channel.air, CounterRng(seed, "gains"), channel.point
        self._law = law_of(channel.air, channel.own_fading)
        self._scales = np.sqrt([point.lambda_ab, point.lambda_aw, point.lambda_bw, point.lambda_bb, point.lambda_ab])
        # From the pilot to the middle of the data that it serves, in slots.
        self._age = channel.lead + 0.5
        self._first, self._ahead = 0, np.empty((6, 0), complex)

    def links(self, slots: Slots) -> LinkGains:
        """The gains of some slots, which must be in a row."""
        first, count = int(slots[0]), len(slots)
        if not 0 <= first - self._first <= self._ahead.shape[1] - count:
            self._first, self._ahead = first, self._draw(first + np.arange(max(count, DRAWN_AHEAD)))
        return LinkGains(*self._ahead[:, first - self._first :][:, :count])

    def _draw(self, slots: Slots) -> Gains:
        """The fields of Links. Shape: (6, slots)."""
        rho = self._air.reciprocity
        early = self._gains(slots, 0.0)
        ab, aw, bw, bb, _ = self._gains(slots, self._age) if self._air.fading == "doppler" else early
        steady = (line_of_sight(self._air, self._stream, slots, 5) * self._scales).T
        ba = rho * early[0] + (1 - rho) * steady[0] + np.sqrt(1 - rho**2) * (early[4] - steady[4])
        return np.array([ab, aw, bw, bb, ba, early[2]])

    def _gains(self, slots: Slots, delay: float) -> Gains:
        """ab, aw, bw, bb, and the part of h_ba that is not reciprocal. Shape: (5, slots)."""
        gains: Gains = (self._law(self._air, self._stream, slots, slots.astype(float) + delay, 5) * self._scales).T
        if self._air.g_bw is not None:
            gains[2] *= np.sqrt(self._air.g_bw) / np.abs(gains[2])
        return gains
