"""Willie's least error on whether Alice exists, over any number of slots, from every warden that a run has."""

import functools
import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.metrics import multi_slot
from analysis.metrics.correlation import Correlation
from analysis.metrics.covertness import likelihood_scores
from analysis.metrics.intervals import Estimate
from analysis.metrics.multi_slot import SumTest, Watch, Worlds
from analysis.scoring.fitted_message import FittedTest, gains_as_heard, willies_g_bw
from analysis.scoring.summary import Basis
from analysis.storage.columns import LazyColumn, Rows
from configs.arrays import Reals
from configs.detectors import name_of
from configs.laws_in_use import public_laws
from configs.schema import MAX_SLOTS, Settings

# The best test on T is at least as good as these.
ON_T = ("radiometer", "newest-pilot", "likelihood")
WATCHED = (1, 2, 3, 5, *(step * 10**power for power in range(1, 9) for step in (1, 2, 3, 5)), MAX_SLOTS)
# A run that holds so many messages needs no law to count their errors.
AMPLE_MESSAGES = 40
STRETCH_SLOTS = 1000


class Finding(NamedTuple):
    warden: str
    xi: Estimate
    basis: Basis


class Existence:
    """`rows` are the valid slots that no burst hit, of so many `run_slots`. `settings` are as calibrated.

    Each of the `scores` rests on its own slot alone. `log_ratio` is the likelihood test's, if that is at hand.
    """

    def __init__(
        self,
        rows: Rows,
        run_slots: int,
        scores: Mapping[str, LazyColumn],
        settings: Settings,
        correlation: Correlation,
        log_ratio: LazyColumn | None = None,
    ) -> None:
        is_read = _spread_over(len(rows["slot"]), correlation)
        self._rows, self._scores = ({name: column[is_read] for name, column in each.items()} for each in (rows, scores))
        self._settings, self._run_slots = settings, run_slots
        self._log_ratio = None if log_ratio is None else log_ratio[is_read]
        self._sent, truncated = self._rows["sent"][:], self._rows["truncated"][:]
        self._worlds, self.sends = Worlds(self._sent, truncated, correlation), settings.model.p * (1 - truncated.mean())
        self.best_on_t, *others = (name_of(name, settings.willie.detectors) for name in ON_T[::-1])
        self._on_t = {self.best_on_t, *others}
        self._counted = functools.cache(self._counted_over)

    @cached_property
    def tests(self) -> dict[str, SumTest]:
        """Those that can be counted, by the warden's name."""
        if not self._worlds.is_known:
            return {}
        worlds, sent = self._worlds, self._sent
        others = {name: score[:] for name, score in self._scores.items() if name != self.best_on_t}
        log_ratios = {name: multi_slot.learnt_log_ratio(score, sent) for name, score in others.items()}
        return {
            name: SumTest(multi_slot.evidence_of(log_ratio, worlds.sends), worlds, learnt=name in others)
            for name, log_ratio in ({self.best_on_t: self._likelihood()} | log_ratios).items()
        }

    def findings(self, slots: int, expected_slots: float | None = None) -> list[Finding]:
        """Each warden's over so many slots. One stands for all tests on T, whose fit may be for `expected_slots`."""
        counted = self._counted(slots)
        on_t = best([Finding(name, xi, "counted") for name, xi in counted.items() if name in self._on_t])
        if (slots * AMPLE_MESSAGES > self._worlds.count or not on_t) and self._fitted:
            fitted = self._fitted.error(self.sends, expected_slots or slots)
            if not on_t or on_t.xi.high >= fitted.low:  # Or else the count refutes the laws.
                on_t = Finding(self.best_on_t, fitted, "fitted")
        others = (name for name in self._scores if name not in self._on_t and slots <= self._run_slots)
        found = [Finding(name, counted.get(name, multi_slot.NO_FIGURE), "counted") for name in others]
        return [on_t or Finding(self.best_on_t, multi_slot.NO_FIGURE, "counted"), *found]

    @cached_property
    def curve(self) -> dict[int, Finding]:
        """The best of the wardens on her slots, over more and more of them, until he has surely found her."""
        found = {}
        for slots in WATCHED:
            finding = found[slots] = best(self.findings(slots)) or Finding(
                self.best_on_t, multi_slot.NO_FIGURE, "counted"
            )
            if finding.xi.high < 0.1 or math.isnan(finding.xi.measured):
                break
        return found

    def watches(self, warden: str) -> Iterator[Watch]:
        """One warden's counted errors, as far along the `curve` as the run holds a few messages."""
        for slots in self.curve:
            if 4 * slots <= self._worlds.count and (xi := self._counted(slots).get(warden)):
                yield Watch(slots=slots, xi=xi.measured, low=xi.low, high=xi.high)

    @cached_property
    def _fitted(self) -> FittedTest | None:
        """With several antennas, Bob's log does not tell how loud his AN was at Willie."""
        return FittedTest(self._rows, self._settings) if self._sent.any() and self._settings.bob.antennas == 1 else None

    def _counted_over(self, slots: int) -> dict[str, Estimate]:
        """A few more slots than there are clean ones are as those. Of many more, the count knows only the high end."""
        tests, count = self.tests if slots <= self._run_slots else {}, self._worlds.count
        errors = {name: test.error(min(slots, count), len(tests)) for name, test in tests.items()}
        return errors if slots < 1.2 * count else {name: xi._replace(low=0.0) for name, xi in errors.items()}

    def _likelihood(self) -> Reals:
        if self._log_ratio is not None:
            return self._log_ratio[:]
        rows, settings = self._rows, self._settings
        laws = public_laws(settings, gains_as_heard(rows, settings))
        return likelihood_scores({"t": rows["t"], "g_bw_est": willies_g_bw(rows, settings)}, settings, laws)[:]


def _spread_over(count: int, correlation: Correlation) -> LazyColumn:
    """Which of so many slots are read. Of a long run, those are stretches from all along it."""
    length = min(max(STRETCH_SLOTS, 50 * correlation.coherence), multi_slot.MOST_SLOTS)
    period = length * max(count / multi_slot.MOST_SLOTS, 1)
    return LazyColumn(count, lambda start, stop: np.arange(start, stop) % period < length)


def best(findings: list[Finding]) -> Finding | None:
    """The warden who is most surely good: the lowest figure of many would be a lucky one.

    Of those who are equally sure it is the first, which is the best test on T. The interval is for the least
    true error, whichever has it.
    """
    if not (known := [each for each in findings if not math.isnan(each.xi.measured)]):
        return None
    surest = min(known, key=lambda each: round(each.xi.high, 2))
    low, high = (float(np.min([getattr(each.xi, end) for each in findings])) for end in ("low", "high"))
    return surest._replace(xi=Estimate(min(surest.xi.measured, high), low, high))
