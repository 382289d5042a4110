"""The Q, R and transmit probability that keep `message.xi` over a whole run, for the rule and the laws in use.

They carry the most in `run.slots`. With `message.bytes`, they deliver so many in the fewest slots.
"""

import bisect
import functools
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.theory.delivery import Delivery, Link, SinrLaw
from analysis.theory.equal_covertness import (
    NOT_HER_RULE,
    as_loud_as_mask,
    best_rate,
    check_rule,
    designed_rate,
    finished,
    with_alice,
)
from analysis.theory.multi_slot import SlotRatios
from analysis.theory.outage import needed_sinr
from analysis.theory.prediction import Prediction
from analysis.theory.select import predict
from configs import coding
from configs.coding import BlockFormat
from configs.errors import BadInput
from configs.law_plugins import OutOfRange, with_law_tables
from configs.schema import DESIGNED_KEYS, MAX_SLOTS, Settings

# The search steps through ln Q, from this far below the Q at which Alice is as loud as the AN to this far above.
REACH, STEP, HALVINGS = (-14, 3), 1.0, 5
# The sizes of block that are tried, and what a file's name and its seal are taken to add to it.
SIZES, ENVELOPE_BYTES = 60, 64


class Design(NamedTuple):
    """`merit` is what the search raises. One that is not `covert` or does not deliver has less than any that is."""

    merit: float
    rate: float = 1.0
    probability: float = 1.0
    slots: int = 0
    covert: bool = False


def design_message(settings: Settings, sinr_law: SinrLaw) -> Settings:
    """`settings` with numbers in place of `"optimal"`, and with their plug-ins' tables."""
    search, size, most = _Search(with_alice(settings), sinr_law), settings.message.bytes, settings.run.slots
    trial, found = search.best((lambda trial: trial.shortest(size)) if size else _Trial.fullest)
    if not found.covert or found.slots > most:
        raise BadInput(_refusal(settings, search, found))
    rest = {"model.rate": found.rate, "model.transmit_probability": found.probability, "run.slots": found.slots}
    return finished(settings, trial.settings, rest, "message.xi")


def carried_bytes(settings: Settings, slots: float, sends: float, outage: float) -> float:
    """N π₁ n R (1 − outage) / 8."""
    return slots * sends * settings.frame.n * settings.model.point().rate * (1 - outage) / 8


def lost_share(limit: Prediction, rate: float) -> float:
    """The outage. Without AN, Bob's SINR may hardly vary, and a block's own luck then decides."""
    return float(limit.true_sinr_below(needed_sinr(rate)) if limit.settings.bob.has_an else limit.block_error(rate))


