"""Whether a measurement agrees with theory, and how many slots it would take to tell."""

import math
from collections.abc import Iterable

import numpy as np

from analysis.metrics.counts import METRICS
from analysis.metrics.intervals import Estimate, Z
from analysis.scoring.summary import MetricSummary, Verdict
from analysis.theory.prediction import Prediction

VERDICTS: tuple[Verdict, ...] = ("agrees", "inconclusive", "disagrees")
# The counts that each metric rests on. With fewer trials than this in any of them, it gets no verdict.
COUNTED = {"xi": ("alpha", "beta"), "ect": ("outage", "p_c")}
LEAST_TRIALS = 30
# One of six 95% intervals misses in every fourth run. So a disagreement must hold with their reach stretched to 99.7%.
STRETCH = 1.5
# What a blind warden and a dead link give. Agreement must rule these out, even where they lie within the margin.
BROKEN = {"xi": 1.0, "outage": 1.0, "ect": 0.0}


def verdict(estimate: Estimate, theory: float, margin: float) -> Verdict:
    """Whether the whole interval lies within theory ± margin, wholly outside, or neither."""
    if theory - margin <= estimate.low and estimate.high <= theory + margin:
        return "agrees"
    if estimate.high < theory - margin or estimate.low > theory + margin:
        return "disagrees"
    return "inconclusive"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict of a whole run, from those of its metrics."""
    return max(verdicts, key=VERDICTS.index)


def compare(
    measured: dict[str, Estimate], counts: dict[str, np.ndarray], theory: Prediction, limit: Prediction
) -> dict[str, MetricSummary]:
    """Each metric beside its theory at the run's n and as n → ∞, with its verdict."""
    finite, endless = theory.metrics(), limit.metrics()
    metrics: dict[str, MetricSummary] = {}
    for name in METRICS:
        margin = theory.settings.run.margin * (theory.point.rate if name == "ect" else 1)
        metric = metrics[name] = MetricSummary(
            **measured[name].interval(), theory=finite[name], limit=endless[name], margin=margin, verdict="inconclusive"
        )
        if _trials(name, counts) >= LEAST_TRIALS:
            metric["verdict"] = _on_evidence(name, metric)
    return metrics


def could_be_broken(name: str, metric: MetricSummary) -> bool:
    """Whether the interval leaves room for a blind warden or a dead link, where theory expects neither."""
    if name not in BROKEN or abs(metric["theory"] - BROKEN[name]) < 1e-4 * metric["margin"]:
        return False
    return metric["low"] <= BROKEN[name] <= metric["high"]


def slots_needed(name: str, metric: MetricSummary, counts: dict[str, np.ndarray], theory: Prediction) -> float:
    """About how many independent slots decide an inconclusive metric, or as many of these, if it has been measured."""
    slots, reach = float(counts["p_c"][1]), (metric["high"] - metric["low"]) / 2
    variance, scarcest = _per_slot(name, theory)
    is_measured = _trials(name, counts) >= LEAST_TRIALS
    wanted = metric["margin"] / 2
    if is_measured and could_be_broken(name, metric) and abs(metric["theory"] - BROKEN[name]) < metric["margin"]:
        # The width that was measured says nothing of events that never came.
        return max(variance * (2 * Z / (metric["theory"] - BROKEN[name])) ** 2, slots * (reach / wanted) ** 2)
    if not is_measured:
        return max(variance * (Z / wanted) ** 2, 2 * LEAST_TRIALS / scarcest) if scarcest else math.inf
    if reach < wanted:  # It is narrow enough already, and straddles the margin.
        wanted = max(abs(abs(metric["measured"] - metric["theory"]) - metric["margin"]) / STRETCH, reach / 10)
    return slots * (reach / wanted) ** 2


def _trials(name: str, counts: dict[str, np.ndarray]) -> int:
    return min(int(counts[part][1]) for part in COUNTED.get(name, (name,)))


def _on_evidence(name: str, metric: MetricSummary) -> Verdict:
    middle, theory, margin = metric["measured"], metric["theory"], metric["margin"]
    estimate = Estimate(middle, metric["low"], metric["high"])
    if verdict(estimate, theory, margin) == "agrees":
        return "inconclusive" if could_be_broken(name, metric) else "agrees"
    stretched = Estimate(*(middle + STRETCH * (end - middle) for end in estimate))
    return "disagrees" if verdict(stretched, theory, margin) == "disagrees" else "inconclusive"


def _per_slot(name: str, theory: Prediction) -> tuple[float, float]:
    """In theory: the metric's variance times the number of slots, and the share of slots in its scarcest trials."""
    expected, rate = theory.metrics(), theory.point.rate
    sends = theory.point.transmit_probability * expected["p_c"]
    trials = {"alpha": 1 - sends, "beta": sends, "outage": sends, "p_c": 1.0}
    slopes = {"outage": rate * expected["p_c"], "p_c": rate * (1 - expected["outage"])} if name == "ect" else {}
    parts = COUNTED.get(name, (name,))
    if not (scarcest := min(trials[part] for part in parts)):
        return math.inf, 0.0
    return sum(slopes.get(p, 1) ** 2 * expected[p] * (1 - expected[p]) / trials[p] for p in parts), scarcest
