"""Measured against theory: the summary of a run, and its verdict."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from analysis import measures, wardens
from analysis.advice import advise
from analysis.intervals import Estimate
from analysis.records import Run
from analysis.theory.prediction import METRICS, Prediction

VERDICTS = ("agrees", "inconclusive", "disagrees")


def verdict(estimate: Estimate, theory: float, margin: float) -> str:
    """Whether the whole interval lies within theory ± margin, wholly outside, or neither."""
    if theory - margin <= estimate.low and estimate.high <= theory + margin:
        return "agrees"
    if estimate.high < theory - margin or estimate.low > theory + margin:
        return "disagrees"
    return "inconclusive"


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=VERDICTS.index)


def compare(measured: dict[str, Estimate], theory: Prediction, limit: Prediction) -> dict[str, dict[str, Any]]:
    finite, endless, margin = theory.metrics(), limit.metrics(), theory.settings.run.margin
    metrics: dict[str, dict[str, Any]] = {}
    for name in METRICS:
        reach = margin * theory.point.rate if name == "ect" else margin
        judged = verdict(measured[name], finite[name], reach)
        metrics[name] = measured[name]._asdict() | {"theory": finite[name], "limit": endless[name]}
        metrics[name] |= {"margin": reach, "verdict": judged}
    return metrics


class Scored:
    """A stored run beside its theory."""

    def __init__(self, run: Run) -> None:
        self.run, self.settings = run, run.manifest.settings
        self.rows = measures.valid_rows(run.table)
        self.valid_slots = len(self.rows["slot"]) if self.rows else 0
        self.theory, self.limit = (Prediction(self.settings, n) for n in (self.settings.frame.n, math.inf))

    @cached_property
    def scores(self) -> dict[str, np.ndarray]:
        return wardens.scores(self.rows) if self.valid_slots else {}

    @cached_property
    def summary(self) -> dict[str, Any]:
        manifest, point = self.run.manifest, self.theory.point
        metrics = compare(measures.estimates(measures.count(self.rows), point.rate), self.theory, self.limit)
        if missing := measures.signal_is_missing(self.rows):
            metrics["outage"]["verdict"] = metrics["ect"]["verdict"] = "disagrees"
        seconds = sum(segment.seconds for segment in manifest.segments)
        timed = sum(segment.slots for segment in manifest.segments)
        summary = {
            "status": manifest.status,
            "error": manifest.error,
            "folder": str(self.run.folder.absolute()),
            "slots": self.run.slots,
            "valid_slots": self.valid_slots,
            "samples_per_second": timed * self.settings.frame.n / seconds if seconds else math.nan,
            "verdict": worst(metric["verdict"] for metric in metrics.values()),
            "q": point.q,
            "rate": point.rate,
            "theory_basis": self.theory.basis,
            "metrics": metrics,
            "detectors": {name: wardens.judge(score, self.rows["sent"]) for name, score in self.scores.items()},
        }
        return summary | {"notes": advise(self.settings, summary, missing)}
