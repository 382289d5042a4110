"""A calibration while the room moves. Gains are means, and each check allows for the scatter that fading gives it."""

import math
from collections.abc import Iterator

import numpy as np

from analysis.metrics.correlation import STILL, Correlation
from analysis.metrics.fading import mean_gain
from configs.arrays import Columns, Flags, Reals
from configs.building import scenario_of
from configs.geometry import BEACON
from configs.laws_in_use import must_fade
from configs.names import sender_of
from configs.schema import Settings
from testbed.calibration.fitting import Fit
from testbed.calibration.record import Step

BLOCKS, LEAST_PAIRS = 12, 20
# Standard errors that are put down to chance.
ALLOWANCE = 4
DB_PER_NEPER = 10 / math.log(10)


class RoomFit(Fit):
    """The levels and both directions take turns far faster than the room moves, so their ratios are known well."""

    def __init__(self, rows: Columns, settings: Settings) -> None:
        super().__init__(rows, settings)
        self._seconds, self.reciprocity = settings.radio.calibration_seconds, self._followed_share(settings)
        self.uncertainty_db = {
            link: self._uncertainty_db(link, must_fade(settings) and link != "bb") for link in self._links
        }
        self._set_distortion_apart()

    def steps(self) -> Iterator[Step]:
        yield from super().steps()
        known = [reach for reach in self.uncertainty_db.values() if reach is not None]
        remedy = (
            "The calibration saw too few fades, so the powers may be far from those that you set. "
            f"Raise radio.calibration_seconds from {self._seconds:g} to {4 * self._seconds:g}."
        )
        worst = max(known) if len(known) == len(self._links) else None
        yield Step(name="Uncertainty of the mean gains", value=worst, limit=2, unit=" dB", remedy=remedy, advisory=True)

    def _set_distortion_apart(self) -> None:
        """What Bob's amplifier adds grows as the cube of his level, so one slope is right for no power of his AN."""
        levels, residuals = self._by_level(self._rows["level_bob"], self._rows["residual"])
        cube, slope, floor = np.linalg.lstsq(levels[:, None] ** [3, 1, 0] / residuals[:, None], np.ones(len(levels)))[0]
        if min(cube, slope, floor) > 0:
            self.distortion, self.phi, self.floor = cube / self.gain["bb"], slope / self.gain["bb"], floor

    def _followed_share(self, settings: Settings) -> float | None:
        """The slope of g_ab against g_ba, each over its mean. None if they hardly move.

        g_ba comes from Bob's beacons on either side of her data, so that both are of the same moment.
        """
        rows, frame = self._rows, scenario_of(settings).frame
        late = (frame.pass_start(0) + frame.slot.data_centre - BEACON / 2) / frame.symbols
        is_next = np.append(np.diff(rows["slot"]) == 1, False)
        between = (1 - late) * rows["beacon_alice"] + late * np.roll(rows["beacon_alice"], -1)
        chosen = (rows["level_alice"] >= rows["level_alice"].max() / 20) & is_next & ~np.isnan(between)
        back, forth = between[chosen], self._signal("ab")[chosen] / rows["level_alice"][chosen]
        if len(back) < LEAST_PAIRS or back.std() < STILL * back.mean():
            return None
        return float(np.clip(np.polyfit(back / back.mean(), forth / forth.mean(), 1)[0], 0, 1))

    def _uncertainty_db(self, link: str, must_fade: bool) -> float | None:
        level = self._rows[f"level_{sender_of(link)}"]
        known = np.flatnonzero(level >= level.max() / 20)  # The weaker steps are close to the noise.
        gains = np.full(len(level), np.nan)
        gains[known] = np.maximum(self._signal(link)[known], 0) / level[known]
        unbroken = np.interp(np.arange(len(level)), known, gains[known])
        mean, _, high = mean_gain(gains, Correlation.of_gains([unbroken], must_fade))
        return None if math.isnan(high) else 10 * math.log10(high / mean)

    def _nonlinearity_db(self, link: str) -> float:
        level = self._rows[f"level_{sender_of(link)}"]
        strongest = self._influence(link, level == level.max())
        scatter = max(
            _error_db(self._influence(link, level == each) - strongest) for each in np.unique(level[level > 0])
        )
        return max(super()._nonlinearity_db(link) - ALLOWANCE * scatter, 0.0)

    def _reciprocity_db(self) -> float:
        difference = self._influence("ab", self._strong("alice")) - self._influence("ba", self._strong("bob"))
        # Each half has half the slots, and there are two of them.
        return max(super()._reciprocity_db() - ALLOWANCE * 2 * _error_db(difference), 0.0)

    def _coherence_steps(self) -> Iterator[Step]:
        remedy = (
            "Either the channel changes within a slot, or a clock is not steady. "
            "Lower frame.n to limit the loss in a run."
        )
        for step in super()._coherence_steps():
            yield step.model_copy(update={"advisory": True, "remedy": remedy})

    def _gain_drift_steps(self) -> Iterator[Step]:
        """Fading hides any drift of the gains, so the clocks alone tell of warming."""
        return iter(())

    def _influence(self, link: str, chosen: Flags) -> Reals:
        """What each slot adds to the relative error of a link's mean over the `chosen` ones."""
        heard = self._signal(link)
        return np.asarray(np.where(chosen, heard / heard[chosen].mean() - 1, 0) / np.count_nonzero(chosen))


def _error_db(influence: Reals) -> float:
    sums = np.array([block.sum() for block in np.array_split(influence, BLOCKS)])
    return DB_PER_NEPER * math.sqrt(BLOCKS * sums.var(ddof=1))
