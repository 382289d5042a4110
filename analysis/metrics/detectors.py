"""Scoring Willie's detectors. Labels meet his statistics only here, after the run."""

import math
from collections.abc import Iterable
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from analysis.metrics.correlation import Correlation, influence_of
from analysis.metrics.intervals import Estimate, Interval, wilson
from configs.arrays import Table
from configs.detectors import FEATURE, column_of, name_of

FOLDS = 4
# The false-alarm rates at which misses are given.
ALPHAS = (0.1, 0.01)
THRESHOLDS = 4000
LEAST_TRAINING_SLOTS, MOST_TRAINING_SLOTS = 1000, 100_000


class DetectorSummary(TypedDict):
    """`low` and `high` are the interval of `xi`."""

    alpha: float
    beta: float
    xi: float
    low: float
    high: float
    auc: float
    beta_at_alpha: dict[str, Interval]
    theory: NotRequired[float]


UNKNOWN = Estimate(math.nan, math.nan, math.nan)
UNJUDGED = DetectorSummary(
    alpha=math.nan,
    beta=math.nan,
    xi=math.nan,
    low=math.nan,
    high=math.nan,
    auc=math.nan,
    beta_at_alpha={str(alpha): UNKNOWN.interval() for alpha in ALPHAS},
)


class Score(NamedTuple):
    """The higher, the more a detector suspects Alice. Without a `threshold` of its own, one is fitted."""

    values: np.ndarray
    threshold: float | None = None
    fault: str = ""  # Why it cannot be judged: a broken warden must not pass for a blind one.


def scores(rows: Table, detectors: Iterable[str]) -> dict[str, Score]:
    """The score in each slot of the radiometer, and of each of the `detectors`, by name."""
    found = {"radiometer": Score(rows["t"] / rows["tau"])}
    for entry in detectors:
        column = column_of(entry)
        if column in rows:
            found[name_of(entry)] = _own(rows[column])
        elif features := [values for name, values in rows.items() if name.startswith(column + FEATURE)]:
            found[name_of(entry)] = learned(np.stack(features, 1), rows["sent"])
    return found


def _own(values: np.ndarray) -> Score:
    if broken := int(np.isnan(values).sum()):
        return Score(values, fault=f"gave NaN in {broken:,} slots")
    values = np.clip(values, -1e300, 1e300)
    if len(values) > 1 and np.ptp(values) == 0:
        return Score(values, fault="gave one score in every slot")
    return Score(values)


def learned(features: np.ndarray, sent: np.ndarray) -> Score:
    """The score of a classifier, on slots that it was not fitted to. Shapes: (slots, features), (slots,)."""
    if len(sent) < LEAST_TRAINING_SLOTS:
        return Score(features[:, 0], fault=f"needs {LEAST_TRAINING_SLOTS:,} slots to learn from")
    if not (usable := np.array([len(np.unique(column[~np.isnan(column)])) > 1 for column in features.T])).any():
        return Score(features[:, 0], fault="gave no feature that varies")
    return Score(held_out_odds(features[:, usable], sent), 0.0)


def folds_of(count: int) -> np.ndarray:
    """Unbroken stretches, because neighbouring slots may be alike."""
    return np.arange(count) * FOLDS // max(count, 1)


