"""What `run.json` holds. docs/records.md gives the format."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, FiniteFloat, model_validator

from configs.detectors import OVERSAMPLING
from configs.geometry import FrameFormat, is_streamed
from configs.schema import Settings
from configs.wardens import rx_format

FORMAT = 3
KEY_FILE = "secret.key"


Status = Literal["running", "complete", "interrupted", "failed"]
Count = Annotated[int, Field(ge=0, le=2**53)]
Salt = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]
CALIBRATED = ("phi", "noise_a", "noise_b", "noise_w", "lambda_ab", "lambda_aw", "lambda_bw", "lambda_bb")


def _checked_calibrated(values: dict[str, float]) -> dict[str, float]:
    """Raises ValueError unless these are values of [model] that radios can give."""
    for name, value in values.items():
        if name not in CALIBRATED or not (1e-100 < value < 1e100 or (name == "phi" and value == 0)):
            raise ValueError(f"no radio gives {name} = {value}")
    return values


Calibrated = Annotated[dict[str, float], AfterValidator(_checked_calibrated)]


class Segment(BaseModel):
    """One stretch of a run. Its `mark` is that of the stretch before, if it goes on exactly as that would have.

    Each part that it writes carries its `stamp`. Segments of format 1 have none.
    One with a `salt` drew from that and the run's key, and one without from `run.seed`.
    """

    mark: int = 0
    stamp: str | None = None
    salt: Salt | None = None
    first_slot: Count
    started: str
    versions: dict[str, str]
    slots: Count = 0
    seconds: FiniteFloat = 0.0


class UnitsDbm(BaseModel):
    """What a power of 1 in the model is at Alice's and Bob's transmit ports, and at each receive port."""

    pa: FiniteFloat
    pb: FiniteFloat
    at_alice: FiniteFloat
    at_bob: FiniteFloat
    at_willie: FiniteFloat


class Radios(BaseModel):
    """The Plutos of a run. `calibrated` holds the values of [model] that they give, emulation included."""

    virtual: bool
    serials: dict[str, str]
    calibrated: Calibrated
    calibration: dict[str, Any] | None
    units_dbm: UnitsDbm | None = None  # Format 1 has none.
    warnings: list[str] = []  # Those of the calibration.

    def measured(self, name: str) -> float:
        """A figure of the calibration, or NaN if it was not measured."""
        value = (self.calibration or {}).get(name)
        return float(value) if isinstance(value, int | float) and 0 <= value < 1e100 else math.nan

    def measured_phi(self, canceller: str) -> float:
        """The share of his AN that Bob's radio itself left, with this value of `bob.canceller`."""
        nonlinear = self.measured("nonlinear_phi")
        return nonlinear if canceller == "nonlinear" and not math.isnan(nonlinear) else self.measured("phi")


class Transfer(BaseModel):
    """A file that Alice sends, and how far Bob has got. `received` is its path in the run folder, once it is whole.

    One with a `salt` is sealed with that and the run's key.
    """

    name: str
    bytes: Count
    sha256: str
    salt: Salt | None = None
    packets_needed: Count
    packets: Count = 0
    received: Annotated[str, Field(pattern=r"^received/[^/\x00]+$")] | None = None
    slots_taken: Count | None = None


class Capture(BaseModel):
    """A recording that stood in for Willie. `noise_w` and `lambda_aw` are on the scale of the run's `lambda_bw`."""

    name: str
    file: str
    format: str
    sample_rate_hz: FiniteFloat
    offset_hz: FiniteFloat  # Where the signal lay in it.
    clock_ppm: FiniteFloat  # Against Bob's.
    swapped: bool
    covered_slots: Count  # From its first frame to its last, with its gaps.
    scored_slots: Count
    noise_dbfs: FiniteFloat
    noise_w: Annotated[float, Field(gt=1e-100, lt=1e100)]
    lambda_aw: Annotated[float, Field(gt=1e-100, lt=1e100)]
    notes: list[str]
    faults: list[str] = []  # Notes on what inflates its wardens' errors. With any, covertness cannot be called met.
    alone: dict[str, Any] | None = None  # Among several: the `covertness` of this one, over all of its own slots.

    @property
    def model(self) -> dict[str, float]:
        return {"noise_w": self.noise_w, "lambda_aw": self.lambda_aw}


