"""What a run is: named nodes, the links between them, and one medium.

`configs.building` makes a scenario from settings, and the run stores it. All other code reads it.
"""

import math
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from configs.geometry import CancellerFormat, FrameFormat, RawFormat
from configs.laws.doppler import Spectrum
from configs.laws.fading import Law
from configs.radios.config import RadioConfig
from configs.schema import BenchSettings

# It names files too.
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
Positive = Annotated[float, Field(gt=0, lt=1e30)]
# The node that leads sends whole slots, whose pilots give all others their timing. One that answers hears each pilot,
# and may send a burst with the data. The leader and those who listen hear whole slots.
Turn = Literal["leads", "answers", "listens"]


@dataclass(frozen=True, kw_only=True)
class Node:
    """One party."""

    program: str
    turn: Turn
    prefix: str = ""  # Goes before the names of its columns.
    noise: float | None = 1.0  # In the model's units, or None where that is whatever its radio gives.
    phi: float | None = 0.0  # The share of its own signal that it cannot cancel, or None likewise.
    noise_uncertainty_db: Annotated[float, Field(ge=0, le=100)] = 0.0
    antennas: Annotated[int, Field(ge=1, le=64)] = 1
    an_antennas: Annotated[int, Field(ge=1, le=64)] = 1  # Those from which it sends noise.
    samples_per_symbol: Annotated[int, Field(ge=1, le=16)] = 1
    raw: RawFormat | None = None  # If each slot comes with its radio's own samples too.
    predicts: bool = False  # Whether it predicts its gain from past pilots.
    newest_pilot: bool = False  # Whether each slot reaches it with the pilot just before the data.
    position: tuple[float, ...] | None = None
    radio: RadioConfig | None = None


class Draw(NamedTuple):
    """Which of the `count` gains of a random stream to take. A stream of its own leaves all other gains as they are."""

    stream: str
    index: int = 0  # type: ignore[assignment]
    count: int = 1  # type: ignore[assignment]


@dataclass(frozen=True, kw_only=True)
class Link:
    """From one node to another in the model: a gain for each slot."""

    sender: str
    ear: str
    mean_gain: Positive
    law: Law
    draw: Draw
    held: float | None = None  # A power gain at which it is held, while its phase still follows the law.
    reverse_of: str | None = None  # It carries only pilots, with that link's gain as far as `reciprocity` goes.
    reciprocity: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Path:
    """Between two radios' ports, in both directions, or from one radio to itself. By default it is a cable."""

    ends: tuple[str, str]
    gain: Positive  # In power, on average.
    metres: float | None = None
    delay_samples: float = 0.0
    k_factor: float = math.inf
    doppler_hz: float = 0.0
    spectrum: Spectrum = "clarke"
    delay_spread_ns: float = 0.0
    reciprocity: float = 1.0  # The correlation between the scattered parts of its two directions.
    traced: str | None = None  # The link whose gains it plays, if the room's trace has that one.
    draw: Draw | None = None


class Band(NamedTuple):
    """A signal's `centre` in cycles a sample, and its `width` in symbol rates."""

    centre: float
    samples_per_symbol: int
    width: float


@dataclass(frozen=True, kw_only=True)
class Analogue:
    """What a simulated radio is like, before its flaws. Powers are in the units of its samples."""

    noise_per_hz: float
    side: int  # Its oscillators lie above the leader's by this many times an offset.
    phi: float  # The share of its own leakage that it hears again as noise, in the `band`.
    band: Band


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """Simulated radios, with the hidden errors of `bench`. The `flaws` of [air] come on top."""

    radios: dict[Name, Analogue]
    bench: BenchSettings
    flaws: dict[str, float]
    full_scale: float  # The amplitude at which a converter clips.
    unit: float  # The power of a sample that a flaw's setting counts as 1.
    band: Band  # In which a radio's echoes of itself have unit gain.
    # A calibration then holds for later runs, because bench.seed draws all that stays put. If not, the run does.
    is_calibrated: bool
    reports_gains: bool  # Whether the slot table gets the true gains of the paths.
    antennas: dict[Name, Name] = field(default_factory=dict)  # Each further antenna that paths end at, with its radio.


class Interference(NamedTuple):
    """A recording that every simulated receiver hears, at a mean `power` in the units of its samples."""

    path: str
    form: str | None
    power: float


class Bursts(NamedTuple):
    """Others on the air for this `share` of the time, `seconds` at a time, at `over_noise` times a nominal noise."""

    share: float
    seconds: float
    over_noise: float


@dataclass(frozen=True, kw_only=True)
class Slots:
    """Whole slots with no radios: the ideal loopback."""

    kind: Literal["slots"] = "slots"
    unshaped_an: bool = False


@dataclass(frozen=True, kw_only=True)
class Stream:
    """A continuous stream between the nodes' radios. With a `bench`, the run serves its simulated ones over iiod."""

    kind: Literal["stream"] = "stream"
    offset_hz: float
    dithers: bool
    cancels_image: bool = False  # Whether each sender cancels its IQ image, and its oscillator's tone.
    cancels_carrier: bool = False
    cover: float = 0.0  # The power of the leader's noise over the mirror band and the carrier.
    tilts: bool = False  # Whether the senders give each slot a secret tilt.
    hides_probes: bool = False  # Whether the aligned node uses a keyed probe, and the round trip as calibrated.
    hides_idle: bool = False  # Whether she switches on late, turned down and with her tone cancelled.
    carrier_cover: float = 0.0  # The power of the leader's narrow noise over that tone.
    absent: tuple[Name, ...] = ()  # The nodes whose transmitters stay off.
    is_watched: bool = False  # Whether each listener runs the warden on emissions.
    pilots_to_the_end: bool  # Whether the last frames, which serve no slot, have pilots for a warden who tracks.
    simulation: Simulation | None = None
    bench: Simulation | None = None


