"""The left side of the covertness constraint, measured against several wardens at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.metrics import counts
from analysis.metrics.correlation import Correlation, influence_of
from analysis.metrics.intervals import Estimate, for_best_of, product, total, wilson
from analysis.metrics.room_gains import gains_at_data
from configs.arrays import Flags, Reals, Table
from configs.geometry import lead_of
from configs.laws.constraint import constraint_weight
from configs.laws.likelihood import PublicLaws, log_likelihood_ratio
from configs.laws_in_use import public_laws
from configs.schema import ModelSettings, Settings

LIKELIHOOD_CHUNK = 16_384


class Tally(NamedTuple):
    """One rule of one warden: `counts` are as `counts.count` gives them for its alarms."""

    warden: str
    counts: dict[str, np.ndarray]
    design_effect: float = 1.0


class BestWarden(NamedTuple):
    warden: str
    xi: Estimate
    value: Estimate


def papers_alarms(rows: Table, model: ModelSettings) -> Flags:
    """The radiometer at the paper's threshold, whichever the run gave him. Shape: (slots,)."""
    return np.asarray(rows["t"] > _papers_threshold(rows, model))


def _papers_threshold(rows: Table, model: ModelSettings) -> Reals:
    return np.asarray(model.pb_max * rows["g_bw_est"] + model.noise_w)


def likelihood_scores(rows: Table, settings: Settings, laws: PublicLaws | None = None) -> Reals:
    """What the warden `likelihood` gives, from Willie's own columns. Shape: (slots,)."""
    told = settings.model.point(), laws or public_laws(settings), settings.frame.n
    parts = (slice(start, start + LIKELIHOOD_CHUNK) for start in range(0, len(rows["t"]), LIKELIHOOD_CHUNK))
    return np.concatenate([log_likelihood_ratio(rows["t"][part], rows["g_bw_est"][part], *told) for part in parts])


def with_newest_pilots(rows: Table, lead: int) -> Table:
    """The rows with Willie's estimate taken from the pilots just before and just after each slot's data.

    Those belong to the slots `lead` and `lead + 1` later. Where one was lost, the last before it stands in.
    """
    around = (np.searchsorted(rows["slot"], rows["slot"] + ahead, side="right") - 1 for ahead in (lead, lead + 1))
    return rows | {"g_bw_est": np.mean([rows["g_bw_est"][each] for each in around], axis=0)}


def tracking_scores(rows: Table, settings: Settings) -> Reals:
    """Willie's best test on T, by the newest pilots. Shape: (slots,)."""
    if settings.room.is_set:
        fresh = rows | {"g_bw_est": gains_at_data(rows, settings)["g_bw"]}
    else:
        fresh = with_newest_pilots(rows, lead_of(settings))
    if settings.bob.an_law != "uniform":
        return likelihood_scores(fresh, settings)
    return np.asarray(fresh["t"] / _papers_threshold(fresh, settings.model))


def tally(warden: str, alarms: Flags, rows: Table, model: ModelSettings, correlation: Correlation) -> Tally:
    """Count one rule's errors over a run's slots."""
    events = counts.events(rows | {"alarm": alarms})
    counted = counts.count_events(events)
    alpha, beta, p_c = (counted[name][0] / max(counted[name][1], 1) for name in ("alpha", "beta", "p_c"))
    weight, just_below = (
        constraint_weight(model.constraint, model.transmit_probability * p) for p in (p_c, p_c - 1e-6)
    )
    influence = (weight - just_below) / 1e-6 * (1 - alpha - beta) * influence_of(*events["p_c"])
    influence -= weight * (influence_of(*events["alpha"]) + influence_of(*events["beta"]))
    return Tally(warden, counted, correlation.design_effect(influence))


def best_warden(tallies: Sequence[Tally], model: ModelSettings) -> BestWarden:
    """The rule with the greatest value. The interval is for the greatest true value, whichever rule has it."""
    each = [_value(one, model, for_best_of(len(tallies))) for one in tallies]
    best = max(each, key=lambda found: found.value.measured)
    low, high = (max(found.value[end] for found in each) for end in (1, 2))
    least_xi = (min(found.xi[end] for found in each) for end in (1, 2))
    return BestWarden(best.warden, Estimate(best.xi.measured, *least_xi), Estimate(best.value.measured, low, high))


def _value(one: Tally, model: ModelSettings, widening: float) -> BestWarden:
    pairs = (one.counts[name].tolist() for name in ("alpha", "beta", "p_c"))
    alpha, beta, p_c = (wilson(hits, trials, widening * one.design_effect) for hits, trials in pairs)
    xi = total(alpha, beta)
    # No warden does worse than one who guesses.
    advantage = Estimate(*(end if math.isnan(end) else min(max(end, 0.0), 1.0) for end in xi.complement()))
    value = product(_weight(p_c, model), advantage)
    if math.isinf(one.design_effect) and not math.isnan(value.measured):
        value, xi = Estimate(value.measured, 0.0, 0.5), Estimate(xi.measured, 0.0, 2.0)
    return BestWarden(one.warden, xi, value)


def _weight(p_c: Estimate, model: ModelSettings) -> Estimate:
    sends = p_c.scaled(model.transmit_probability)
    # The weight is greatest where she sends in half of the slots.
    ends = (*sends, min(max(0.5, sends.low), sends.high))
    weights = [float(constraint_weight(model.constraint, share)) for share in ends]
    return Estimate(weights[0], min(weights), max(weights))
