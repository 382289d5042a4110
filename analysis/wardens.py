"""Scoring Willie's detectors. Labels meet his statistics only here, after the run."""

import math

import numpy as np

from analysis.intervals import total, wilson
from analysis.records import Table

FOLDS = 4
THRESHOLDS = 4000


def scores(rows: Table) -> dict[str, np.ndarray]:
    """Each detector's score for each slot: the higher, the more it suspects Alice."""
    return {"radiometer": rows["t"] / rows["tau"]}


def roc(score: np.ndarray, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Thresholds from the highest down, with the shares of silent and of sent slots that reach each."""
    ranks = np.linspace(len(score) - 1, 0, min(len(score), THRESHOLDS)).round().astype(int)
    thresholds = np.append(np.inf, np.sort(score)[ranks])
    false, true = (1 - np.searchsorted(np.sort(s), thresholds) / max(len(s), 1) for s in (score[~sent], score[sent]))
    return thresholds, false, true


def held_out_alarms(score: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Each fold's alarms, at the threshold that gives the least xi on the other folds."""
    fold, alarms = np.arange(len(sent)) % FOLDS, np.zeros_like(sent)
    for k in range(FOLDS):
        thresholds, false, true = roc(score[fold != k], sent[fold != k])
        alarms[fold == k] = score[fold == k] >= thresholds[np.argmax(true - false)]
    return alarms


def judge(score: np.ndarray, sent: np.ndarray) -> dict[str, float]:
    if min(sent.sum(), (~sent).sum()) < 2 * FOLDS:
        return dict.fromkeys(("alpha", "beta", "xi", "low", "high", "auc"), math.nan)
    alarms = held_out_alarms(score, sent)
    alpha = wilson(int((alarms & ~sent).sum()), int((~sent).sum()))
    beta = wilson(int((~alarms & sent).sum()), int(sent.sum()))
    _, false, true = roc(score, sent)
    xi, low, high = total(alpha, beta)
    auc = float(np.trapezoid(true, false))
    return {"alpha": alpha.measured, "beta": beta.measured, "xi": xi, "low": low, "high": high, "auc": auc}
