"""A calibration, and its file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from analysis.storage.files import read_record, strict_json, write_text
from configs.building import scenario_of
from configs.building.channel import PAPERS_LINKS
from configs.building.radios import conditions_of
from configs.building.refusals import check_together
from configs.errors import BadInput
from configs.fields import Range
from configs.laws.fading import RECIPROCAL, power_correlation
from configs.names import NODES, PAPERS_NODES, ear_of, ends_of, is_link, role_of
from configs.radios import pluto
from configs.schema import Settings
from nodes.specs.media import Correction

FORMAT = 3
WILLIES_PLACE = "room.willie"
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


class Busy(BaseModel):
    """Others' bursts at one radio: their `share` of the time, their usual length, and their power in the band."""

    share: float = Field(gt=0, lt=1)
    seconds: Positive
    power: Positive
    over_noise: Positive  # The same against its noise while it listened.

    def louder(self, ratio: float) -> "Busy":
        return self.model_copy(update={"power": self.power * ratio})

    @property
    def description(self) -> str:
        return f"bursts of about {1e3 * self.seconds:.3g} ms, {10 * math.log10(self.over_noise):.0f} dB over the noise"


class AliceAlone(BaseModel):
    """What she would otherwise measure openly as a run starts. Her `corrections` go from no back-off to the most."""

    round_trip: float = Field(ge=-1000, le=1000)  # In samples.
    own_gain: Positive
    corrections: list[Correction] = Field(min_length=1)


