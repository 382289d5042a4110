"""Reading between the entries of an evenly spaced table. `np.interp` would search for each place."""

from typing import Any

import numpy as np

from configs.arrays import Gains, Reals
from nodes.phy.jit import helper, kernel


def interpolate(table: Any, places: Reals, scale: float = 1.0, offset: float = 0.0) -> Any:
    """The real or complex table at `places · scale + offset`, and its end value beyond an end. Shape: as `places`."""
    out = np.empty(len(places), table.dtype)
    (_between_gains if table.dtype.kind == "c" else _between_reals)(out, table, places, scale, offset)
    return out


@helper
def _between(out: Any, table: Any, places: Reals, scale: float, offset: float) -> None:
    last = len(table) - 1
    for i in range(len(places)):
        place = min(max(places[i] * scale + offset, 0.0), float(last))
        below = int(place)
        out[i] = table[below] + (place - below) * (table[min(below + 1, last)] - table[below])


@kernel("void(float64[::1], float64[::1], float64[:], float64, float64)")
def _between_reals(out: Reals, table: Reals, places: Reals, scale: float, offset: float) -> None:
    _between(out, table, places, scale, offset)


@kernel("void(complex128[::1], complex128[::1], float64[:], float64, float64)")
def _between_gains(out: Gains, table: Gains, places: Reals, scale: float, offset: float) -> None:
    _between(out, table, places, scale, offset)
