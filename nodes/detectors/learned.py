"""Features of the samples. The classifier that weighs them needs labels, and so is fitted after the run."""

import numpy as np

from configs.arrays import Reals
from configs.detectors import LEAST_OVERSAMPLED_N
from nodes.detectors import array, kurtosis, step
from nodes.detectors.view import View
from nodes.phy.oversampling import cyclic_correlation


def score(view: View) -> dict[str, Reals]:
    """The features, by name. Shapes: (slots,)."""
    y, energy = view.symbols, view.t * view.layout.n
    neighbours = np.vecdot(y[:, 1:], y[:, :-1]) / energy
    features = {
        "level": view.t / view.tau,
        "power": view.t,
        "g_bw": view.g_bw,
        "kurtosis": kurtosis.deviations(view),
        "step": step.deviations(view),
        "peak": view.powers.max(axis=1),
        "colour": np.abs(neighbours),
        "tilt": neighbours.imag,
        "edge": neighbours.real,
        "impropriety": np.abs(np.vecdot(y.conj(), y)) / energy,
    }
    if view.samples_per_symbol == 2 and view.layout.n >= LEAST_OVERSAMPLED_N:
        untied, tied = view.untied[0], cyclic_correlation(view.oversampled) / view.t
        features |= {"untied": untied, "untied share": untied / view.t, "tied share": tied.real, "lateness": tied.imag}
    return features | (array.features(view) if view.samples.shape[1] > 1 else {})
