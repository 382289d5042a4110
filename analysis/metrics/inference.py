"""The wardens who infer Alice's power slot by slot: from T with memory, and from the clues in the raw samples."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.metrics.correlation import Correlation
from analysis.metrics.covertness import g_bw_at_data
from analysis.metrics.evidence import Clue, Evidence, Tone
from analysis.metrics.fading import k_factor_of
from analysis.metrics.histogram import median
from analysis.metrics.memory import PACES, AliceModel, Memory
from analysis.storage.columns import LazyColumn, Rows, lazy, mapped
from analysis.storage.spool import spooled
from configs.arrays import Reals
from configs.building import scenario_of
from configs.detectors import FEATURE
from configs.laws.distribution import Distribution
from configs.laws.fading import LINKS
from configs.laws_in_use import Powers, fading_law, pilots_age, power_rule, rician_gain
from configs.schema import Settings

# Under Clarke's model, the amplitude half forgets itself in this many cycles of the Doppler shift.
COHERENCE_CYCLES = 0.175
# Where his pilots show no pace, he starts his search from this one.
USUAL_PACE = 0.01
# The median size of a standard normal value.
NORMAL_MEDIAN = 0.6745


class ClueKind(NamedTuple):
    """`prefix` goes before its features' names. Alice has a mark of her own, about `like_bobs` times as large."""

    prefix: str
    order: int
    like_bobs: float


# The warden image has measured her image, and counts it in `size`.
CLUES = {
    "image": (ClueKind("", 1, 0.0),),
    "tilt": (ClueKind("across_", 1, 1.5), ClueKind("along_", 1, 1.5)),
    "distortion": (ClueKind("", 3, 1.5),),
}


def alice_model(settings: Settings, unit: Distribution | None = None) -> AliceModel:
    """With the settings' own fading, unless every link is taken to have the law `unit`."""
    gains = Powers.of(settings, dict.fromkeys(LINKS, unit) if unit else None).gains
    return AliceModel(power_rule(settings), settings.model.p, gains["ab"], gains["aw"])


class Inference:
    """It reads only Willie's own columns of the `rows`, and the public settings."""

    def __init__(self, rows: Rows, settings: Settings, has_memory: bool) -> None:
        self._rows, self._settings, self._has_memory = rows, settings, has_memory

    def odds(self, columns: dict[str, str] | None = None) -> LazyColumn:
        """The log likelihood ratio of each slot. `columns` has that of each warden whose clues he uses too."""
        columns = columns or {}
        clues = [self._clue(column, kind) for name, column in columns.items() for kind in CLUES[name]]
        # Emulated fading is applied to the samples, and so leaves an oscillator's tone as it is.
        has_tone = "image" in columns and not scenario_of(self._settings).passes
        tone = self._tone(columns["image"]) if has_tone else None
        return self._memory.odds(replace(self._evidence, clues=clues, tone=tone))

    def odds_alone(self, columns: dict[str, str]) -> LazyColumn:
        """The same from each slot by itself. Her tone is left out: it is in her silent slots too."""
        clues = [self._clue(column, kind) for name, column in columns.items() for kind in CLUES[name]]
        return Memory(self._memory.alice, None).odds(replace(self._evidence, clues=clues))

    @cached_property
    def _evidence(self) -> Evidence:
        settings, point = self._settings, self._settings.model.point()
        moves = self._has_memory and pilots_age(settings)
        g_bw = spooled(g_bw_at_data(self._rows, settings) if moves else self._rows["g_bw_est"])
        variance = 2 * g_bw * point.noise_w / (settings.bob.pilot_power * settings.frame.pilot)
        if moves:  # A straight line between two pilots misses by an eighth of the bend.
            variance = variance / 2 + (_bends(g_bw) / 8) ** 2
        return Evidence.of(settings, self._rows["t"], g_bw, lazy(np.sqrt(variance)))

    @cached_property
    def _memory(self) -> Memory:
        settings = self._settings
        if not self._has_memory:
            return Memory(alice_model(settings), None)
        pilots = self._rows.get("g_bw_pilot", self._rows["g_bw_est"])
        coherence = Correlation.of_gains([pilots], must_fade=False).coherence
        pace = float(np.clip(COHERENCE_CYCLES / coherence, *PACES)) if coherence else USUAL_PACE
        guesses = [Memory(alice_model(settings), pace)]
        if scenario_of(settings).measures_gains or fading_law(settings).name == "static":
            # A real room states no law either. It is Rayleigh, or as Rician as his own link.
            k_factors = dict.fromkeys((0.0, round(k_factor_of(pilots), 1)))
            guesses = [Memory(alice_model(settings, rician_gain(k)), pace) for k in k_factors]
        best = max(guesses, key=lambda guess: guess.fit_to(self._evidence)) if guesses[1:] else guesses[0]
        return best.at_best_pace(self._evidence)

    def _clue(self, column: str, kind: ClueKind) -> Clue:
        z, size = (self._rows[f"{column}{FEATURE}{kind.prefix}{part}"] for part in ("z", "size"))
        z, size = (lazy(mapped(np.nan_to_num, each)) for each in (z, size))
        # Whatever the warden's model of the radios leaves out is noise to him too.
        spread = max(median(abs(z)) / NORMAL_MEDIAN, 1.0)
        return Clue(z / spread, size / spread, kind.order, kind.like_bobs * median(size) / spread)

    def _tone(self, column: str) -> Tone | None:
        power, noise = (self._rows[f"{column}{FEATURE}{part}"] for part in ("tone", "tone_noise"))
        mean = (power - noise).mean()
        return Tone(power, noise, mean) if mean > 0 else None


def _bends(values: LazyColumn) -> LazyColumn:
    """The second difference, and 0 at both ends."""

    def read(start: int, stop: int) -> Reals:
        first, bends = max(start - 1, 0), np.zeros(stop - start)
        found = np.diff(values[first : stop + 1], 2)
        bends[first + 1 - start :][: len(found)] = found
        return bends

    return LazyColumn(len(values), read)
