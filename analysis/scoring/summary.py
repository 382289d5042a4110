"""The summaries that `--json` prints. Their keys are public: docs/records.md gives them."""

from typing import Literal, TypedDict

from analysis.metrics.detectors import DetectorSummary
from analysis.metrics.goodput import FileSummary, GoodputSummary
from analysis.metrics.intervals import Interval
from analysis.metrics.multi_slot import Watch
from analysis.metrics.radio_health import Health

Verdict = Literal["agrees", "inconclusive", "disagrees"]


class MetricSummary(Interval):
    theory: float
    limit: float
    margin: float
    verdict: Verdict


class RunSummary(TypedDict):
    status: str
    error: str | None
    folder: str
    slots: int
    valid_slots: int
    samples_per_second: float
    verdict: Verdict
    q: float
    rate: float
    medium: str
    theory_basis: str
    metrics: dict[str, MetricSummary]
    detectors: dict[str, DetectorSummary]
    existence: dict[str, list[Watch]]
    goodput: GoodputSummary | None
    block_errors: Interval | None
    file: FileSummary | None
    health: Health | None
    notes: list[str]


class FailedPoint(TypedDict):
    point: int
    error: str


class SweepSummary(TypedDict):
    status: str
    folder: str
    engine: str
    points: int
    complete: int
    failed: list[FailedPoint]
    notes: list[str]