def held_out_odds(features: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Each fold's log odds, from a classifier fitted on the others. With balanced classes, 0 gives the least xi."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from threadpoolctl import threadpool_limits

    fold, odds = folds_of(len(sent)), np.zeros(len(sent))
    features = np.nan_to_num(features, posinf=1e300, neginf=-1e300)
    with threadpool_limits(1):  # Its threads spin, and crawl when another run shares the cores.
        for k in np.unique(fold):
            train = np.flatnonzero(fold != k)[:MOST_TRAINING_SLOTS]
            if 0 < sent[train].sum() < len(train):
                model = HistGradientBoostingClassifier(
                    max_iter=80, max_depth=3, min_samples_leaf=40, class_weight="balanced", early_stopping=False
                )
                odds[fold == k] = model.fit(features[train], sent[train]).decision_function(features[fold == k])
    return odds


def roc(score: np.ndarray, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Thresholds from the highest down, with the shares of silent and of sent slots that reach each."""
    ranks = np.linspace(len(score) - 1, 0, min(len(score), THRESHOLDS)).round().astype(int)
    thresholds = np.append(np.inf, np.sort(score)[ranks])
    false, true = (1 - np.searchsorted(np.sort(s), thresholds) / max(len(s), 1) for s in (score[~sent], score[sent]))
    return thresholds, false, true


def held_out_alarms(score: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Each fold's alarms, at the threshold that gives the least xi on the other folds."""
    fold, alarms = folds_of(len(sent)), np.zeros_like(sent)
    for k in range(FOLDS):
        thresholds, false, true = roc(score[fold != k], sent[fold != k])
        best = int(np.argmax(true - false))
        # Halfway to the next score down, which matters where a gap parts the two kinds of slot.
        alarms[fold == k] = score[fold == k] >= thresholds[best : best + 2].mean()
    return alarms


def alarms_of(score: Score, sent: np.ndarray) -> np.ndarray:
    """A detector's decision in each slot, at its own threshold or at fitted ones. Shape: (slots,)."""
    return held_out_alarms(score.values, sent) if score.threshold is None else score.values > score.threshold


def judge(score: np.ndarray, alarms: np.ndarray, sent: np.ndarray, correlation: Correlation) -> DetectorSummary:
    """One detector's errors, and an interval for his `xi` at his best threshold. Shapes: (slots,)."""
    if min(sent.sum(), (~sent).sum()) < 2 * FOLDS:
        return UNJUDGED.copy()

    def total_error(alarms: np.ndarray) -> Estimate:
        return correlation.sum_of_shares((alarms & ~sent, ~sent), (~alarms & sent, sent))

    xi, low, high = total_error(alarms)
    thresholds, false, true = roc(score, sent)
    # A threshold from other slots is a little worse than the best, and one from these very slots a little better.
    low = min(low, total_error(score >= thresholds[np.argmax(true - false)]).low)
    alpha, beta, auc = float(alarms[~sent].mean()), float((~alarms[sent]).mean()), float(np.trapezoid(true, false))
    misses = {str(rate): misses_at(rate, score, sent, correlation).interval() for rate in ALPHAS}
    return {"alpha": alpha, "beta": beta, "xi": xi, "low": low, "high": high, "auc": auc, "beta_at_alpha": misses}


def misses_at(alpha: float, score: np.ndarray, sent: np.ndarray, correlation: Correlation) -> Estimate:
    """β with the threshold set for this false-alarm rate. The interval allows for the doubt in that threshold too."""
    silent, hers = np.sort(score[~sent]), np.sort(score[sent])
    if len(silent) * alpha < 1:
        return UNKNOWN

    def missed(alpha: float) -> tuple[float, float]:
        """β, and its threshold. Where scores tie there, he tosses a coin."""
        passed = (1 - alpha) * len(silent)
        threshold = silent[min(int(passed), len(silent) - 1)]
        own_ties, her_ties = (
            [np.searchsorted(each, threshold, side) for side in ("left", "right")] for each in (silent, hers)
        )
        return float(np.interp(passed, own_ties, her_ties)) / len(hers), threshold

    beta, threshold = missed(alpha)
    counted = wilson(
        beta * len(hers), len(hers), correlation.design_effect(influence_of(sent & (score < threshold), sent))
    )
    effect = correlation.design_effect(influence_of(~sent & (score >= threshold), ~sent))
    _, least, most = wilson(alpha * len(silent), len(silent), effect)
    # No slot says how high the threshold may be, where not one false alarm is sure.
    highest = missed(least)[0] if least * len(silent) >= 1 else 1.0
    down, up = math.hypot(beta - counted.low, beta - missed(most)[0]), math.hypot(counted.high - beta, highest - beta)
    return Estimate(beta, max(beta - down, 0.0), min(beta + up, 1.0))
