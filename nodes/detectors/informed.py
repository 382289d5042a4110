"""A Willie who can work out the AN's power in each slot need only look for more."""

import numpy as np

from configs.arrays import Reals
from nodes.detectors.view import View
from nodes.phy.kernels import project


def score(view: View) -> Reals:
    """The power beyond what the leaked AN explains, in standard deviations. Shape: (slots,)."""
    layout, model, leak = view.layout, view.settings.model, view.settings.leak
    excess = np.full(len(view.t), -np.inf)
    if leak.scaled_pilot:
        start, second = len(layout.pilot), layout.second_pilot
        an = model.pb_max * np.abs(project(view.part(start, start + len(second)).copy(), second)) ** 2
        excess = (view.t / (an + model.noise_w) - 1) * np.sqrt(layout.n)
    if leak.repeated_an:
        half = layout.n // 2
        rest = np.mean(np.abs(view.symbols[:, :half] - view.symbols[:, half : 2 * half]) ** 2, axis=1) / 2
        excess = np.maximum(excess, (rest / model.noise_w - 1) * np.sqrt(half))
    return view.or_radiometer(excess)
