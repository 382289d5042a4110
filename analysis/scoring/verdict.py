"""Measured against theory: the summary of a run, and its verdict."""

import math
from collections.abc import Iterable
from functools import cached_property

from analysis.metrics import counts, detectors, goodput, multi_slot
from analysis.metrics.bootstrap import correlated_estimates
from analysis.metrics.counts import METRICS
from analysis.metrics.intervals import Estimate
from analysis.metrics.radio_health import health, medium_of
from analysis.scoring.run_notes import advise
from analysis.scoring.summary import MetricSummary, RunSummary, Verdict
from analysis.storage.run_reader import Run
from analysis.theory.prediction import Prediction
from analysis.theory.select import predict
from configs.coding import block_format
from configs.geometry import fading_of

VERDICTS: tuple[Verdict, ...] = ("agrees", "inconclusive", "disagrees")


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


def compare(measured: dict[str, Estimate], theory: Prediction, limit: Prediction) -> dict[str, MetricSummary]:
    """Each metric beside its theory at the run's n and as n → ∞, with its verdict."""
    finite, endless, margin = theory.metrics(), limit.metrics(), theory.settings.run.margin
    metrics: dict[str, MetricSummary] = {}
    for name in METRICS:
        reach = margin * theory.point.rate if name == "ect" else margin
        judged = verdict(measured[name], finite[name], reach)
        metrics[name] = MetricSummary(
            **measured[name].interval(), theory=finite[name], limit=endless[name], margin=reach, verdict=judged
        )
    return metrics


class Scored:
    """A stored run beside its theory."""

    def __init__(self, run: Run) -> None:
        self.run, self.settings = run, run.manifest.settings
        self.rows = counts.valid_rows(run.table)
        self.valid_slots = len(self.rows["slot"]) if self.rows else 0
        given = run.manifest.as_calibrated()
        self.theory, self.limit = (predict(given, n, self.rows) for n in (given.frame.n, math.inf))

    def estimates(self) -> dict[str, Estimate]:
        rate = self.theory.point.rate
        if fading_of(self.settings.air, self.settings.radio) == "doppler" and self.valid_slots:
            return correlated_estimates(self.rows, rate, self.settings.air.doppler)
        return counts.estimates(counts.count(self.rows), rate)

    @cached_property
    def _all_scores(self) -> dict[str, detectors.Score]:
        return detectors.scores(self.rows, self.settings.willie.detectors) if self.valid_slots else {}

    @property
    def scores(self) -> dict[str, detectors.Score]:
        """Those that can be judged."""
        return {name: score for name, score in self._all_scores.items() if not score.fault}

    def _detectors(self) -> dict[str, detectors.DetectorSummary]:
        judged = {name: detectors.judge(s.values, self.rows["sent"], s.threshold) for name, s in self.scores.items()}
        if "likelihood" in judged:
            judged["likelihood"]["theory"] = self.theory.best_test_error()
        return {name: judged.get(name, detectors.UNJUDGED) for name in self._all_scores}

    @cached_property
    def summary(self) -> RunSummary:
        manifest, point = self.run.manifest, self.theory.point
        metrics = compare(self.estimates(), self.theory, self.limit)
        if counts.signal_is_missing(self.rows):
            metrics["outage"]["verdict"] = metrics["ect"]["verdict"] = "disagrees"
        seconds = sum(segment.seconds for segment in manifest.segments)
        timed = sum(segment.slots for segment in manifest.segments)
        is_coded, best_share = "crc_ok" in self.rows, metrics["ect"]["limit"] / point.rate * point.transmit_probability
        block = block_format(self.settings.frame, point.rate)
        summary: RunSummary = {
            "status": manifest.status,
            "error": manifest.error,
            "folder": str(self.run.folder.absolute()),
            "slots": self.run.slots,
            "valid_slots": self.valid_slots,
            "samples_per_second": timed * self.settings.frame.n / seconds if seconds else math.nan,
            "verdict": worst(metric["verdict"] for metric in metrics.values()),
            "q": point.q,
            "rate": point.rate,
            "medium": medium_of(manifest),
            "theory_basis": self.theory.basis,
            "metrics": metrics,
            "detectors": self._detectors(),
            "existence": {name: multi_slot.measured(s.values, self.rows["sent"]) for name, s in self.scores.items()},
            "goodput": goodput.goodput(self.rows, block, point.transmit_probability) if is_coded else None,
            "block_errors": goodput.block_errors(self.rows) if is_coded else None,
            "file": goodput.file_summary(manifest.file, self.run.folder, block, self.run.slots, best_share)
            if manifest.file
            else None,
            "health": health(self.run.table, self.rows, point.q),
            "notes": [],
        }
        faults = [f"The warden {name} {s.fault}, and is not scored." for name, s in self._all_scores.items() if s.fault]
        return summary | {"notes": advise(self.settings, summary, self.rows) + faults}
