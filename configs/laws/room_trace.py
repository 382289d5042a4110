"""Power gains that were measured against time, for a virtual room to play."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from configs.arrays import Reals
from configs.laws.fading import Trace


@dataclass(frozen=True)
class RoomTrace:
    """Its `gains` are `step_s` seconds apart. `means` has each link's between the ports, where the file gave that."""

    gains: Trace
    step_s: float
    means: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        if not (0 < self.step_s < 1e9 and all(0 < mean < 1 for _, mean in self.means)):
            raise ValueError("a room's trace needs a positive step, and mean gains between 0 and 1")

    @property
    def seconds(self) -> float:
        """After this long it starts again."""
        return self.step_s * len(self._amplitudes[self.gains.links[0]])

    def amplitude(self, link: str, times: Reals) -> Reals:
        """At any times, in seconds, on a straight line between the nearest two. Shape: as `times`."""
        table, (before, share) = self._amplitudes[link], np.divmod(times / self.step_s, 1)
        first, second = (table[(before.astype(int) + k) % len(table)] for k in (0, 1))
        return np.asarray(first + share * (second - first))

    def mean_amplitude(self, link: str) -> float:
        return self._mean_amplitudes[link]

    @cached_property
    def _amplitudes(self) -> dict[str, Reals]:
        return {link: np.sqrt(self.gains.of(link)) for link in self.gains.links}

    @cached_property
    def _mean_amplitudes(self) -> dict[str, float]:
        return {link: float(table.mean()) for link, table in self._amplitudes.items()}
