"""A warden's total error in each window of a run. A mean can hide the moments in which he sees her plainly."""

import math
from typing import NamedTuple, TypedDict

import numpy as np

from analysis.storage.columns import LazyColumn, slices
from configs.arrays import Reals, Slots

# A window lasts a second of air time, but has at least so many slots. A very long run gets longer ones.
WINDOW_SECONDS, LEAST_SLOTS, MOST_WINDOWS = 1.0, 100, 20_000
# It takes so many slots of each kind to give a window an error.
LEAST_TRIALS = 10


class AlongRun(TypedDict):
    """The `warden`'s error in the worst window, which begins at `worst_slot`, and the share of them `below_needed`."""

    warden: str
    window_slots: int
    window_seconds: float
    worst_xi: float
    worst_slot: int
    below_needed: float


class Windows(NamedTuple):
    """`xi` is NaN where a window lacks either kind of slot. `scatter` is what chance alone would give it."""

    slots: int
    first_slots: Slots
    xi: Reals
    scatter: float


def windows(alarms: LazyColumn, sent: LazyColumn, slot: LazyColumn, slot_seconds: float) -> Windows:
    """`slot` has the number of each valid slot."""
    span = int(slot.extremes()[1]) + 1
    length = max(round(WINDOW_SECONDS / slot_seconds), LEAST_SLOTS, math.ceil(span / MOST_WINDOWS))
    counts = np.zeros(4 * math.ceil(span / length), int)
    for part in slices(0, len(slot)):
        counts += np.bincount(slot[part] // length * 4 + 2 * sent[part] + alarms[part], minlength=len(counts))
    by_kind = counts.reshape(-1, 2, 2)
    trials, errors = by_kind.sum(2), np.stack([by_kind[:, 0, 1], by_kind[:, 1, 0]], axis=1)
    xi = np.where(trials.min(1) >= LEAST_TRIALS, (errors / np.maximum(trials, 1)).sum(1), np.nan)
    rates, usual = errors.sum(0) / np.maximum(trials.sum(0), 1), np.maximum(np.median(trials, axis=0), 1)
    return Windows(length, np.arange(len(xi)) * length, xi, math.sqrt(np.sum(rates * (1 - rates) / usual)))


def along_run(warden: str, found: Windows, slot_seconds: float, needed: float) -> AlongRun | None:
    """None unless two windows have an error."""
    if len(known := found.xi[~np.isnan(found.xi)]) < 2:
        return None
    return AlongRun(
        warden=warden,
        window_slots=found.slots,
        window_seconds=found.slots * slot_seconds,
        worst_xi=float(known.min()),
        worst_slot=int(found.first_slots[np.nanargmin(found.xi)]),
        below_needed=float(np.mean(known < needed)),
    )