class Calibration(BaseModel):
    """Powers are shares of full scale, in the signal's band. A gain is from one digital full scale to the other."""

    format: int = FORMAT
    measured: str = ""
    willie_measured: str = ""  # When his links were measured again, if they were.
    serials: dict[str, str] = {}
    conditions: dict[str, Any]
    noise: dict[str, Positive]
    gain: dict[str, Positive]
    phi: float = Field(ge=0, le=POSSIBLE.high)
    floor: Positive  # Bob's noise while he transmits.
    nonlinear_phi: float | None = Field(None, ge=0, le=POSSIBLE.high)
    cover_phi: float = Field(0.0, ge=0, le=POSSIBLE.high)  # In a room: the same as phi, for Bob's cover.
    # In a room: the linear canceller also leaves this share, times the square of Bob's level in the sounding.
    distortion: float = Field(0.0, ge=0, le=POSSIBLE.high)
    carrier_error_hz: float | None = Field(None, ge=0, le=POSSIBLE.high)  # Alice's at Bob, root mean square.
    coherence: float | None = Field(None, ge=0, le=1)  # The share of her power there that one gain a slot explains.
    # In a room: each mean gain is within this many dB, 19 times in 20. None where there were too few fades to tell.
    uncertainty_db: dict[str, float | None] = {}
    # In a moving room: the share of the fading from Bob to Alice that the other direction follows.
    reciprocity: float | None = Field(None, ge=0, le=1)
    gain_aa: Positive | None = None  # Alice's own leakage, where the gains were automatic.
    gain_jj: Positive | None = None  # The jammer's, likewise.
    busy: dict[str, Busy] = {}
    alice: AliceAlone | None = None  # In a room.
    steps: list[Step] = []
    has_willie: bool = True  # Without him, his noise and gains are those of a receiver like Bob's, in his place.

    @model_validator(mode="after")
    def _names_nodes_and_links(self) -> Self:
        if not set(PAPERS_NODES) <= self.noise.keys() <= set(NODES) or not self.busy.keys() <= self.noise.keys():
            raise ValueError("noise must name alice, bob and willie, and it and busy only nodes")
        if not all(map(is_link, self.gain)) or not self.gain.keys() >= set(PAPERS_LINKS):
            raise ValueError(f"gain must name {', '.join(PAPERS_LINKS)}, and only links")
        return self

    @property
    def own_gains(self) -> dict[str, float]:
        """The leakage of those who answer, by its link, where that was measured."""
        return {link: gain for link, gain in (("aa", self.gain_aa), ("jj", self.gain_jj)) if gain}

    def with_own_gains(self, gains: dict[str, float]) -> "Calibration":
        return self.model_copy(update={f"gain_{link}": gain for link, gain in gains.items()})

    def phi_with(self, canceller: str) -> float:
        """What this value of `bob.canceller` left."""
        return self.nonlinear_phi if canceller == "nonlinear" and self.nonlinear_phi is not None else self.phi

    @property
    def faults(self) -> list[str]:
        return [str(step) for step in self.steps if not (step.passed or step.advisory)]

    @property
    def warnings(self) -> list[str]:
        return [str(step) for step in self.steps if step.advisory and not step.passed]

    def applied_to(self, settings: Settings) -> Settings:
        """The settings with what was chosen for each automatic gain, and with Alice's trust if that is automatic."""
        radio, changes = settings.radio, {key: self.conditions[key] for key in settings.automatic_gains}
        if changes:
            changes["radio.max_dbm"] = radio.limit_dbm
        if settings.alice.trust == "auto" and self.reciprocity is not None and self.reciprocity < RECIPROCAL:
            changes["alice.trust"] = round(self.reciprocity, 2)
        return settings.replace(changes) if changes else settings

    def at_gains(self, gains: dict[str, float]) -> "Calibration":
        """What the same radios should give at other gains, by their settings' keys. That leaves out rounding."""

        def change(node: str, side: str) -> float:
            key = f"radio.{role_of(node)}.{side}_gain_db"
            return float(10 ** ((gains[key] - self.conditions[key]) / 10)) if key in gains else 1.0

        def changed(links: dict[str, float]) -> dict[str, float]:
            return {k: gain * math.prod(map(change, ends_of(k), ("tx", "rx"))) for k, gain in links.items()}

        update = {
            "conditions": self.conditions | gains,
            "gain": changed(self.gain),
            "noise": {node: noise * change(node, "rx") for node, noise in self.noise.items()},
            "busy": {node: busy.louder(change(node, "rx")) for node, busy in self.busy.items()},
            "floor": self.floor * change("bob", "rx"),
        }
        return self.model_copy(update=update).with_own_gains(changed(self.own_gains))

    def isolation_db(self, settings: Settings, has_fir_loss: bool) -> dict[str, float]:
        """From each sender's transmit port to its receive port, if measured, by the data sheet's gains."""
        radio, found = self.applied_to(settings).radio, dict[str, float]()
        for role, gain in (("alice", self.gain_aa), ("bob", self.gain["bb"]), ("jammer", self.gain_jj)):
            span_db = radio.of(role).tx_full_scale_dbm(has_fir_loss) - radio.of(role).rx_full_scale_dbm
            found |= {role: span_db - 10 * math.log10(gain)} if gain else {}
        return found

    def facts(self, settings: Settings, has_fir_loss: bool) -> Iterator[str]:
        """What it found beside its checks, in sentences."""
        if scenario_of(settings).measures_gains:
            found = self.isolation_db(settings, has_fir_loss)
            isolation = " and ".join(f"{db:.0f} dB at {role}" for role, db in found.items())
            yield f"The isolation is {isolation}, give or take {2 * pluto.TOLERANCE_DB:g} dB for the radios' own gains."
        if self.reciprocity is not None:
            yield f"Reciprocity: {self.reciprocity:.0%} of the fading that Alice measures holds in her own direction."
        if gains := [f"{key} = {self.conditions[key]:g}" for key in settings.automatic_gains]:
            yield f"It chose {', '.join(gains)}."

    def has_lost_willie(self, settings: Settings) -> bool:
        """Whether he has moved since, so that his two links were not measured where he is."""
        then, now = self.conditions.get(WILLIES_PLACE), conditions_of(settings).get(WILLIES_PLACE)
        return None not in (then, now) and then != now

    def with_willie_moved(self, settings: Settings) -> "Calibration":
        """With his links changed as the room's path loss says that they have."""
        before = scenario_of(settings.replace({WILLIES_PLACE: self.conditions[WILLIES_PLACE]}))
        his = (link for link in scenario_of(settings).links if "w" in link and link in before.links)
        ratios = {link: scenario_of(settings).path(link).gain / before.path(link).gain for link in his}
        return self.model_copy(update={"gain": {k: gain * ratios.get(k, 1) for k, gain in self.gain.items()}})

    @classmethod
    def nominal(cls, settings: Settings) -> "Calibration":
        """The reference bench, assumed and not measured."""
        radio = (settings := _at_first_gains(settings)).radio
        band = radio.sample_rate_hz / radio.samples_per_symbol
        links = {link: ends_of(link) for link in scenario_of(settings).links}
        ears = {ear for _, ear in links.values()}
        noise = {r: band * 10 ** ((pluto.NOMINAL_NOISE_DB_PER_HZ + radio.of(r).rx_db) / 10) for r in NODES if r in ears}
        gain_db = {link: radio.of(sender).tx_db + radio.of(ear).rx_db for link, (sender, ear) in links.items()}
        gain = {link: 10 ** ((value - pluto.NOMINAL_LOSS_DB) / 10) for link, value in gain_db.items()}
        values = {"conditions": conditions_of(settings), "noise": noise, "gain": gain, "phi": 0, "floor": noise["bob"]}
        return cls.model_validate(values)

    @classmethod
    def from_data_sheet(cls, settings: Settings) -> "Calibration":
        """What to expect of the settings' radios, in their room or on the reference bench's cables."""
        radio, scenario, gain = settings.radio, scenario_of(settings), {}
        own = ("aa", "jj") if settings.jammer.is_on else ("aa",)
        for name in (*scenario.links, *own):
            sender, ear = ends_of(name)
            span_db = radio.of(sender).tx_full_scale_dbm(expects_fir_loss(settings)) - radio.of(ear).rx_full_scale_dbm
            gain[name] = 10 ** (span_db / 10) * scenario.path("bb" if name in own else name).gain
        own_gains, path = {link: gain.pop(link) for link in own}, scenario.path("ab")
        simulation = scenario.simulation or scenario.bench
        is_flawless = simulation and simulation.bench.profile != "realistic"
        phi = simulation.radios["bob"].phi if simulation and is_flawless else pluto.nominal_phi(radio.carrier_hz)
        nominal = cls.nominal(settings)
        update: dict[str, Any] = {"gain": gain, "phi": phi}
        if scenario.measures_gains and not (simulation and simulation.bench.profile == "ideal"):
            update["cover_phi"] = pluto.NOMINAL_IMAGE
        if bursts := scenario.bursts:
            update["busy"] = {
                r: Busy(power=bursts.over_noise * n, **bursts._asdict()) for r, n in nominal.noise.items()
            }
        if path.doppler_hz:
            update["reciprocity"] = power_correlation(path.reciprocity, path.k_factor)
        return nominal.model_copy(update=update).with_own_gains(own_gains if settings.automatic_gains else {})

    @classmethod
    def load(cls, path: Path, settings: Settings, serials: dict[str, str]) -> "Calibration":
        """A calibration from its file, `checked` against these radios."""
        data = settings.calibration_bytes if str(path) == settings.radio.calibration else None
        return read_record(cls, path, "calibration", FORMAT, data).checked(path, settings, serials)

    def checked(self, path: Path, settings: Settings, serials: dict[str, str]) -> "Calibration":
        """Refuses one that failed, or that is for other radios or conditions. `path` is where it came from.

        If Willie alone has moved, it gives his links as they should be now.
        """
        has_willie = scenario_of(settings).has_warden
        if has_willie and not self.has_willie:
            raise BadInput(f"{path} was measured without Willie. Calibrate again with his radio.")
        if missing := [ear_of(link) for link in scenario_of(settings).links if link not in self.gain]:
            unmeasured = "a jammer" if "jammer" in missing else "so many wardens"
            raise BadInput(f"{path} was measured without {unmeasured}. Calibrate again with these settings.")
        then = self.conditions | {f"{role}'s serial": serial for role, serial in self.serials.items()}
        now = conditions_of(settings) | {f"{role}'s serial": serial for role, serial in serials.items()}
        dropped = ("room.", "air.", "willie's stream") if has_willie else ("room.", "air.")
        for key, value in (now | {key: now.get(key) for key in then if key.startswith(dropped)}).items():
            is_free = (value == "auto" and key.startswith("radio.")) or (
                key == WILLIES_PLACE and self.has_lost_willie(settings)
            )
            if then.get(key) != value and not is_free:
                raise BadInput(
                    f"{path} was measured with {key} = {then.get(key)}, which is now {value}. Calibrate again."
                )
        if self.faults:
            raise BadInput(f"{path} records a failed calibration. {self.faults[0]}")
        for key in settings.automatic_gains:
            if type(self.conditions.get(key)) not in (int, float):
                raise BadInput(f"{path} is damaged: its conditions hold no number for {key}. Calibrate again.")
        try:
            check_together(self.applied_to(settings))
            return self.with_willie_moved(settings) if self.has_lost_willie(settings) else self
        except BadInput as error:
            raise BadInput(f"{path} does not suit these settings. {error} Or calibrate again.") from None

    def save(self, path: Path) -> None:
        write_text(path, strict_json(self.model_dump()))


def _at_first_gains(settings: Settings) -> Settings:
    """With each automatic gain at the number that it starts from."""
    radio = settings.radio
    first = {
        f"radio.{role}.{side}_gain_db": getattr(radio.of(role), f"{side}_db")
        for role in settings.roles
        for side in ("tx", "rx")
    }
    return (
        settings.replace({key: first[key] for key in settings.automatic_gains})
        if settings.automatic_gains
        else settings
    )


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
