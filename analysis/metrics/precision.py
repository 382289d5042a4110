"""Ending a run once its intervals are narrow enough, without favouring the runs that were lucky.

A share that is by chance nearer 0 or 1 has a narrower interval, so a plain rule stops more often on such runs. Here
each share is taken at the end of its interval that is nearer ½. The rule looks only at fixed numbers of slots.
"""

import math

import numpy as np

from analysis.metrics import counts
from analysis.metrics.correlation import Correlation
from analysis.metrics.intervals import Estimate, wilson
from configs.arrays import Table
from configs.geometry import must_fade
from configs.schema import Settings

FIRST_LOOK, GROWTH = 1000, 1.1
COLUMNS = ("valid", "sent", "truncated", "alarm", "decoded", "g_ab_est", "g_bw_est")


def widest(metrics: dict[str, Estimate]) -> float:
    """The width of the widest interval, of those that had anything to count."""
    return max((each.high - each.low for each in metrics.values() if not math.isnan(each.measured)), default=math.inf)


class PrecisionStop:
    """It is shown a run's slots in order, and says where to end. With no `precision` it never does."""

    def __init__(self, precision: float | None, rate: float, gains_must_fade: bool) -> None:
        self._precision, self._rate, self._must_fade = precision, rate, gains_must_fade
        self._parts: list[Table] = []
        self._slots, self._next_look, self.is_reached = 0, FIRST_LOOK, False

    @classmethod
    def of(cls, settings: Settings) -> "PrecisionStop":
        return cls(settings.run.precision, settings.model.point().rate, must_fade(settings))

    def wanted(self, rows: Table) -> Table:
        """The next rows, as far as the run is to go."""
        if self._precision is None:
            return rows
        first, self._slots = self._slots, self._slots + len(rows["sent"])
        self._parts.append({name: rows[name] for name in COLUMNS if name in rows})
        while self._next_look <= self._slots and not self.is_reached:
            self._parts = [{name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]}]
            self.is_reached = self._width(_first(self._parts[0], self._next_look)) <= self._precision
            if not self.is_reached:
                self._next_look = math.ceil(GROWTH * self._next_look)
        return _first(rows, self._next_look - first) if self.is_reached else rows

    def _width(self, rows: Table) -> float:
        effects = None
        if "valid" in rows:  # Monte Carlo's slots are all valid, and independent.
            if not len((rows := counts.valid_rows(rows))["sent"]):
                return math.inf
            effects = counts.design_effects(rows, Correlation.of(rows, self._must_fade))
        if rows["sent"].all() or not rows["sent"].any():
            return math.inf
        counted = counts.count(rows)
        cautious = dict(counted)
        for name, (hits, trials) in counted.items():
            if trials:
                share = wilson(hits, trials, effects[name] if effects else 1.0)
                cautious[name] = np.array([trials * min(max(0.5, share.low), share.high), trials])
        return max(widest(counts.estimates(each, self._rate, effects)) for each in (counted, cautious))


def _first(rows: Table, count: int) -> Table:
    return {name: column[:count] for name, column in rows.items()}
