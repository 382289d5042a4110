"""Whether Alice exists at all. The paper's promise is for one slot, and a Willie who watches many does far better."""

from typing import TypedDict

import numpy as np

from analysis.metrics import detectors
from analysis.metrics.correlation import Correlation
from analysis.storage.columns import LazyColumn, lazy, positions
from analysis.storage.spool import spooled
from configs.arrays import Flags, Reals

WATCHED = (1, 2, 3, 5, 10, 20, 30, 50, 100)
LEAST_WATCHES, MOST_WATCHES = 40, 20_000
WATCHES_AT_A_TIME = 1000


class Watch(TypedDict):
    """Willie's total error, with its interval, after this many slots."""

    slots: int
    xi: float
    low: float
    high: float


def worlds(score: LazyColumn, sent: LazyColumn) -> tuple[LazyColumn, LazyColumn]:
    """The scores in a world without Alice, which is made of the silent even slots, and in one with her: the odd."""
    is_odd = (positions(len(sent)) & 1) == 1
    absent, present = score[~is_odd & ~sent], score[is_odd]
    used = min(len(absent), len(present), MOST_WATCHES * WATCHED[-1])
    return spooled(absent.window(0, used)), spooled(present.window(0, used))


def watches(absent: LazyColumn, present: LazyColumn, slots: int) -> tuple[Reals, Flags]:
    """The highest score in each watch of this many slots, and whether Alice existed in it. The two kinds take turns."""
    count = min(len(absent) // slots, MOST_WATCHES)
    highest = np.empty((count, 2))
    for first in range(0, count, WATCHES_AT_A_TIME):
        last = min(first + WATCHES_AT_A_TIME, count)
        for kind, world in enumerate((absent, present)):
            highest[first:last, kind] = world[first * slots : last * slots].reshape(-1, slots).max(1)
    return highest.ravel(), np.tile([False, True], count)


def measured(score: LazyColumn, sent: LazyColumn, correlation: Correlation) -> list[Watch]:
    """Willie's total error when he judges a watch by its highest score, for each length that the run has enough of."""
    found, both = [], worlds(score, sent)
    for slots in WATCHED:
        highest, exists = watches(*both, slots)
        if len(highest) >= 2 * LEAST_WATCHES:
            # Two watches span at least twice their slots.
            between_watches = Correlation(correlation.coherence / slots)
            judged = detectors.judge(detectors.Score(lazy(highest)), exists, between_watches).summary
            found.append(Watch(slots=slots, xi=judged["xi"], low=judged["low"], high=judged["high"]))
    return found
