"""Ending a run once its intervals are narrow enough, without favouring the runs that were lucky.

A share that is by chance nearer 0 or 1 has a narrower interval, so a plain rule stops more often on such runs. Here
each share is taken at the end of its interval that is nearer ½. The rule looks only at fixed numbers of slots.
"""

import math

import numpy as np

from analysis.metrics import counts
from analysis.metrics.correlation import Correlation
from analysis.metrics.intervals import Estimate, wilson
from analysis.storage.spool import Spool
from configs.arrays import Table
from configs.laws_in_use import must_fade
from configs.schema import Settings

FIRST_LOOK, GROWTH = 1000, 1.1
# The columns that show how alike the slots are.
COLUMNS = (*counts.OUTCOMES, "g_ab_est", "g_bw_est")


def widest(metrics: dict[str, Estimate]) -> float:
    """The width of the widest interval, of those that had anything to count."""
    return max((each.high - each.low for each in metrics.values() if not math.isnan(each.measured)), default=math.inf)


class PrecisionStop:
    """It is shown a run's slots in order, and says where to end. With no `precision` it never does."""

    def __init__(self, precision: float | None, rate: float, gains_must_fade: bool) -> None:
        self._precision, self._rate, self._must_fade = precision, rate, gains_must_fade
        self._counts = counts.count({})
        self._kept: dict[str, Spool] = {}
        self._slots, self._next_look, self.is_reached = 0, FIRST_LOOK, False

    @classmethod
    def of(cls, settings: Settings) -> "PrecisionStop":
        return cls(settings.run.precision, settings.model.point().rate, must_fade(settings))

    def wanted(self, rows: Table) -> Table:
        """The next rows, as far as the run is to go."""
        if self._precision is None:
            return rows
        taken, offered = 0, len(rows["sent"])
        while taken < offered and not self.is_reached:
            more = min(offered - taken, self._next_look - self._slots)
            self._add({name: column[taken : taken + more] for name, column in rows.items()})
            taken, self._slots = taken + more, self._slots + more
            if self._slots == self._next_look:
                self.is_reached = self._width() <= self._precision
                self._next_look = math.ceil(GROWTH * self._next_look)
        return {name: column[:taken] for name, column in rows.items()}

    def _add(self, rows: Table) -> None:
        if "valid" in rows:  # Monte Carlo's slots are all valid, and independent.
            rows = counts.valid_rows({name: rows[name] for name in ("valid", *COLUMNS) if name in rows})
            self._kept = self._kept or {name: Spool(rows[name].dtype) for name in COLUMNS if name in rows}
            for name, spool in self._kept.items():
                spool.append(rows[name])
        self._counts = counts.count_on(self._counts, rows)

    def _width(self) -> float:
        counted, effects = self._counts, None
        if not 0 < counted["outage"][1] < counted["p_c"][1]:  # Alice has sent in no slot yet, or in every one.
            return math.inf
        if rows := {name: spool.column() for name, spool in self._kept.items()}:
            effects = counts.design_effects(rows, Correlation.of(rows, self._must_fade))
        cautious = dict(counted)
        for name, (hits, trials) in counted.items():
            if trials:
                share = wilson(hits, trials, effects[name] if effects else 1.0)
                cautious[name] = np.array([trials * min(max(0.5, share.low), share.high), trials])
        return max(widest(counts.estimates(each, self._rate, effects)) for each in (counted, cautious))