class _Trial:
    """At one Q. Whatever is not `free` keeps the number that the settings give."""

    def __init__(self, settings: Settings, free: frozenset[str], sinr_law: SinrLaw) -> None:
        assert settings.message.xi
        self.settings, self._sinr_law, self._xi = settings, sinr_law, settings.message.xi
        self._rate = None if "model.rate" in free else settings.model.point().rate
        self._probability = None if "model.transmit_probability" in free else settings.model.p
        theory = predict(settings, settings.frame.n)
        self._p_c, self._ratios = max(theory.p_c(), 1e-30), SlotRatios.of(theory)

    def fullest(self) -> Design:
        """The most bytes in `run.slots`."""
        slots, p_c, limit = self.settings.run.slots, self._p_c, predict(self.settings, math.inf)
        if self._probability is None:
            sends = self._ratios.most_sends(slots, self._xi, p_c)
        elif (short := self._xi - float(self._ratios.error(sends := self._probability * p_c, slots))) > 0:
            return Design(-short)
        if self.settings.alice.waveform == "coded":
            rate, carried = max(((b.rate, b.rate * (1 - lost)) for b, lost in self._blocks), key=lambda each: each[1])
        else:
            rate = self._rate or (best_rate if self.settings.bob.has_an else designed_rate)(limit)
            carried = rate * (1 - lost_share(limit, rate))
        return Design(sends * carried, self._rate or rate, min(sends / p_c, 1), slots, True)

    def shortest(self, size: int) -> Design:
        """The fewest slots that deliver a file of this size."""
        from scipy import optimize

        block, delivery = self._best_block(size)
        most = self._p_c * (self._probability or 1)

        def sends(slots: float) -> float:
            return most if self._probability else min(delivery.least_sends(slots, self._p_c), most)

        def margin(log_slots: float) -> float:
            return float(self._ratios.error(sends(math.exp(log_slots)), math.exp(log_slots))) - self._xi

        slots = bisect.bisect_left(range(MAX_SLOTS + 1), True, key=lambda n: delivery.least_sends(n, self._p_c) <= most)
        if slots > MAX_SLOTS:
            return Design(-2.0)
        if margin(math.log(slots)) < 0:
            if (at_most := margin(math.log(slots if self._probability else MAX_SLOTS))) < 0:
                return Design(at_most)
            slots = math.ceil(
                1.0001 * math.exp(optimize.brentq(margin, math.log(slots), math.log(MAX_SLOTS), xtol=5e-5))
            )
        return Design(1 / slots, self._rate or block.rate, self._probability or sends(slots) / self._p_c, slots, True)

    def fits(self, size: int) -> bool:
        """Whether a file of this size could be delivered in `run.slots`."""
        slots, most = self.settings.run.slots, self._p_c * (self._probability or 1)
        sends = self._best_block(size)[1].least_sends(slots, self._p_c)
        if sends <= most and self._probability:
            return (found := self.shortest(size)).covert and found.slots <= slots
        return sends <= most and float(self._ratios.error(sends, slots)) >= self._xi

    def _best_block(self, size: int) -> tuple[BlockFormat, Delivery]:
        def needed(block: BlockFormat) -> int:
            return coding.packets_needed(size + ENVELOPE_BYTES, block.size)

        def cost(block: BlockFormat, lost: float) -> float:
            is_possible = needed(block) <= coding.MAX_PACKETS and lost < 1
            return (needed(block) + 3 * math.sqrt(needed(block))) / (1 - lost) if is_possible else math.inf

        block, lost = min(self._blocks, key=lambda each: cost(*each))
        return block, self._link.delivery(needed(block), block, lost if cost(block, lost) < math.inf else 1.0)

    @cached_property
    def _link(self) -> Link:
        return Link(self.settings, self._sinr_law)

    @cached_property
    def _blocks(self) -> list[tuple[BlockFormat, float]]:
        """Those that the real code has, each with the share that would be lost."""
        frame = self.settings.frame
        least = max(coding.LEAST_BLOCK_BYTES, math.ceil(coding.RATES.low * frame.n / 8))
        sizes = np.geomspace(least, coding.RATES.high * frame.n // 8, SIZES).round().astype(int).tolist()
        rates = (
            [self._rate]
            if self._rate
            else sorted({8 * max(coding.used_bytes(size), least) / frame.n for size in sizes})
        )
        return [(block, self._link.lost(block)) for block in (coding.block_format(frame, rate) for rate in rates)]


class _Search:
    """The AN's law and the fading are tabulated once, with 1 for what is still to be designed."""

    def __init__(self, asked: Settings, sinr_law: SinrLaw) -> None:
        self._free, self._sinr_law = asked.model.optimal, sinr_law
        self._start = with_law_tables(asked.replace(dict.fromkeys(self._free, 1.0)), NOT_HER_RULE)
        self._trial = functools.cache(self._trial_at)
        self._grid = [math.log(self._start.model.point().q)]
        if "model.q" in self._free:
            low, high = as_loud_as_mask(self._start)
            self._grid = np.arange(low + REACH[0], high + REACH[1], STEP).tolist()
            check_rule(self._start, math.exp(low), "model.rate" in self._free, "message.xi")
        self.tried: list[_Trial] = []

    def best(self, design: Callable[[_Trial], Design]) -> tuple[_Trial, Design]:
        @functools.cache
        def found(log_q: float) -> Design:
            return design(trial) if (trial := self._trial(log_q)) else Design(-math.inf)

        best = max(self._grid, key=lambda log_q: found(log_q).merit)
        for halving in range(1, HALVINGS + 1) if len(self._grid) > 1 else ():
            near = (best + side * STEP / 2**halving for side in (0, -1, 1))
            best = max(near, key=lambda log_q: found(log_q).merit)
        return self._trial(best) or self._at(best), found(best)

    def _at(self, log_q: float) -> _Trial:
        q = {"model.q": math.exp(log_q)} if "model.q" in self._free else {}
        return _Trial(with_law_tables(self._start.replace(q), ("model.scheme",)), self._free, self._sinr_law)

    def _trial_at(self, log_q: float) -> _Trial | None:
        """A Q that takes a user's rule out of range is out."""
        try:
            self.tried.append(self._at(log_q))
        except OutOfRange:
            return None
        return self.tried[-1]


def _refusal(settings: Settings, search: _Search, found: Design) -> str:
    size, slots, target = settings.message.bytes, settings.run.slots, f"message.xi = {settings.message.xi:g}"
    held = [key for key in DESIGNED_KEYS if key not in settings.model.optimal]
    free = f" Or set {' and '.join(held)} to optimal." if held else ""
    if not size:
        return f"These settings cannot keep {target} over {slots:,} slots. Lower it, or lower run.slots.{free}"
    fitting = bisect.bisect_left(range(1, size), True, key=lambda less: not any(t.fits(less) for t in search.tried))
    fitting = math.floor(0.97 * fitting)  # A search for that size may try other values of Q.
    fits = f"{fitting:,} bytes would fit" if fitting else "not one packet would fit"
    if found.covert:
        remedy = f"Set run.slots to {found.slots:,} or more, lower message.xi, or send less."
    else:
        remedy = "No longer run would do: lower message.xi, or send less."
    return f"{size:,} byte{'s' * (size > 1)} cannot be delivered in {slots:,} slots at {target}: {fits}. {remedy}{free}"
