"""A calibration from the sounders' table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from configs.arrays import Columns, Reals
from configs.errors import Failure
from configs.schema import ROLES
from testbed.calibration.record import ENDS, Step

# Where each link's power shows.
COLUMNS = {"ab": "data_bob", "aw": "data_willie", "ba": "pilot_alice", "bw": "data_willie", "bb": "data_bob"}


def _db(ratio: Any) -> float:
    return float(np.abs(10 * np.log10(max(ratio, 1e-9))))


class Fit:
    def __init__(self, rows: Columns) -> None:
        self._rows, self._quiet = rows, rows["level_bob"] == 0
        self._early = np.arange(len(self._quiet)) < len(self._quiet) / 2
        self.noise = {role: self._noise(role, self._quiet) for role in ROLES}
        if min(self.noise.values()) <= 0:
            raise Failure(
                f"{min(self.noise, key=self.noise.__getitem__)}'s radio gives only zeros. Raise its rx_gain_db."
            )
        self.gain = {link: self._gain(link, np.ones_like(self._early)) for link in COLUMNS}
        # Bob's residual is a Pb + b, where a is φ g_bb. Each level counts by its relative error.
        levels, residuals = self._by_level(rows["level_bob"], rows["residual"])
        slope, self.floor = np.polyfit(levels, residuals, 1, w=1 / residuals).tolist()
        self.phi = max(slope, 0.0) / self.gain["bb"]
        self._misfit = np.abs((slope * levels + self.floor) / residuals - 1).max()

    def steps(self) -> Iterator[Step]:
        """Each check on the bench, with its limit."""
        rows, early, late = self._rows, self._early, ~self._early
        for role in ROLES:
            drift = _db(self._noise(role, self._quiet & early) / self._noise(role, self._quiet & late))
            remedy = "Let the radios warm up, and keep other transmitters away."
            yield Step(name=f"Drift of {role}'s noise", value=drift, limit=0.1, unit=" dB", remedy=remedy)
        for role, link in (("alice", "ab"), ("bob", "bw")):
            levels, heard = self._by_level(rows[f"level_{role}"], self._signal(link))
            spread = _db(np.min(heard / levels) / np.max(heard / levels))
            remedy = "Either a receiver clips or the weakest step is in the noise: change the gains or the attenuators."
            yield Step(name=f"Linearity of {role} over 30 dB", value=spread, limit=0.2, unit=" dB", remedy=remedy)
        remedy = "Check the cables, and that the radio hears itself well."
        loops = {"alice": rows["loop_spread"].max(), "bob": np.nan_to_num(np.abs(rows["sync_error_bob"])).max() * 4}
        for role, spread in loops.items():
            yield Step(name=f"Spread of {role}'s loop delay", value=spread, limit=1, unit=" samples", remedy=remedy)
        first, second = (self._gain("ab", half) / self._gain("ba", half) for half in (early, late))
        remedy = "Keep the room, and the cables, still."
        yield Step(name="Reciprocity after correction", value=_db(first / second), limit=0.5, unit=" dB", remedy=remedy)
        remedy = "Bob's leakage is not linear: lower his tx_gain_db or his rx_gain_db."
        yield Step(
            name="Error of the cancellation fit", value=_db(1 + self._misfit), limit=1, unit=" dB", remedy=remedy
        )

    def _noise(self, role: str, chosen: Any) -> float:
        return float(self._rows[f"pilot_{role}"][chosen].mean())

    def _signal(self, link: str) -> Reals:
        heard: Reals = self._rows[COLUMNS[link]]
        return heard - (self._rows["residual"] if link == "bb" else self.noise[ENDS[link[1]]])

    def _gain(self, link: str, chosen: Any) -> float:
        levels, heard = self._by_level(self._rows[f"level_{ENDS[link[0]]}"][chosen], self._signal(link)[chosen])
        if (gain := float(np.median(heard / levels))) <= 0:
            raise Failure(f"{ENDS[link[1]]}'s radio does not hear {ENDS[link[0]]}'s. Check the cables and the gains.")
        return gain

    @staticmethod
    def _by_level(level: Reals, value: Reals) -> tuple[Reals, Reals]:
        levels = np.unique(level[level > 0])
        return levels, np.array([value[level == each].mean() for each in levels])