@dataclass(frozen=True, kw_only=True)
class Playback:
    """Samples of the run in the folder `source`, played to the nodes that are to have `heard` them."""

    kind: Literal["playback"] = "playback"
    source: str
    heard: tuple[Name, ...]


@dataclass(frozen=True, kw_only=True)
class Sounding:
    """How the radios are calibrated, and the model's units laid on them."""

    file: str | None  # A stored calibration, or "off".
    seconds: float | None  # For how long gains that fade are averaged. None where they are steady.
    listens: bool  # Whether others may be heard in the band, so that it is searched first.
    by_warden: bool  # Whether both senders are scaled by what reaches the warden. The radios then set phi and noise.
    has_fir_loss: bool


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """`links` and `paths` may end at a node that is absent, for whom the others still send as if he were there."""

    nodes: dict[Name, Node]
    links: dict[Name, Link]
    medium: Annotated[Slots | Stream | Playback, Field(discriminator="kind")]
    paths: tuple[Path, ...] = ()
    interference: Interference | None = None
    bursts: Bursts | None = None
    sounding: Sounding | None = None
    frame: FrameFormat
    sample_rate_hz: Positive  # With no stream, these two give only the time that a slot would take on the air.
    lead: Annotated[int, Field(ge=0, lt=2**32)]  # Slots from a pilot to the data that it serves.
    pilot_age: Positive  # The same between their middles.
    least_lead: int = 0
    # Where the senders emulate the fading, each slot goes out once for each of these: its pilot's ear, and its data's.
    passes: tuple[tuple[str, str], ...] = ()
    fills_band: bool = False
    canceller: CancellerFormat | None = None  # The leader's, if he fits his leakage in each slot.
    measures_gains: bool = False  # Whether the gains' law is unknown, so that theory takes them as they are measured.
    has_referee: bool = False
    leaks: tuple[str, ...] = ()  # The settings of those that are on, and that the medium carries.
    wardens: tuple[str, ...] = ()
    columns: dict[str, Literal["b", "i", "f"]] = field(default_factory=dict)  # What scoring needs, by NumPy's kinds.
    description: str = ""
    read: tuple[str, ...] = ()  # The settings that went into it.

    def __post_init__(self) -> None:
        if sorted({node.turn for node in self.nodes.values()})[:2] != ["answers", "leads"]:
            raise ValueError("it needs a node that leads, and one that answers")

    @property
    def leader(self) -> str:
        return self.taking("leads")[0]

    def taking(self, turn: Turn) -> list[str]:
        """The names of the nodes that take this turn."""
        return [name for name, node in self.nodes.items() if node.turn == turn]

    @property
    def has_warden(self) -> bool:
        return bool(self.taking("listens"))

    @property
    def radios(self) -> dict[str, RadioConfig]:
        """Each node's, if they have any."""
        return {name: node.radio for name, node in self.nodes.items() if node.radio}

    @property
    def devices(self) -> dict[str, RadioConfig]:
        """The radios that a driver reaches: real ones, and those of a bench."""
        return {name: radio for name, radio in self.radios.items() if not radio.is_simulated}

    @property
    def simulation(self) -> Simulation | None:
        """Of the radios that live in the medium's own process."""
        return self.medium.simulation if isinstance(self.medium, Stream) else None

    @property
    def bench(self) -> Simulation | None:
        """The one that the run starts for itself."""
        return self.medium.bench if isinstance(self.medium, Stream) else None

    @property
    def radiates(self) -> bool:
        """Whether the run needs --transmit."""
        return isinstance(self.medium, Stream) and bool(self.devices) and not self.bench

    @property
    def plays_recordings(self) -> bool:
        """Whether every node hears samples that were stored."""
        return isinstance(self.medium, Playback) and self.medium.heard == tuple(self.nodes)

    @property
    def streamed_samples(self) -> float:
        """The samples that pass one radio's converter for each slot, or NaN if the run drives none."""
        return self.frame.samples if isinstance(self.medium, Stream) else math.nan

    @property
    def frame_seconds(self) -> float:
        return self.frame.samples / self.sample_rate_hz

    @property
    def pilot_age_ms(self) -> float:
        return 1e3 * self.pilot_age * self.frame_seconds

    def path(self, link: str) -> Path:
        """The one that a link takes."""
        ends = {self.links[link].sender, self.links[link].ear}
        return next(path for path in self.paths if set(path.ends) == ends)

    def heard_shape(self, name: str) -> tuple[int, int]:
        """The antennas, and the samples at each, of one slot as a node hears it."""
        node, slot = self.nodes[name], self.frame.slot
        return node.antennas, (slot.pilot if node.turn == "answers" else slot.length) * node.samples_per_symbol

    def heard_samples(self, name: str) -> int:
        """All that a node is given for one slot."""
        raw = self.nodes[name].raw
        return math.prod(self.heard_shape(name)) + (raw.samples if raw else 0)
