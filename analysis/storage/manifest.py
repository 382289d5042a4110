"""What `run.json` holds. docs/records.md gives the format."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, FiniteFloat, model_validator

from configs.building import scenario_of
from configs.building.derived import source_of
from configs.scenario import Scenario
from configs.schema import Settings
from configs.units import UnitsDbm

FORMAT = 5
KEY_FILE = "secret.key"


Status = Literal["running", "complete", "interrupted", "failed"]
Count = Annotated[int, Field(ge=0, le=2**53)]
Salt = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]
AT_WARDEN = ("lambda_aw", "lambda_bw", "lambda_jw")
CALIBRATED = ("phi", "noise_a", "noise_b", "noise_w", "lambda_ab", "lambda_bb", "lambda_jb", *AT_WARDEN)


def _checked_calibrated(values: dict[str, float]) -> dict[str, float]:
    """Raises ValueError unless these are values of [model] that radios can give."""
    for name, value in values.items():
        if name not in CALIBRATED or not (1e-100 < value < 1e100 or (name == "phi" and value == 0)):
            raise ValueError(f"no radio gives {name} = {value}")
    return values


Calibrated = Annotated[dict[str, float], AfterValidator(_checked_calibrated)]


class Segment(BaseModel):
    """One stretch of a run. Its `mark` is that of the stretch before, if it goes on exactly as that would have.

    Each part that it writes carries its `stamp`.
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
    sinr_against_q: bool = False  # Whether its `sinr` is Q / mean|y − √Q x|², and not from a fit of the gain.


class Radios(BaseModel):
    """The Plutos of a run. `calibrated` holds the values of [model] that they give, emulation included."""

    virtual: bool
    serials: dict[str, str]
    calibrated: Calibrated
    wardens: dict[str, Calibrated] = {}  # The mean gains that each further warden has in place of those.
    calibration: dict[str, Any] | None
    units_dbm: UnitsDbm | None = None
    warnings: list[str] = []  # What the calibration warned of.

    def measured(self, name: str) -> float:
        """A figure of the calibration, or NaN if it was not measured."""
        value = (self.calibration or {}).get(name)
        return float(value) if isinstance(value, int | float) and 0 <= value < 1e100 else math.nan

    def measured_phi(self, canceller: str) -> float:
        """The share of the AN that its own radio left after this kind of canceller."""
        nonlinear = self.measured("nonlinear_phi")
        return nonlinear if canceller == "nonlinear" and not math.isnan(nonlinear) else self.measured("phi")


class Transfer(BaseModel):
    """A file that is sent, and how much has come. `received` is its path in the run folder, once it is whole.

    One with a `salt` is sealed with that and the run's key. Its sender stops after any `quota` of packets.
    """

    name: str
    bytes: Count
    sha256: str
    salt: Salt | None = None
    packets_needed: Count
    quota: Count | None = None
    packets: Count = 0
    received: Annotated[str, Field(pattern=r"^received/[^/\x00]+$")] | None = None
    slots_taken: Count | None = None


class Capture(BaseModel):
    """A recording that stood in for the warden. `noise_w` and `lambda_aw` are on the scale of the run's `lambda_bw`."""

    name: str
    file: str
    format: str
    sample_rate_hz: FiniteFloat
    offset_hz: FiniteFloat  # The signal's frequency above the capture's centre.
    clock_ppm: FiniteFloat  # The error of the capture's clock, against the beacons'.
    swapped: bool
    covered_slots: Count  # From its first frame to its last, with its gaps.
    scored_slots: Count
    noise_dbfs: FiniteFloat
    noise_w: Annotated[float, Field(gt=1e-100, lt=1e100)]
    lambda_aw: Annotated[float, Field(gt=1e-100, lt=1e100)]
    lambda_jw: Annotated[float, Field(gt=1e-100, lt=1e100)] | None = None
    notes: list[str]
    faults: list[str] = []  # Notes on what inflates its wardens' errors. With any, covertness cannot be called met.
    alone: dict[str, Any] | None = None  # Among several: its `covertness` and `message`, over all of its own slots.

    @property
    def model(self) -> dict[str, float]:
        jammers = {"lambda_jw": self.lambda_jw} if self.lambda_jw else {}
        return {"noise_w": self.noise_w, "lambda_aw": self.lambda_aw} | jammers


class Manifest(BaseModel):
    """`run.json`."""

    format: int = FORMAT
    status: Status = "running"
    error: str | None = None
    settings: Settings
    scenario: Scenario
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
    capture_of: str | None = None  # The run whose frames the `captures` hold, where those stand in for the warden.
    captures: list[Capture] = []

    @model_validator(mode="after")
    def _is_resolved(self) -> Self:
        if "optimal" in (self.settings.model.q, self.settings.model.rate):
            raise ValueError("q and rate must be numbers there")
        if self.file and (self.file.received is None) != (self.file.slots_taken is None):
            raise ValueError("file.received and file.slots_taken go together")
        is_salted = any(each and each.salt for each in (*self.segments, self.file))
        if is_salted and not (self.key_fingerprint or source_of(self.scenario)):
            raise ValueError("a salt needs key_fingerprint")
        return self

    @model_validator(mode="after")
    def _has_its_scenario(self) -> Self:
        self.settings = self.settings.with_scenario(self.scenario)
        return self

    def adopt(self, settings: Settings) -> None:
        """Go on with other settings, and their scenario."""
        self.scenario = scenario_of(settings)
        self.settings = settings.with_scenario(self.scenario)

    @property
    def is_one_message(self) -> bool:
        """Whether covertness is judged over the whole run, and not slot by slot. A capture's run has no `file`."""
        return bool(self.file or self.settings.message.xi or (self.captures and self.settings.message.bytes))

    @property
    def slots_against_q(self) -> int:
        """Those of the segments with `sinr_against_q`. They come first."""
        return sum(segment.slots for segment in self.segments if segment.sinr_against_q)

    @property
    def restarts(self) -> tuple[int, ...]:
        """The slots at which the run was resumed."""
        return tuple(segment.first_slot for segment in self.segments[1:])

    def segment_of(self, slot: int) -> Segment:
        """The segment that made this slot."""
        return next((each for each in reversed(self.segments) if each.first_slot <= slot), self.segments[0])

    @property
    def heard(self) -> dict[str, float]:
        """The noise and the gains of the first capture, if there is one."""
        return self.captures[0].model if self.captures else {}

    def means_at(self, warden: str) -> dict[str, float]:
        """The mean gains to one of the wardens, where radios gave them."""
        found = self.radios.wardens.get(warden, self.radios.calibrated) if self.radios else {}
        return {name: mean for name, mean in found.items() if name in AT_WARDEN}

    def as_calibrated(self) -> Settings:
        """The settings that theory is given."""
        return self.settings.with_measured((self.radios.calibrated if self.radios else {}) | self.heard)
