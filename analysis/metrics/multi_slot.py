"""Whether Alice exists at all. The paper's promise is for one slot, and a Willie who watches many does far better."""

from typing import TypedDict

import numpy as np

from analysis.metrics import detectors

WATCHED = (1, 2, 3, 5, 10, 20, 30, 50, 100)
LEAST_WATCHES, MOST_WATCHES = 40, 20_000


class Watch(TypedDict):
    """Willie's total error, with its interval, after this many slots."""

    slots: int
    xi: float
    low: float
    high: float


def measured(score: np.ndarray, sent: np.ndarray) -> list[Watch]:
    """Willie's total error when he judges a watch of some slots by its highest score.

    A world with Alice is made of the odd slots, and a world without her of the silent even ones.
    """
    present, absent, found = score[1::2], score[::2][~sent[::2]], []
    for slots in WATCHED:
        if (count := min(min(len(present), len(absent)) // slots, MOST_WATCHES)) >= LEAST_WATCHES:
            highest = np.stack([world[: count * slots].reshape(count, slots).max(1) for world in (absent, present)], 1)
            judged = detectors.judge(highest.ravel(), np.tile([False, True], count))
            found.append(Watch(slots=slots, xi=judged["xi"], low=judged["low"], high=judged["high"]))
    return found
