"""Laws for the power of Bob's artificial noise, as a share of `pb_max`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Shares = NDArray[np.float64]


@dataclass(frozen=True)
class Law:
    """`quantile` maps a uniform draw to Pb / pb_max. It is straight, or nearly, on each of `pieces` equal parts."""

    quantile: Callable[[Shares], Shares]
    pieces: int = 1

    def segments(self) -> list[tuple[float, float]]:
        """The law as equally likely uniform pieces, each `(low, high)`."""
        edges = np.linspace(0, 1, self.pieces + 1)
        low, high = self.quantile(edges[:-1] + 1e-15), self.quantile(edges[1:] - 1e-15)
        return list(zip(low.round(13).tolist(), high.round(13).tolist(), strict=True))


AN_LAWS = {
    "uniform": Law(lambda u: u),
    "constant": Law(np.ones_like),
}
