"""The error of the warden `emissions`, who looks in his raw samples for all that Alice emits besides her slots.

Without her, each of his clues is standard normal. A run is one draw, so its score is all that it shows of the mean.
"""

import itertools
import math
from statistics import NormalDist
from typing import TypedDict

import numpy as np
from scipy import special

from analysis.metrics.intervals import Estimate, Z
from analysis.metrics.multi_slot import MOST_SLOTS, error_at
from analysis.storage.columns import Rows
from configs.arrays import Flags, Reals
from configs.detectors import EMISSION_CLUES, emissions_column
from configs.names import WARDENS

# The chance that luck gives the best of his clues the score that is taken off for the high end of his error.
LUCK = 0.005


class Emissions(TypedDict):
    """His `scores` at the run's end, and the `clue` with the highest. He may have been sure after `found_seconds`."""

    xi: float
    low: float
    high: float
    clue: str
    scores: dict[str, float]
    found_seconds: float


def has_listened(table: Rows) -> bool:
    """Whether he ran: behind a front end, or for the tone of `leak.tone`."""
    return emissions_column("seconds") in table or "tone" in table


def emissions(table: Rows) -> Emissions | None:
    """Over all the slots of a run, valid or not. None if he did not run."""
    if not has_listened(table):
        return None
    scores = scores_after(table, len(table["slot"]))
    xi, clue = error_of(scores), max(scores, key=lambda name: scores[name])
    found = float(
        np.fmin.reduce([math.nan, *(table[emissions_column("seconds", n)].extremes()[0] for n in _watching(table))])
    )
    return Emissions(xi=xi.measured, low=xi.low, high=xi.high, clue=clue, scores=scores, found_seconds=found)


def scores_after(table: Rows, slots: int) -> dict[str, float]:
    """Each clue's, after the opening and so many slots. He starts afresh in each segment, and keeps the highest."""
    segment = table["segment"].window(0, count := min(slots, len(table["slot"])))
    is_last = segment.window(0, count - 1) != segment.window(1, count)
    found = {}
    for node, clue in itertools.product(_watching(table), EMISSION_CLUES):
        column, name = table[emissions_column(clue, node)], clue if node == "willie" else f"{node}: {clue}"
        found[name] = float(np.fmax(column[count - 1], column.window(0, count - 1)[is_last].extremes()[1]))
    if "tone" in table:
        found["centre"] = _tone_at_centre(*(table[name][: min(count, MOST_SLOTS)] for name in ("tone", "t", "valid")))
    return {clue: 0.0 if math.isnan(score) else score for clue, score in found.items()}


def _watching(table: Rows) -> list[str]:
    return [node for node in WARDENS if emissions_column("seconds", node) in table]


def _tone_at_centre(tone: Reals, t: Reals, valid: Flags) -> float:
    """Without one, each slot's `tone` is exponential. A quiet slot shows more, and so weighs more."""
    if not len(weights := 1 / np.maximum(t[valid], 1e-30)):
        return math.nan
    scale = (weights**2).sum() / weights.sum()
    return -float(
        special.ndtri(np.clip(special.gammaincc(weights.sum() / scale, weights @ tone[valid] / scale), 1e-300, 0.999))
    )


def error_of(scores: dict[str, float]) -> Estimate:
    score, luck = max(scores.values()), NormalDist().inv_cdf(1 - LUCK / max(len(scores), len(EMISSION_CLUES)))
    return Estimate(error_at(score), error_at(score + Z), error_at(score - luck))
