"""The gain and delay of every path between simulated radios, at any time. No node or front end is told any of it."""

import cmath
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from configs.arrays import Gains, Reals
from configs.laws.room_trace import RoomTrace
from configs.room import LIGHT_M_PER_S
from configs.scenario import Draw, Path
from configs.seeds import derive
from nodes.channel.rays import Scatterers

TAPS = 2
# Between separate antennas, one direction is stronger than the other by up to this much.
MOST_MISMATCH_DB = 1.0

Moving = Callable[[Reals], Gains]  # It takes times in seconds.


class Tap(NamedTuple):
    gain: Callable[[Reals], complex | Gains]  # It takes times in seconds.
    delay_seconds: float = 0.0


class Channel:
    """Cables or a room. `seed` places the scatterers, and its time starts at the `moment`, in seconds.

    A path that is `traced` plays the `trace` from `trace_from` seconds in, as its gain `centre_hz` above the carrier.
    """

    def __init__(
        self,
        paths: Iterable[Path],
        seed: str,
        moment: float,
        trace: RoomTrace | None = None,
        trace_from: float = 0.0,
        centre_hz: float = 0.0,
    ) -> None:
        self._paths, self._seed, self._moment = {frozenset(path.ends): path for path in paths}, seed, moment
        self._trace, self._trace_from, self._centre_hz = trace, trace_from, centre_hz
        self._drawn: dict[str, tuple[Scatterers, Gains]] = {}

    def taps(self, sender: str, ear: str) -> list[Tap]:
        """From one radio's transmit port to another's receive port, or to its own.

        The scattered power is in two equal taps. In a narrow band only their spread matters, and not their shape.
        """
        path = self._paths[frozenset((sender, ear))]
        delay = (path.metres or 0) / LIGHT_M_PER_S
        if not path.draw:
            return [Tap(lambda _: math.sqrt(path.gain), delay)]
        steady, moving = self._parts(path, path.draw)
        scale = 1 + 0j
        if path.reciprocity < 1 and sender != path.ends[0]:
            apart = Draw("reverse " + " ".join(path.ends))
            pairs = zip(moving, self._parts(path, apart, like=path.draw)[1], strict=True)
            moving = [partial(_mixed, path.reciprocity, *pair) for pair in pairs]
            rng = np.random.default_rng(int(derive(self._seed, f"{apart.stream} scale"), 16))
            size_db, turns = rng.uniform(-1, 1, 2)
            scale = 10 ** (MOST_MISMATCH_DB * size_db / 20) * cmath.exp(1j * math.pi * turns)
        return [
            Tap(partial(_gain, scale, 0j if k else steady, part), delay + 2e-9 * k * path.delay_spread_ns)
            for k, part in enumerate(moving)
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

    def _parts(self, path: Path, draw: Draw, like: Draw | None = None) -> tuple[complex, list[Moving]]:
        """A path's steady gain, and what moves in each tap. One that is only `like` it has fades of its own."""
        scatterers, phases = self._scatterers(path, draw)
        count, scattered = TAPS if path.delay_spread_ns else 1, path.gain / (path.k_factor + 1)

        def rays(tap: int, times: Reals) -> Gains:
            periods = (times + self._moment) * path.doppler_hz
            return np.asarray(math.sqrt(scattered / count) * scatterers.at(TAPS * draw.index + tap, periods))

        phase = complex(self._scatterers(path, like)[1][like.index] if like else phases[draw.index])
        if not (link := path.traced):
            return math.sqrt(path.k_factor * scattered) * phase, [partial(rays, tap) for tap in range(count)]
        trace, size = self._trace, math.sqrt(path.gain) * phase
        assert trace, "The room's trace has not been read."
        start = self._trace_from + (trace.seconds / 2 if like else 0)
        # The late tap tilts the band. It is taken off the early one, so that their sum is the trace's at the centre.
        at_centre = cmath.exp(-4e-9j * math.pi * self._centre_hz * path.delay_spread_ns)

        def played(times: Reals) -> Gains:
            gain = size * (trace.amplitude(link, start + times) - trace.mean_amplitude(link))
            return np.asarray(gain - at_centre * rays(1, times) if count > 1 else gain)

        return size * trace.mean_amplitude(link), [played, *(partial(rays, tap) for tap in range(1, count))]

    def _scatterers(self, path: Path, draw: Draw) -> tuple[Scatterers, Gains]:
        """Those of a draw's stream, and the phase of each of its steady paths."""
        if draw.stream not in self._drawn:
            rng = np.random.default_rng(int(derive(self._seed, draw.stream) if draw.stream else self._seed, 16))
            scatterers = Scatterers(rng, TAPS * draw.count, path.spectrum)
            self._drawn[draw.stream] = scatterers, np.exp(2j * np.pi * rng.random(draw.count))
        return self._drawn[draw.stream]


def _mixed(correlation: float, shared: Moving, own: Moving, times: Reals) -> Gains:
    return np.asarray(correlation * shared(times) + math.sqrt(1 - correlation**2) * own(times))


def _gain(scale: complex, steady: complex, moving: Moving, times: Reals) -> Gains:
    return np.asarray(scale * (steady + moving(times)))
