"""The gain and delay of every path between simulated radios, at any time. No node or front end is told any of it."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from configs.arrays import Gains, Reals
from configs.room import LIGHT_M_PER_S
from configs.scenario import Path
from configs.seeds import derive
from nodes.channel.clarke import Scatterers

TAPS = 2


class Tap(NamedTuple):
    gain: Callable[[Reals], complex | Gains]  # It takes times in seconds.
    delay_seconds: float = 0.0


class Channel:
    """Cables or a room. `seed` places the scatterers, and its time starts at the `moment`, in seconds."""

    def __init__(self, paths: Iterable[Path], seed: str, moment: float) -> None:
        self._paths, self._moment = {frozenset(path.ends): path for path in paths}, moment
        self._drawn: dict[str, tuple[Scatterers, Gains]] = {}
        for stream, count in {path.draw.stream: path.draw.count for path in self._paths.values() if path.draw}.items():
            rng = np.random.default_rng(int(derive(seed, stream) if stream else seed, 16))
            self._drawn[stream] = Scatterers(rng, TAPS * count), np.exp(2j * np.pi * rng.random(count))

    def taps(self, a: str, b: str) -> list[Tap]:
        """Between two radios, the same in both directions, or from one to itself.

        The scattered power is in two equal taps. In a narrow band only their spread matters, and not their shape.
        """
        path = self._paths[frozenset((a, b))]
        delay = (path.metres or 0) / LIGHT_M_PER_S
        if not path.draw:
            return [Tap(lambda _: math.sqrt(path.gain), delay)]
        (scatterers, phases), first = self._drawn[path.draw.stream], TAPS * path.draw.index
        scattered, gain = path.gain / (path.k_factor + 1), partial(self._gain, scatterers, path.doppler_hz)
        steady = math.sqrt(path.k_factor * scattered) * phases[path.draw.index]
        if not path.delay_spread_ns:
            return [Tap(partial(gain, first, steady, scattered), delay)]
        return [
            Tap(partial(gain, first, steady, scattered / 2), delay),
            Tap(partial(gain, first + 1, 0j, scattered / 2), delay + 2e-9 * path.delay_spread_ns),
        ]

    def power_gain(self, a: str, b: str, times: Reals, offset_hz: float, band_hz: float) -> Reals:
        """A path's mean over a band that lies `offset_hz` above the carrier, at rising times. Shape: as `times`."""
        first, *others = self.taps(a, b)
        early = first.gain(times)
        power = np.abs(early) ** 2
        for tap in others:
            late, lag = tap.gain(times), tap.delay_seconds - first.delay_seconds
            across = np.exp(-2j * np.pi * offset_hz * lag) * np.sinc(band_hz * lag)
            power += np.abs(late) ** 2 + 2 * (np.conj(early) * late * across).real
        return np.asarray(power)

    def _gain(
        self, scatterers: Scatterers, doppler_hz: float, index: int, steady: complex, scattered: float, times: Reals
    ) -> Gains:
        return np.asarray(steady + math.sqrt(scattered) * scatterers.at(index, (times + self._moment) * doppler_hz))
