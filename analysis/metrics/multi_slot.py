"""Whether Alice exists at all. The paper's promise is for one slot, and a Willie who watches many does far better."""

from typing import TypedDict

import numpy as np

from analysis.metrics import detectors
from analysis.metrics.correlation import Correlation

WATCHED = (1, 2, 3, 5, 10, 20, 30, 50, 100)
LEAST_WATCHES, MOST_WATCHES = 40, 20_000


class Watch(TypedDict):
    """Willie's total error, with its interval, after this many slots."""

    slots: int
    xi: float
    low: float
    high: float


def watches(score: np.ndarray, sent: np.ndarray, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """The highest score in each watch of this many slots, and whether Alice existed in it. The two kinds take turns.

    A world with Alice is made of the odd slots, and a world without her of the silent even ones.
    """
    present, absent = score[1::2], score[::2][~sent[::2]]
    count = min(min(len(present), len(absent)) // slots, MOST_WATCHES)
    highest = np.stack([world[: count * slots].reshape(count, slots).max(1) for world in (absent, present)], 1)
    return highest.ravel(), np.tile([False, True], count)


def measured(score: np.ndarray, sent: np.ndarray, correlation: Correlation) -> list[Watch]:
    """Willie's total error when he judges a watch by its highest score, for each length that the run has enough of."""
    found = []
    for slots in WATCHED:
        highest, exists = watches(score, sent, slots)
        if len(highest) >= 2 * LEAST_WATCHES:
            # Two watches span at least twice their slots.
            between_watches = Correlation(correlation.coherence / slots)
            judged = detectors.judge(highest, detectors.held_out_alarms(highest, exists), exists, between_watches)
            found.append(Watch(slots=slots, xi=judged["xi"], low=judged["low"], high=judged["high"]))
    return found
