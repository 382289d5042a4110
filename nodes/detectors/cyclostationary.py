"""A shaped signal repeats its statistics every symbol, which ties the two edges of its spectrum together.

On the ideal loopback, what is not tied is noise and any unshaped AN, and never Alice.
"""

import numpy as np

from configs.arrays import Reals
from nodes.detectors.view import View


def score(view: View) -> Reals:
    """How much less power is untied than would be without Alice. Shape: (slots,)."""
    layout, settings = view.layout, view.settings
    untied, count = view.untied
    expected = view.t if settings.leak.unshaped_an else settings.model.noise_w
    return view.or_radiometer((1 - untied / expected) / np.sqrt(1 / count + 1 / layout.n))
