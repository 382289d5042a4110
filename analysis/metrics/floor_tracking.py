"""The warden who learns his floor from the slots around each one: a jammer's gain that moves, or noise that drifts."""

import numpy as np

from analysis.storage.columns import LazyColumn, Rows, lazy
from analysis.storage.spool import spooled
from configs.arrays import Reals
from configs.schema import Settings

# The slots that he takes on either side.
REACHES = (6, 24, 100, 1000)


def floor_features(rows: Rows, settings: Settings) -> list[LazyColumn]:
    """T, and T against the mean, the greatest and the least of its neighbours'. A classifier weighs them."""
    t = spooled(rows["t"])
    features = [t, spooled(lazy(settings.most_an * rows["g_bw_est"]))]
    return features + [spooled(_against(t, reach, kind)) for reach in REACHES for kind in ("mean", "most", "least")]


def _against(t: LazyColumn, reach: int, kind: str) -> LazyColumn:
    from scipy import ndimage

    def read(start: int, stop: int) -> Reals:
        first = max(start - reach, 0)
        near, kept = np.asarray(t[first : stop + reach], float), slice(start - first, stop - first)
        if kind == "mean":
            around = ndimage.uniform_filter1d(near, 2 * reach + 1, mode="mirror")
        else:  # With the slot itself among them, the ratio would stop at 1.
            running = ndimage.maximum_filter1d if kind == "most" else ndimage.minimum_filter1d
            each = np.pad(running(near, reach, mode="mirror"), reach, mode="edge")
            sides = each[reach // 2 :][: len(near)], each[reach + reach // 2 + 1 :][: len(near)]
            around = np.maximum(*sides) if kind == "most" else np.minimum(*sides)
        return np.asarray(near[kept] / np.maximum(around[kept], 1e-30))

    return LazyColumn(len(t), read) if len(t) else t
