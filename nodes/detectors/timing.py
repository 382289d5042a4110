"""Alice aligns to Bob, so at Willie her symbols are off the AN's, and part of her power is not tied to its clock."""

import numpy as np

from configs.arrays import Reals
from nodes.detectors.view import View


def score(view: View) -> Reals:
    """High where the untied power is neither the noise, as under plain AN, nor all of T, as under filled AN."""
    untied, count = view.untied
    above_noise, below_total = untied / view.settings.model.noise_w - 1, 1 - untied / view.t
    return view.or_radiometer(np.minimum(above_noise, below_total) * np.sqrt(count))
