"""The left side of the covertness constraint, measured against several wardens at once."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analysis.metrics import counts
from analysis.metrics.correlation import Correlation
from analysis.metrics.intervals import Estimate, for_best_of, product, total, wilson
from analysis.metrics.room_gains import gain_at_data
from analysis.storage.columns import Column, LazyColumn, Rows, lazy, mapped
from configs.arrays import Reals
from configs.building import scenario_of
from configs.laws.constraint import constraint_weight
from configs.laws.likelihood import PublicLaws, log_likelihood_ratio
from configs.laws_in_use import public_laws, usual_threshold
from configs.schema import ModelSettings, Settings

# The likelihood ratio holds a few hundred numbers for each slot.
LIKELIHOOD_CHUNK = 4096


class Tally(NamedTuple):
    """One rule of one warden: `counts` are as `counts.count` gives them for its alarms."""

    warden: str
    counts: dict[str, np.ndarray]
    design_effect: float = 1.0

    def widened(self, factor: float) -> "Tally":
        return self._replace(design_effect=factor * self.design_effect)


class BestWarden(NamedTuple):
    warden: str
    xi: Estimate
    value: Estimate
    weight: float  # The factor before 1 − xi in the covertness constraint.


def usual_level(rows: Mapping[str, Column], settings: Settings) -> LazyColumn:
    """T over the scheme's own threshold, whichever threshold the run gave Willie."""
    return lazy(rows["t"] / usual_threshold(settings, settings.frame.n).at(rows["g_bw_est"]))


def likelihood_scores(rows: Mapping[str, Column], settings: Settings, laws: PublicLaws | None = None) -> LazyColumn:
    """What the warden `likelihood` gives, from Willie's own columns."""
    told = settings.model.point(), laws or public_laws(settings), settings.frame.n

    def ratios(t: Reals, g_bw: Reals) -> Reals:
        parts = (slice(start, start + LIKELIHOOD_CHUNK) for start in range(0, len(t), LIKELIHOOD_CHUNK))
        return np.concatenate([np.empty(0), *(log_likelihood_ratio(t[part], g_bw[part], *told) for part in parts)])

    return mapped(ratios, rows["t"], rows["g_bw_est"])


def from_newest_pilots(rows: Rows, lead: int) -> LazyColumn:
    """Willie's estimate of g_bw, taken from the pilots just before and just after each slot's data.

    Those belong to the slots `lead` and `lead + 1` later. Where one was lost, the last before it stands in.
    """

    def read(start: int, stop: int) -> Reals:
        slot, g_bw = (rows[name][start : stop + lead + 1] for name in ("slot", "g_bw_est"))
        around = (np.searchsorted(slot, slot[: stop - start] + ahead, side="right") - 1 for ahead in (lead, lead + 1))
        return np.asarray(np.mean([g_bw[each] for each in around], axis=0))

    return LazyColumn(len(rows["slot"]), read)


def g_bw_at_data(rows: Rows, settings: Settings) -> LazyColumn:
    """Willie's best estimate of a gain that moves."""
    scenario = scenario_of(settings)
    return gain_at_data(rows, settings, "bw") if scenario.measures_gains else from_newest_pilots(rows, scenario.lead)


def tracking_scores(rows: Rows, settings: Settings) -> LazyColumn:
    """Willie's best test on T, by the newest pilots."""
    fresh = {"t": rows["t"], "g_bw_est": g_bw_at_data(rows, settings)}
    if not settings.has_uniform_mask:
        return likelihood_scores(fresh, settings)
    return usual_level(fresh, settings)


def tally(warden: str, alarms: LazyColumn, rows: Rows, model: ModelSettings, correlation: Correlation) -> Tally:
    """Count one rule's errors over a run's slots."""
    table = counts.tabulate({**rows, "alarm": alarms}, correlation)
    events = counts.events(table.cells)
    alpha, beta, p_c = (table.fraction(*events[name]) for name in ("alpha", "beta", "p_c"))
    weight, just_below = (constraint_weight(model.constraint, model.p * p) for p in (p_c, p_c - 1e-6))
    influence = (weight - just_below) / 1e-6 * (1 - alpha - beta) * table.influence(*events["p_c"])
    influence -= weight * (table.influence(*events["alpha"]) + table.influence(*events["beta"]))
    return Tally(warden, counts.count_in(table), table.design_effect(influence))


def best_warden(tallies: Sequence[Tally], model: ModelSettings) -> BestWarden:
    """The rule with the least error. The interval is for the least true error, whichever rule has it.

    Its low end holds if that one rule's own does, however many are tried. Only its high end could fall too low by the
    luck of any of them, and so only that is widened for their number.
    """
    alone, together = ([_value(one, model, widening) for one in tallies] for widening in (1, for_best_of(len(tallies))))
    best = min(alone, key=lambda found: found.xi.measured)
    xi = Estimate(best.xi.measured, min(each.xi.low for each in alone), min(each.xi.high for each in together))
    low, high = max(each.value.low for each in together), max(each.value.high for each in alone)
    return BestWarden(best.warden, xi, Estimate(best.value.measured, low, high), best.weight)


def _value(one: Tally, model: ModelSettings, widening: float) -> BestWarden:
    pairs = (one.counts[name].tolist() for name in ("alpha", "beta", "p_c"))
    alpha, beta, p_c = (wilson(hits, trials, widening * one.design_effect) for hits, trials in pairs)
    xi = total(alpha, beta)
    # No warden does worse than one who guesses.
    advantage = Estimate(*(end if math.isnan(end) else min(max(end, 0.0), 1.0) for end in xi.complement()))
    weight = _weight(p_c, model)
    value = product(weight, advantage)
    if math.isinf(one.design_effect) and not math.isnan(value.measured):
        value, xi = Estimate(value.measured, 0.0, 0.5), Estimate(xi.measured, 0.0, 2.0)
    return BestWarden(one.warden, xi, value, weight.measured)


def _weight(p_c: Estimate, model: ModelSettings) -> Estimate:
    sends = p_c.scaled(model.p)
    # The weight is greatest where she sends in half of the slots.
    ends = (*sends, min(max(0.5, sends.low), sends.high))
    weights = [float(constraint_weight(model.constraint, share)) for share in ends]
    return Estimate(weights[0], min(weights), max(weights))
