"""What each node is told. No field has a default, so none can be left out by mistake."""

from configs.coding import BlockFormat
from configs.detectors import AFTER_RUN, identifier
from configs.geometry import CancellerFormat, RawFormat, SlotFormat
from configs.keying import Secret
from configs.laws.an import AnLaw
from configs.laws.likelihood import PublicLaws
from configs.laws.power import PowerRule
from configs.plugins import UserCode
from configs.point import Point
from configs.schema import LeakSettings, PublicSettings, Waveform
from nodes.specs.base import Base64, ProcessSpec, Spec


class NodeSpec(ProcessSpec):
    prefix: str  # Goes before the names of its columns.


class TrafficSpec(Spec):
    """What Alice and Bob agree on in secret. `block` applies to the coded waveform."""

    waveform: Waveform
    block: BlockFormat
    key: Secret


class CancellerSpec(Spec):
    """Bob must know his own fill to cancel it."""

    format: CancellerFormat
    fill_secret: Secret


class SlipSpec(Spec):
    """Bob looks for Alice's bursts up to `most_frames` late, each of `frame_symbols`. The run ends at `stop_slot`."""

    most_frames: int
    frame_symbols: int
    stop_slot: int


class AliceSpec(NodeSpec):
    program = "nodes.programs.alice:Alice"

    point: Point
    rule: PowerRule
    slot: SlotFormat
    traffic: TrafficSpec
    muted: bool
    has_ramps: bool  # With no AN or jammer to ramp up beside her, they would only tell Willie more.
    horizon: float | None  # How many slots past its pilot she predicts each gain, if she does.
    trust: float  # The share of her pilot's fading that she follows.
    secret: Secret
    file: Base64 | None  # To send, as `envelope.wrap` gives it.
    quota: int | None  # The slots that she may still send, if she is to stop.


class BobSpec(NodeSpec):
    program = "nodes.programs.bob:Bob"

    point: Point
    slot: SlotFormat
    traffic: TrafficSpec
    an_law: AnLaw
    lands_at_q: bool  # If Alice's power rule does not, he must fit her gain.
    canceller: CancellerSpec | None  # Of the adaptive receiver. The ideal one has none.
    slips: SlipSpec | None  # Where Alice's radio may slip.
    secret: Secret

    @property
    def modules(self) -> tuple[str, ...]:
        canceller: tuple[str, ...] = ("nodes.receiver.canceller",) if self.canceller else ()
        canceller += ("nodes.receiver.slips",) if self.slips else ()
        return *super().modules, *canceller, *(("nodes.receiver.coded",) if self.traffic.waveform == "coded" else ())


class ArrayBobSpec(BobSpec):
    program = "nodes.programs.array_bob:ArrayBob"
    antennas: int
    streams: int | None  # Of a random covariance. With none, the AN is white.


class JammerSpec(NodeSpec):
    program = "nodes.programs.jammer:Jammer"
    power_max: float
    law: AnLaw
    slot: SlotFormat
    secret: Secret


class LeakyAliceSpec(AliceSpec):
    program = "nodes.programs.leaks:LeakyAlice"

    leak: LeakSettings


class LeakyBobSpec(BobSpec):
    program = "nodes.programs.leaks:LeakyBob"

    leak: LeakSettings


class WillieSpec(NodeSpec):
    program = "nodes.programs.willie:Willie"

    settings: PublicSettings
    guard: float
    laws: PublicLaws
    detectors: tuple[str, ...]
    wardens: dict[str, UserCode]  # The user's own, each by its entry in willie.detectors.
    horizon: float | None  # The same as Alice's, where he is given the newest pilots.
    raw: RawFormat | None
    leader: str  # Whose beacons the raw samples hold.
    restarts: tuple[int, ...]  # Where he hears a run again: the slots at which it was resumed.
    stop_slot: int

    @property
    def modules(self) -> tuple[str, ...]:
        built_in = (name for name in self.detectors if name not in (*self.wardens, *AFTER_RUN))
        return *super().modules, *(f"nodes.detectors.{identifier(name)}" for name in built_in)


class SounderSpec(NodeSpec):
    program = "nodes.programs.sounder:Sounder"

    role: str
    senders: tuple[str, ...]  # In their turns, the leader first.
    slot: SlotFormat
    canceller: CancellerSpec
    slips: SlipSpec | None


class ListenerSpec(NodeSpec):
    program = "nodes.programs.listener:BandListener"

    role: str
    band: tuple[float, float]  # Its edges, in cycles a sample.
    tone: float | None  # The frequency of one that its own radio sends, likewise.


class RefereeSpec(Spec):
    """All the senders' secrets. Only the supervisor has one."""

    alice: AliceSpec
    bob_secret: Secret
    has_an: bool
    jammer: JammerSpec | None
    wardens: dict[str, str]  # The prefix of each one's columns.
