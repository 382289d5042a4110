"""What theory says of a Willie who watches many slots, to learn whether Alice exists at all."""

import math

import numpy as np

from analysis.theory.prediction import Prediction
from configs.arrays import Reals


def existence_error(theory: Prediction, slots: Reals) -> Reals:
    """The radiometer's total error after watching each number of independent `slots`. Shape: as `slots`.

    He alarms if any slot does, at the best of a few thresholds near the paper's.
    """
    sends, errors = theory.point.transmit_probability * theory.p_c(), []
    for guard in np.arange(-1, 4.1, 0.5):
        alpha, beta = theory.errors_above(max(1 + guard / math.sqrt(theory.n), 0), rough=True)
        errors.append(1 - (1 - alpha) ** slots + (sends * beta + (1 - sends) * (1 - alpha)) ** slots)
    return np.asarray(np.min(errors, axis=0))
