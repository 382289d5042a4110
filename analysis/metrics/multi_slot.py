"""Whether Alice exists at all. The paper's promise is for one slot, and a Willie who watches many does far better."""

import math

import numpy as np

from analysis.metrics import detectors
from analysis.theory.prediction import Prediction

WATCHED = (1, 2, 3, 5, 10, 20, 30, 50, 100)
LEAST_WATCHES, MOST_WATCHES = 40, 20_000


def measured(score: np.ndarray, sent: np.ndarray) -> list[dict[str, float]]:
    """Willie's total error when he judges a watch of some slots by its highest score.

    A world with Alice is made of the odd slots, and a world without her of the silent even ones.
    """
    present, absent, found = score[1::2], score[::2][~sent[::2]], []
    for slots in WATCHED:
        if (count := min(min(len(present), len(absent)) // slots, MOST_WATCHES)) >= LEAST_WATCHES:
            highest = np.stack([world[: count * slots].reshape(count, slots).max(1) for world in (absent, present)], 1)
            judged = detectors.judge(highest.ravel(), np.tile([False, True], count))
            found.append({"slots": slots} | {name: judged[name] for name in ("xi", "low", "high")})
    return found


def predicted(theory: Prediction, slots: np.ndarray) -> np.ndarray:
    """The same for the radiometer, over independent slots, at the best of a few thresholds near the paper's."""
    sends, errors = theory.point.transmit_probability * theory.p_c(), []
    for guard in np.arange(-1, 4.1, 0.5):
        alpha, beta = theory.errors_above(max(1 + guard / math.sqrt(theory.n), 0), rough=True)
        errors.append(1 - (1 - alpha) ** slots + (sends * beta + (1 - sends) * (1 - alpha)) ** slots)
    return np.asarray(np.min(errors, axis=0))
