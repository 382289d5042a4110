"""Features of the samples. The classifier that weighs them needs labels, and so is fitted after the run."""

import numpy as np

from configs.arrays import Reals
from nodes.detectors import kurtosis, step
from nodes.detectors.view import View


def score(view: View) -> dict[str, Reals]:
    """The features, by name. Shapes: (slots,)."""
    y, energy = view.symbols, view.t * view.layout.n
    return {
        "level": view.t / view.tau,
        "power": view.t,
        "g_bw": view.g_bw,
        "kurtosis": kurtosis.deviations(view),
        "step": step.deviations(view),
        "peak": view.powers.max(axis=1),
        "colour": np.abs(np.vecdot(y[:, 1:], y[:, :-1])) / energy,
        "impropriety": np.abs(np.vecdot(y.conj(), y)) / energy,
    }
