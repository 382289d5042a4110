"""The summaries that `--json` prints. Their keys are public: docs/records.md gives them."""

from typing import Any, Literal, TypedDict

from analysis.metrics.along_run import AlongRun
from analysis.metrics.cancellation import Stage
from analysis.metrics.detectors import DetectorSummary
from analysis.metrics.emissions import Emissions
from analysis.metrics.fading import LinkFading
from analysis.metrics.goodput import FileSummary, GoodputSummary
from analysis.metrics.intervals import Interval
from analysis.metrics.multi_slot import Watch
from analysis.metrics.radio_health import Health
from analysis.metrics.sequential import Sequential
from analysis.scoring.physical import Physical

Verdict = Literal["agrees", "inconclusive", "disagrees"]

Covert = Literal["met", "violated", "undecided"]
# What a figure on Alice's existence rests on. docs/messages.md explains each.
Basis = Literal["counted", "fitted", "heard", "theory", "montecarlo"]


class MetricSummary(Interval):
    theory: float
    limit: float
    margin: float
    verdict: Verdict


class Quantile(Interval):
    theory: float
    margin: float
    verdict: Verdict


class SinrSummary(TypedDict):
    """Bob's, in Alice's clean slots. The last two are the median ratios of her signal and his residual to theory's."""

    quantiles_db: dict[str, Quantile]  # By the share of the slots below each.
    verdict: Verdict
    signal_db: float
    residual_db: float


class CovertnessSummary(TypedDict):
    """`value` is the constraint's left side against `warden`, the best of the `wardens`, whose total error is `xi`.

    The constraint holds from `xi_needed` up. While any warden is `unscored`, it is not known to be met.
    """

    verdict: Covert
    scope: Literal["slot", "message"]  # What the verdict is about. All else here is about single slots.
    slot_verdict: Covert
    value: float
    low: float
    high: float
    epsilon: float
    warden: str
    xi: float
    xi_low: float
    xi_high: float
    xi_needed: float
    wardens: list[str]
    unscored: list[str]
    constraint: str
    kl_divergence: float | None  # In theory, where the constraint is on that.
    has_warden: bool  # False in a run without Willie.
    emulated: bool  # Whether the verdict is for fading that the transmitters emulated, and not for the run itself.
    clean_only: bool  # Whether the figures are for the slots that no burst hit, because Alice fares worse there.


class WardenSummary(TypedDict):
    """One of several, alone: his radiometer's `metrics` with their `verdict`, and `covertness` against his best."""

    position: list[float] | None
    lambda_aw: float
    lambda_bw: float
    metrics: dict[str, MetricSummary]
    verdict: Verdict
    covertness: CovertnessSummary


class Bound(Interval):
    """The total error of wardens who are told what they could not measure. `theory` is as n → ∞."""

    theory: float


class WardenOnMessage(TypedDict):
    xi: float
    low: float
    high: float
    basis: Basis


class MessageSummary(WardenOnMessage):
    """The total error of the best `warden` on whether Alice exists, over the `slots` that carry so many `bytes`."""

    verdict: Covert
    xi_needed: float
    warden: str
    slots: int
    seconds: float
    bytes: float
    wardens: dict[str, WardenOnMessage]
    unscored: list[str]


class Lasting(TypedDict):
    """The most `slots`, with `low` and `high`, over which Willie's error on her existence stays at some level."""

    slots: float
    low: float
    high: float
    seconds: float
    bytes: float
    warden: str
    basis: Basis


class Interference(TypedDict):
    """The valid `slots` that others' bursts hit, and covertness over all the slots and over the clean ones."""

    slots: int
    share: float
    all_slots: CovertnessSummary
    clean_slots: CovertnessSummary


class BestTest(TypedDict):
    """Theory for Willie's best test on T. `kl_bound` is a floor under `xi`, or NaN if the divergence is infinite."""

    xi: float
    beta_at_alpha: dict[str, float]
    kl_divergence: float
    kl_bound: float


class Source(TypedDict):
    """Where one of the radios' figures came from. What does not apply is NaN."""

    asked: float
    measured: float
    emulated: float
    used: float


class RoomSummary(TypedDict):
    """`paper` has the six metrics under Rayleigh fading at the measured means, with Bob's leakage as measured."""

    links: dict[str, LinkFading]
    paper: dict[str, float]
    verdict_uses: Literal["given_gains"]


class RunSummary(TypedDict):
    status: str
    error: str | None
    folder: str
    slots: int
    valid_slots: int
    samples_per_second: float
    radio_samples_per_second: float
    verdict: Verdict
    slots_needed: int | None
    covertness: CovertnessSummary
    along_run: AlongRun | None
    best_test: BestTest
    coherence_slots: float
    q: float
    rate: float
    transmit_probability: float
    medium: str
    resumable: bool
    theory_basis: str
    metrics: dict[str, MetricSummary]
    normal_block_error: float  # In theory.
    sinr: SinrSummary | None
    interference: Interference | None
    detectors: dict[str, DetectorSummary]
    wardens: dict[str, WardenSummary]  # Empty unless there are several.
    best_placed: Bound | None
    array_bound: float | None  # In theory.
    existence: dict[str, list[Watch]]
    message: MessageSummary | None
    lasts: dict[str, Lasting] | None  # By the level of his error.
    lasts_by_slots: dict[str, Lasting] | None  # The same, were her slots all that she emits.
    emissions: Emissions | None
    sequential: Sequential | None
    goodput: GoodputSummary | None
    block_errors: Interval | None
    file: FileSummary | None
    health: Health | None
    cancellation: dict[str, Stage] | None
    sources: dict[str, Source] | None
    room: RoomSummary | None
    physical: Physical | None
    captures: list[dict[str, Any]]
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
    covertness: dict[str, int]  # The number of points with each verdict.
    emulated: bool  # Whether any verdict on covertness is for emulated fading.
    of_messages: bool  # Whether any is about a whole message.
    notes: list[str]


class TheorySummary(TypedDict):
    """The six metrics are at `metrics_n`, and `xi_best`, `best_test` and `covertness` at `n`. Either may be infinite.

    `normal_block_error`, `message` and `lasts` are at `frame.n`.
    """

    q: float
    rate: float
    transmit_probability: float
    p_c: float
    alpha: float
    beta: float
    xi: float
    xi_mean: float
    xi_best: float
    xi_best_placed: float | None
    array_bound: float | None
    outage: float
    normal_block_error: float
    ect: float
    metrics_n: float
    n: float
    covertness: CovertnessSummary
    message: MessageSummary
    lasts: dict[str, Lasting]
    best_test: BestTest
    theory_basis: str
    notes: list[str]
