"""A calibration, and its file."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

from analysis.storage.files import read_record, strict_json, write_text
from configs.building import scenario_of
from configs.building.radios import conditions_of
from configs.errors import BadInput
from configs.fields import Range
from configs.radios import pluto
from configs.schema import ROLES, Settings

FORMAT = 2
ENDS = {"a": "alice", "b": "bob", "w": "willie"}
LINKS = ("ab", "ba", "aw", "bw", "bb")
# Far beyond any radio, and near enough to 1 that products and ratios of them stay finite.
POSSIBLE = Range(1e-30, 1e30)


def _possible(value: float) -> float:
    if value not in POSSIBLE:
        raise ValueError(f"no radio gives {value}, which is outside {POSSIBLE}")
    return value


Positive = Annotated[float, AfterValidator(_possible)]


class Step(BaseModel):
    """One check. An `advisory` one that fails is a warning, and does not fail the calibration."""

    name: str
    value: float | None
    limit: float
    unit: str
    remedy: str
    advisory: bool = False

    @property
    def passed(self) -> bool:
        return self.value is not None and self.value <= self.limit

    def __str__(self) -> str:
        value = "not measurable" if self.value is None else f"{self.value:.3g}{self.unit}"
        return f"{self.name}: {value} (limit {self.limit:g}{self.unit})." + ("" if self.passed else f" {self.remedy}")


class Calibration(BaseModel):
    """Powers are shares of full scale, in the signal's band. A gain is from one digital full scale to the other."""

    format: int = FORMAT
    measured: str = ""
    serials: dict[str, str] = {}
    conditions: dict[str, Any]
    noise: dict[Literal["alice", "bob", "willie"], Positive] = Field(min_length=3)
    gain: dict[Literal["ab", "ba", "aw", "bw", "bb"], Positive] = Field(min_length=5)
    phi: float = Field(ge=0, le=POSSIBLE.high)
    floor: Positive  # Bob's noise while he transmits.
    nonlinear_phi: float | None = Field(None, ge=0, le=POSSIBLE.high)
    carrier_error_hz: float | None = Field(None, ge=0, le=POSSIBLE.high)  # Alice's at Bob, root mean square.
    coherence: float | None = Field(None, ge=0, le=1)  # The share of her power there that one gain a slot explains.
    # In a room: each mean gain is within this many dB, 19 times in 20. None where there were too few fades to tell.
    uncertainty_db: dict[str, float | None] = {}
    steps: list[Step] = []
    has_willie: bool = True  # Without him, his noise and gains are those of a receiver like Bob's, in his place.

    def phi_with(self, canceller: str) -> float:
        """What this value of `bob.canceller` left."""
        return self.nonlinear_phi if canceller == "nonlinear" and self.nonlinear_phi is not None else self.phi

    @property
    def faults(self) -> list[str]:
        return [str(step) for step in self.steps if not (step.passed or step.advisory)]

    @property
    def warnings(self) -> list[str]:
        return [str(step) for step in self.steps if step.advisory and not step.passed]

    @classmethod
    def nominal(cls, settings: Settings) -> "Calibration":
        """The reference bench, assumed and not measured."""
        radio = settings.radio
        band = radio.sample_rate_hz / radio.samples_per_symbol
        noise = {r: band * 10 ** ((pluto.NOMINAL_NOISE_DB_PER_HZ + radio.of(r).rx_gain_db) / 10) for r in ROLES}
        gain_db = {a + b: radio.of(ENDS[a]).tx_gain_db + radio.of(ENDS[b]).rx_gain_db for a, b in map(tuple, LINKS)}
        gain = {link: 10 ** ((value - pluto.NOMINAL_LOSS_DB) / 10) for link, value in gain_db.items()}
        values = {"conditions": conditions_of(settings), "noise": noise, "gain": gain, "phi": 0, "floor": noise["bob"]}
        return cls.model_validate(values)

    @classmethod
    def from_data_sheet(cls, settings: Settings) -> "Calibration":
        """What to expect of the settings' radios, in their room or on the reference bench's cables."""
        radio, scenario, gain = settings.radio, scenario_of(settings), {}
        for name in LINKS:
            link = scenario.links[name]
            sent_dbm = radio.of(link.sender).tx_full_scale_dbm(expects_fir_loss(settings))
            gain[name] = 10 ** ((sent_dbm - radio.of(link.ear).rx_full_scale_dbm) / 10) * scenario.path(name).gain
        simulation = scenario.simulation or scenario.bench
        is_flawless = simulation and simulation.bench.profile != "realistic"
        phi = simulation.radios["bob"].phi if simulation and is_flawless else pluto.nominal_phi(radio.carrier_hz)
        return cls.nominal(settings).model_copy(update={"gain": gain, "phi": phi})

    @classmethod
    def load(cls, path: Path, settings: Settings, serials: dict[str, str]) -> "Calibration":
        """A calibration from its file, `checked` against these radios."""
        data = settings.calibration_bytes if str(path) == settings.radio.calibration else None
        return read_record(cls, path, "calibration", FORMAT, data).checked(path, settings, serials)

    def checked(self, path: Path, settings: Settings, serials: dict[str, str]) -> "Calibration":
        """Refuses one that failed, or that is for other radios or conditions. `path` is where it came from."""
        has_willie = scenario_of(settings).has_warden
        if has_willie and not self.has_willie:
            raise BadInput(f"{path} was measured without Willie. Calibrate again with his radio.")
        then = self.conditions | {f"{role}'s serial": serial for role, serial in self.serials.items()}
        now = conditions_of(settings) | {f"{role}'s serial": serial for role, serial in serials.items()}
        dropped = ("room.", "air.", "willie's stream") if has_willie else ("room.", "air.")
        for key, value in (now | {key: now.get(key) for key in then if key.startswith(dropped)}).items():
            if then.get(key) != value:
                raise BadInput(
                    f"{path} was measured with {key} = {then.get(key)}, which is now {value}. Calibrate again."
                )
        if self.faults:
            raise BadInput(f"{path} records a failed calibration. {self.faults[0]}")
        return self

    def save(self, path: Path) -> None:
        write_text(path, strict_json(self.model_dump()))


def expects_fir_loss(settings: Settings) -> bool:
    """Whether the radios will be real Plutos, or virtual ones that lose as much in their filters."""
    return bool((sounding := scenario_of(settings).sounding) and sounding.has_fir_loss)


def stored_calibration(settings: Settings, serials: dict[str, str]) -> Calibration | None:
    """The calibration that `radio.calibration` names, checked against these radios."""
    if settings.radio.calibration is None:
        return None
    if settings.radio.calibration == "off":
        is_placed = scenario_of(settings).path("ab").metres is not None
        return Calibration.from_data_sheet(settings) if is_placed else Calibration.nominal(settings)
    return Calibration.load(Path(settings.radio.calibration), settings, serials)
