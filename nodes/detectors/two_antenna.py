"""With two antennas and Bob's pilot, Willie can null the AN, and hears Alice in what is left."""

import numpy as np

from configs.arrays import Reals
from nodes.detectors.view import View


def score(view: View) -> Reals:
    """The power above the noise once Bob is nulled, in standard deviations. Shape: (slots,)."""
    layout, settings = view.layout, view.settings
    h = [layout.estimate_channel(view.part(0, len(layout.pilot), k).copy())[:, None] for k in (0, 1)]
    nulled = view.symbols * h[1].astype("c8") - view.part(layout.data_start, layout.data_stop, 1) * h[0].astype("c8")
    power = np.mean(np.abs(nulled) ** 2, axis=1) / (np.abs(h[0]) ** 2 + np.abs(h[1]) ** 2)[:, 0]
    return view.or_radiometer((power / settings.model.noise_w - 1) * np.sqrt(layout.n))
