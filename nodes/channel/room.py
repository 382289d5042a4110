"""A virtual room: the gain and delay of every path at any time. No node and no front end is told any of it."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from configs.arrays import Gains, Reals
from configs.room import LIGHT_M_PER_S
from configs.seeds import derive
from nodes.phy.interpolation import interpolate
from nodes.transport.specs import RoomSpec

# A straight line between two gains cuts the corner. With this many to a turn of the fastest ray, that loses 0.05%.
KNOTS_IN_A_TURN = 80
KNOTS_AT_ONCE = 128
RAYS = 1024
# A run starts at a random moment within this many seconds, so that no two meet the same fades.
HISTORY_SECONDS = 1e6
PAIRS = (("alice", "bob"), ("alice", "willie"), ("bob", "willie"), ("alice", "alice"), ("bob", "bob"))
TAPS = 2


class Scatterers:
    """Clarke's model, for `count` independent gains of unit mean power.

    The rays come from random directions. Evenly spread ones would give a time average that is too good.
    """

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self._shifts = np.cos(np.pi * rng.random(RAYS)) / KNOTS_IN_A_TURN  # In cycles from one knot to the next.
        self._rays = np.exp(2j * np.pi * rng.random((count, RAYS))) / math.sqrt(RAYS)
        self._turns = np.exp(2j * np.pi * np.outer(self._shifts, np.arange(KNOTS_AT_ONCE))).astype(np.complex64)
        self._knots = functools.lru_cache(64)(self._make_knots)
        self._joined = functools.lru_cache(4)(self._join_knots)

    def at(self, index: int, periods: Reals) -> Gains:
        """One gain at rising times, which count periods of the greatest Doppler shift. Shape: as `periods`."""
        first = int(periods.item(0) * KNOTS_IN_A_TURN // KNOTS_AT_ONCE)
        last = int((periods.item(-1) * KNOTS_IN_A_TURN + 1) // KNOTS_AT_ONCE)
        return np.asarray(
            interpolate(self._joined(first, last)[index], periods, KNOTS_IN_A_TURN, -first * KNOTS_AT_ONCE)
        )

    def _join_knots(self, first: int, last: int) -> Gains:
        return np.concatenate([self._knots(stretch) for stretch in range(first, last + 1)], axis=1)

    def _make_knots(self, stretch: int) -> Gains:
        rays = self._rays * np.exp(2j * np.pi * (self._shifts * stretch * KNOTS_AT_ONCE % 1))
        return np.asarray(rays.astype(np.complex64) @ self._turns, complex)


class Tap(NamedTuple):
    gain: Callable[[Reals], complex | Gains]  # Of the time in seconds.
    delay_seconds: float


class Room:
    """Its still parts follow from `spec.seed`, so a calibration holds for later runs. `first_slot` sets the moment."""

    def __init__(self, spec: RoomSpec, first_slot: int) -> None:
        self.spec, rng = spec, np.random.default_rng(int(spec.seed, 16))
        self._scatterers = Scatterers(rng, TAPS * len(PAIRS))
        self._phases = np.exp(2j * np.pi * rng.random(len(PAIRS)))
        self._start_seconds = HISTORY_SECONDS * int(derive(spec.moment_seed, str(first_slot))[:12], 16) / 16**12

    def taps(self, a: str, b: str) -> list[Tap]:
        """Between two roles, the same in both directions, or from one to itself.

        The scattered power is in two equal taps. In a narrow band only their spread matters, and not their shape.
        """
        room, pair = self.spec.room, PAIRS.index((min(a, b), max(a, b)))
        k_factor = room.leakage_k_factor if a == b else room.k_factor
        scattered = room.mean_gain(a, b, self.spec.carrier_hz) / (k_factor + 1)
        steady, delay = math.sqrt(k_factor * scattered) * self._phases[pair], room.distance_m(a, b) / LIGHT_M_PER_S
        if a == b or not room.delay_spread_ns:
            return [Tap(functools.partial(self._gain, TAPS * pair, steady, scattered), delay)]
        return [
            Tap(functools.partial(self._gain, TAPS * pair, steady, scattered / 2), delay),
            Tap(functools.partial(self._gain, TAPS * pair + 1, 0j, scattered / 2), delay + 2e-9 * room.delay_spread_ns),
        ]

    def power_gain(self, a: str, b: str, times: Reals) -> Reals:
        """Its mean over the signal's band, at rising times in seconds. Shape: as `times`."""
        first, *others = self.taps(a, b)
        early = first.gain(times)
        power = np.abs(early) ** 2
        for tap in others:
            late, lag = tap.gain(times), tap.delay_seconds - first.delay_seconds
            across = np.exp(-2j * np.pi * self.spec.offset_hz * lag) * np.sinc(self.spec.band_hz * lag)
            power += np.abs(late) ** 2 + 2 * (np.conj(early) * late * across).real
        return np.asarray(power)

    def _gain(self, index: int, steady: complex, scattered: float, times: Reals) -> Gains:
        periods = (times + self._start_seconds) * self.spec.room.doppler_hz
        return np.asarray(steady + math.sqrt(scattered) * self._scatterers.at(index, periods))