class Manifest(BaseModel):
    """`run.json`."""

    format: int = FORMAT
    status: Status = "running"
    error: str | None = None
    settings: Settings
    seeds: dict[str, str]  # Empty if the run began with a key.
    key_fingerprint: str | None = None
    versions: dict[str, str]
    segments: list[Segment] = []
    radios: Radios | None = None
    file: Transfer | None = None
    inputs: dict[str, str] = {}  # A fingerprint of each of the user's files, and of the data that his wardens read.
    edited: list[str] = []  # In a replay: those of them that have changed since the run that it plays.
    recorded: bool = False
    recorded_raw: bool = False
    monitored: bool = False
    optimal_q: bool = False  # Whether Q was asked to be optimal. The settings hold its value.
    optimal_rate: bool = False
    request: str | None = None  # A fingerprint of all that was asked for, by which the same request is known again.
    replay_of: str | None = None
    capture_of: str | None = None  # The run whose frames the `captures` hold, where Willie is played by those.
    captures: list[Capture] = []

    @model_validator(mode="after")
    def _is_resolved(self) -> Self:
        if "optimal" in (self.settings.model.q, self.settings.model.rate):
            raise ValueError("q and rate must be numbers there")
        if self.file and (self.file.received is None) != (self.file.slots_taken is None):
            raise ValueError("file.received and file.slots_taken go together")
        is_salted = any(each and each.salt for each in (*self.segments, self.file))
        if is_salted and not (self.key_fingerprint or self.replay_of):
            raise ValueError("a salt needs key_fingerprint")
        return self

    @model_validator(mode="after")
    def _has_its_own_waveform(self) -> Self:
        """Behind front ends, format 1 had two leaks that are now settings, and on radios a longer lead."""
        settings = self.settings
        if self.format == 1 and is_streamed(settings):
            then: dict[str, Any] = {"leak.symbol_timing": True, "leak.rounding": not settings.radio.is_loopback}
            if not settings.radio.is_loopback and settings.frame.lead == "auto":
                lead = math.ceil(10 * settings.radio.buffer / FrameFormat.of(settings).samples) + 2
                then["frame.lead"] = min(lead, 4096)
            self.settings = settings.replace(then)
        return self

    @model_validator(mode="after")
    def _has_its_own_samples(self) -> Self:
        """Willie oversampled for no leak before format 3, and for `learned` only from format 2."""
        willie = self.settings.willie
        if self.format < 3 and willie.samples_per_symbol == "auto":
            asking = (*OVERSAMPLING, "learned") if self.format == 2 and is_streamed(self.settings) else OVERSAMPLING
            then = 2 if set(asking) & set(willie.detectors) else 1
            if then != rx_format(self.settings, "willie").samples_per_symbol:
                self.settings = self.settings.replace({"willie.samples_per_symbol": then})
        return self

    @property
    def format_1_slots(self) -> int:
        """The slots from before format 2, whose `sinr` is Q / mean|y − √Q x|². They come first."""
        return sum(segment.slots for segment in self.segments if segment.stamp is None)

    def segment_of(self, slot: int) -> Segment:
        """The segment that made this slot."""
        return next((each for each in reversed(self.segments) if each.first_slot <= slot), self.segments[0])

    def as_calibrated(self) -> Settings:
        """The settings that theory is given."""
        heard = self.captures[0].model if self.captures else {}
        return self.settings.with_measured((self.radios.calibrated if self.radios else {}) | heard)
