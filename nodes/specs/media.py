"""What the three media are told. No node is given any of it."""

from pydantic import FiniteFloat

from configs.geometry import FrameFormat, RawFormat, SlotFormat
from configs.keying import Secret
from configs.laws.curve import Curve
from configs.laws.fading import Trace
from configs.laws.room_trace import RoomTrace
from configs.radios.config import RadioConfig
from configs.scenario import Bursts, Interference, Link, Node, Path, Simulation, Turn
from nodes.specs.base import Base64, ProcessSpec, Spec


class ChannelSpec(Spec):
    """The model's links, with a gain for each slot."""

    links: dict[str, Link]
    own_fading: Curve | Trace | None  # The user's, where the law is a plug-in or a trace.
    lead: int
    fading_seed: str
    noise_seed: str


class AirSpec(Spec):
    """Simulated radios, and the paths between them. No front end is given one."""

    simulation: Simulation
    paths: tuple[Path, ...]
    trace: RoomTrace | None
    interference: Interference | None
    bursts: Bursts | None
    sample_rate_hz: float
    links: dict[str, tuple[str, str]]  # The sender and the ear of each link whose true gain is to be reported.
    fading_seed: str
    noise_seed: str


class Scales(Spec):
    """From the model's amplitudes to a radio's and back. All are digital: a radio's own gain moves in steps."""

    transmit: dict[str, float]  # For each link that starts here. They differ only under emulated fading.
    receive: float
    beacon: float
    extra_phi: float  # Self-interference to emulate, on top of the radio's own.

    @property
    def unfaded(self) -> float:
        """The one scale of a transmitter that emulates no fading."""
        return next(iter(self.transmit.values()))


class EmulationSpec(Spec):
    """For each pass of a sender's slot: the link that its pilot takes, if it has a pilot, and that of its data."""

    channel: ChannelSpec
    passes: tuple[tuple[str | None, str], ...]


class Correction(Spec):
    """A sender's image and tone, each as its real and imaginary part, with its gain turned down by `back_off_db`."""

    back_off_db: FiniteFloat
    image: tuple[FiniteFloat, FiniteFloat]
    tone: tuple[FiniteFloat, FiniteFloat]


class PredistortionSpec(Spec):
    """What a sender cancels. It draws the noise that it trains on from `secret`, unless the correction is `held`."""

    image: bool
    carrier: bool
    secret: Secret
    held: Correction | None


class KeyedProbeSpec(Spec):
    power: float  # At the converter.
    secret: Secret


class WatchSpec(Spec):
    """What is public of the leader's own tone, which the warden on emissions must not take for Alice's."""

    cancels_tone: bool
    covers_carrier: bool


class CoverSpec(Spec):
    power: float  # At the converter.
    secret: Secret


class Tone(Spec):
    amplitude: float
    frequency: float  # In cycles a sample.


class FrontEndSpec(Spec):
    radio: RadioConfig
    turn: Turn
    leader: str
    answering: tuple[str, ...]  # The nodes that answer his pilots.
    frame: FrameFormat
    heard_pass: int
    lead: int
    has_real_fading: bool  # Whether the probes and beacons fade too, as in a room.
    offset_hz: float
    run_tag: int  # Public, of 16 bits with a sign: the leader's beacons carry it.
    antennas: int
    oversampling: int  # The samples in a symbol that its node takes.
    raw: RawFormat | None  # If its node takes the radio's own samples too.
    newest_pilot: bool  # Whether each slot comes with the pilot just before its data, and not the one that served it.
    pilots_to_the_end: bool  # Whether any node takes those, so that the leader's last frames need them too.
    listens_only: bool  # Whether it only passes on the raw stream.
    tone: Tone | None  # What it sends meanwhile.
    scales: Scales
    emulation: EmulationSpec | None
    fill_secret: Secret | None  # None where it sends no fill.
    dither_secret: Secret | None
    predistortion: PredistortionSpec | None
    cover: CoverSpec | None
    carrier_cover: CoverSpec | None
    opens_by_clock: bool  # Whether the leader starts the slots without waiting for the aligned node's probes.
    round_trip: float  # Hers, where he does not measure it.
    keyed_probe: KeyedProbeSpec | None
    is_absent: bool  # Whether its transmitter stays off.
    watch: WatchSpec | None
    reports_alignment: bool  # Whether its rows give what a calibration keeps for a quiet start.
    tilt_secret: Secret | None  # All senders share it: two tilts would show how many are sending.

    @property
    def aligned(self) -> str:
        """The node whose bursts are timed to reach the leader together with his own signal."""
        return self.answering[0]


class SlotsSpec(ProcessSpec):
    program = "nodes.media.slots:SlotMedium"

    nodes: dict[str, Node]
    channel: ChannelSpec
    interference: Interference | None
    slot: SlotFormat
    unshaped_an: bool
    batch: int

    @property
    def serves(self) -> tuple[str, ...]:
        return tuple(self.nodes)


class StreamSpec(ProcessSpec):
    """The front ends of all the simulated radios in an `air`, or that of one device."""

    program = "nodes.media.stream:StreamMedium"

    front_ends: dict[str, FrontEndSpec]
    air: AirSpec | None

    @property
    def serves(self) -> tuple[str, ...]:
        return tuple(self.front_ends)

    @property
    def device(self) -> RadioConfig | None:
        return None if self.air else next(iter(self.front_ends.values())).radio

    @property
    def modules(self) -> tuple[str, ...]:
        if not (radio := self.device):
            return *super().modules, "nodes.radios.simulated"
        return *super().modules, radio.limits.driver.partition(":")[0], *radio.limits.preload


class RawTrack(Spec):
    """The files of each slot's `raw` samples and `marks`, as an `RxBatch` has them."""

    path: str
    marks: str
    samples: int


class Track(Spec):
    """A file of one node's slots, to be multiplied by `scale`. With flags for those `held`, it lacks the others."""

    path: str
    turn: Turn
    shape: tuple[int, int]  # The antennas, and the samples at each, of one slot.
    samples_per_symbol: int
    raw: RawTrack | None
    held: Base64 | None
    scale: float


class PlaybackSpec(ProcessSpec):
    program = "nodes.media.playback:PlaybackMedium"

    tracks: dict[str, Track]
    slot: SlotFormat
    batch: int

    @property
    def serves(self) -> tuple[str, ...]:
        return tuple(self.tracks)
