"""Links that fade together, as those of a measured trace may. Willie's own gain then tells him about Alice's."""

from typing import NamedTuple

import numpy as np

from configs.arrays import Reals, Table
from configs.laws.distribution import Distribution, log_step_for
from configs.laws.fading import LINKS, Trace

# A mean over this many pairs of a row and an independent draw is good to about ±0.001.
PAIRS = 1 << 17
# In a band of fewer rows Willie would learn the trace by heart, and not the place where it was measured.
LEAST_ROWS_IN_BAND, MOST_BANDS = 200, 16


class Band(NamedTuple):
    """The slots with a g_bw of `least_g_bw` or more, up to the next band. Within it the links count as independent."""

    least_g_bw: float
    silent_share: float  # Of all the slots in which Alice is silent.
    sent_share: float
    g_bw: Distribution
    at_willie: Distribution  # Her power, when she sends.


def unit_rows(trace: Trace) -> Table:
    """Each link's gains over their mean. A link that borrows is independent, so each row meets many of its gains."""
    laps, rng = 1 if trace.links == LINKS else -(-PAIRS // len(trace.of("ab"))), np.random.default_rng(0)
    tiled = {link: np.tile(trace.of(link), (laps, 1)) for link in LINKS}
    return {link: (each if link in trace.links else rng.permuted(each, axis=1)).ravel() for link, each in tiled.items()}


def bands_of(g_bw: Reals, g_aw: Reals, pa: Reals, transmit_probability: float, rows: int, n: float) -> list[Band]:
    """For slots that came from this many `rows` of a trace. Alice must be able to send in some. Shapes: (slots,)."""
    count, may_send = min(max(rows // LEAST_ROWS_IN_BAND, 1), MOST_BANDS), pa > 0
    if len(edges := np.unique(g_bw)) > MOST_BANDS:  # So few gains he can hardly fail to tell apart.
        edges = np.unique(np.quantile(g_bw, np.arange(count) / count, method="lower"))
    silence, band_of = 1 + 1e-12 - transmit_probability * may_send, np.searchsorted(edges, g_bw, "right") - 1
    bands = []
    for number, least in enumerate(edges.tolist()):
        inside = band_of == number
        hers = (pa * g_aw)[inside & may_send]
        shares = float(silence[inside].sum() / silence.sum()), len(hers) / np.count_nonzero(may_send)
        at_willie = Distribution.of(hers if len(hers) else 1.0).gridded(log_step_for(n))
        bands.append(Band(least, *shares, Distribution.of(g_bw[inside]), at_willie))
    return bands
