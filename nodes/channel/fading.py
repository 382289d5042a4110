"""Fading in slots: some independent gains of unit mean power, as a function of the slot number."""

from collections.abc import Sequence

import numpy as np

from configs.arrays import Gains, Reals, Slots
from configs.laws.curve import Curve
from configs.laws.fading import Law, Trace
from nodes.channel.rays import Rays
from nodes.phy.rng import CounterRng

RAYS = 128
ORIGIN = np.zeros(1, np.int64)


class SlotFading:
    """The gains of the `links` that share one random stream. `own` is the user's law. Shapes: (slots, links)."""

    def __init__(self, law: Law, own: Curve | Trace | None, stream: CounterRng, links: Sequence[str]) -> None:
        self._law, self._stream, self._count = law, stream, len(links)
        self._quantile = own.quantile if isinstance(own, Curve) else law.quantile
        self._trace = np.array([own.of(link) for link in links]) if isinstance(own, Trace) else None
        self._is_measured = np.array([isinstance(own, Trace) and link in own.links for link in links])

    def gains(self, slots: Slots, delay: float = 0.0) -> Gains:
        """`delay` counts slots, and moves only gains that are under Doppler."""
        law, stream, count = self._law, self._stream, self._count
        if self._trace is not None:
            return self._played(self._trace, slots)
        if self._quantile:  # From the draws that Rayleigh fading takes, so that one seed gives each law the same luck.
            u = stream.uniform(slots, 2 * count)
            return _with_phases(self._quantile(1 - u[:, ::2]), u[:, 1::2])
        if law.name == "doppler":
            rays = Rays.spread(stream.uniform(ORIGIN, 2 * count * RAYS).reshape(2, count, RAYS), law.doppler)
            return rays.at(slots.astype(float) + delay)
        if law.name == "static":
            return np.repeat(self._phases(), len(slots), axis=0)
        scattered = stream.gains(slots, count)
        return np.asarray(self.steady() + scattered / np.sqrt(law.k_factor + 1)) if law.k_factor else scattered

    def steady(self) -> Gains:
        """The line of sight in Rician gains, which is always reciprocal. Shape: (1, links)."""
        return np.asarray(np.sqrt(self._law.k_factor / (self._law.k_factor + 1)) * self._phases())

    def _phases(self) -> Gains:
        """One for each link, for the whole run."""
        return np.asarray(np.exp(2j * np.pi * self._stream.uniform(ORIGIN + 2**32 - 1, self._count)))

    def _played(self, powers: Reals, slots: Slots) -> Gains:
        """A trace in order, again and again. A link that borrows another's gains starts each lap at a random place."""
        count, length = powers.shape
        laps, place = np.divmod(slots, length)
        starts = (self._stream.uniform(laps, 2 * count)[:, count:] * length).astype(int)
        places = (place[:, None] + np.where(self._is_measured, 0, starts)) % length
        return _with_phases(powers[np.arange(count), places], self._stream.uniform(slots, 2 * count)[:, :count])


def _with_phases(powers: Reals, turns: Reals) -> Gains:
    return np.asarray(np.sqrt(np.maximum(powers, 1e-30)) * np.exp(2j * np.pi * turns))
