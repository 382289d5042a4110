"""All that each kind of process is told. No field has a default, so none can be left out by mistake.

`testbed/supervision/plan.py` fills them in. `program` names the class that takes the spec, as module:class, so that
a process imports its own program alone.
"""

import base64
import json
from typing import Annotated, ClassVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer

from configs.arrays import Bits
from configs.coding import BlockFormat
from configs.estimator import CancellerFormat
from configs.geometry import FrameFormat, SlotFormat
from configs.keying import Secret
from configs.laws.an import AnLaw
from configs.laws.curve import Curve
from configs.laws.fading import Trace
from configs.laws.likelihood import PublicLaws
from configs.laws.power import PowerRule
from configs.plugins import UserCode
from configs.point import Point
from configs.radios.spec import RadioConfig
from configs.room import RoomSettings
from configs.schema import ROLES, AirSettings, BenchSettings, LeakSettings, PublicSettings, RxFormat, Waveform

Base64 = Annotated[
    bytes,
    BeforeValidator(lambda value: base64.b64decode(value) if isinstance(value, str) else value),
    PlainSerializer(lambda value: base64.b64encode(value).decode(), return_type=str),
]


class Spec(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        hide_input_in_errors=True,  # It may hold a key, and errors reach the logs.
    )


class ProcessSpec(Spec):
    program: ClassVar[str]

    def encoded(self) -> Bits:
        """As JSON. Python's own keeps infinities, and file names that are not UTF-8."""
        return np.frombuffer(json.dumps(self.model_dump()).encode(), np.uint8)

    @property
    def serves(self) -> tuple[str, ...]:
        """The roles whose samples this process carries. A node serves none."""
        return ()

    @property
    def modules(self) -> tuple[str, ...]:
        """What its process imports."""
        return (self.program.partition(":")[0],)


class TrafficSpec(Spec):
    """What Alice and Bob agree on in secret. `block` applies to the coded waveform."""

    waveform: Waveform
    block: BlockFormat
    key: Secret


class CancellerSpec(Spec):
    """Bob must know his own fill to cancel it."""

    format: CancellerFormat
    fill_secret: Secret


class AliceSpec(ProcessSpec):
    program = "nodes.alice:Alice"

    point: Point
    rule: PowerRule
    slot: SlotFormat
    traffic: TrafficSpec
    muted: bool
    horizon: float | None  # How many slots past its pilot she foretells each gain, if she does.
    secret: Secret
    file: Base64 | None  # To send, as `envelope.wrap` gives it.


class BobSpec(ProcessSpec):
    program = "nodes.bob:Bob"

    point: Point
    slot: SlotFormat
    traffic: TrafficSpec
    an_law: AnLaw
    lands_at_q: bool  # If Alice's power rule does not, he must fit her gain.
    canceller: CancellerSpec | None  # Of the adaptive receiver. The ideal one has none.
    secret: Secret

    @property
    def modules(self) -> tuple[str, ...]:
        canceller = ("nodes.receiver.canceller",) if self.canceller else ()
        return *super().modules, *canceller, *(("nodes.receiver.coded",) if self.traffic.waveform == "coded" else ())


class LeakyAliceSpec(AliceSpec):
    program = "nodes.leaks:LeakyAlice"

    leak: LeakSettings


class LeakyBobSpec(BobSpec):
    program = "nodes.leaks:LeakyBob"

    leak: LeakSettings


class WillieSpec(ProcessSpec):
    program = "nodes.willie:Willie"

    settings: PublicSettings
    guard: float
    laws: PublicLaws
    detectors: tuple[str, ...]
    wardens: dict[str, UserCode]  # The user's own, each by its entry in willie.detectors.
    horizon: float | None  # The same as Alice's, where he is given the newest pilots.


class SounderSpec(ProcessSpec):
    program = "nodes.sounder:Sounder"

    role: str
    slot: SlotFormat
    canceller: CancellerSpec


class ListenerSpec(ProcessSpec):
    program = "nodes.listener:BandListener"

    role: str
    band: tuple[float, float]  # Its edges, in cycles a sample.


class RefereeSpec(Spec):
    """Both senders' secrets. Only the supervisor has one."""

    alice: AliceSpec
    bob_secret: Secret


class RoomSpec(Spec):
    """A virtual room. No node and no front end is given one. `air` is for its interference."""

    room: RoomSettings
    air: AirSettings
    carrier_hz: float
    sample_rate_hz: float
    offset_hz: float
    band_hz: float
    seed: str
    moment_seed: str


class ChannelSpec(Spec):
    """The simulated channel. No node is given one."""

    air: AirSettings
    own_fading: Curve | Trace | None  # The user's, where air.fading is a plug-in or a trace.
    point: Point
    lead: int
    fading_seed: str
    noise_seed: str


class Scales(Spec):
    """From the model's amplitudes to a radio's and back. All are digital: a radio's own gain moves in steps."""

    transmit: dict[str, float]  # For each link that starts here: "ab" and "aw", or "ba", "bb" and "bw".
    receive: float
    beacon: float
    extra_phi: float  # Self-interference to emulate, on top of the radio's own.
    tx_step: float  # Of the converter, or 0 if it is a perfect one.
    tx_limit: float
    rx_limit: float


class FrontEndSpec(Spec):
    role: str
    frame: FrameFormat
    lead: int
    block: int  # Samples that are read, and written, at a time.
    queued: int  # The most that may have been heard, and not yet read.
    ahead: int  # The most that may have been written, and not yet heard.
    poll_blocks: int  # Its radio's loss flags are read once in this many blocks.
    sample_rate_hz: float
    offset_hz: float
    search_hz: float  # How far from its own carrier it looks for Bob's.
    run_tag: int  # Public, of 16 bits with a sign: Bob's beacons carry it.
    is_foreign: bool  # Whether its samples come from another program's receiver.
    oversampling: int  # The samples in a symbol that its node takes.
    newest_pilot: bool  # Whether each slot comes with the pilot just before its data, and not the one that served it.
    listens_only: bool  # Whether it only passes on the raw stream.
    patience_seconds: float  # How long a late node may hold up a block.
    scales: Scales
    emulated_fading: ChannelSpec | None
    fill_secret: Secret | None  # None where it sends no fill.
    dither_secret: Secret | None


class AirSpec(ProcessSpec):
    """A medium that serves all three nodes."""

    @property
    def serves(self) -> tuple[str, ...]:
        return ROLES


class LoopbackSpec(AirSpec):
    program = "nodes.media.loopback:Loopback"

    channel: ChannelSpec
    slot: SlotFormat
    willie: RxFormat
    unshaped_an: bool
    batch: int


class ImpairedLoopbackSpec(AirSpec):
    program = "nodes.media.impaired_loopback:ImpairedLoopback"

    channel: ChannelSpec
    carrier_hz: float
    front_ends: dict[str, FrontEndSpec]


class RoomLoopbackSpec(AirSpec):
    program = "nodes.media.room_loopback:RoomLoopback"

    room: RoomSpec
    bench: BenchSettings
    noise_seed: str
    radios: dict[str, RadioConfig]
    front_ends: dict[str, FrontEndSpec]


class ReplaySpec(AirSpec):
    program = "nodes.media.replay:ReplayMedium"

    slot: SlotFormat
    recordings: dict[str, str]  # Each role's file.
    shapes: dict[str, tuple[int, int]]  # The antennas, and the samples at each, of one recorded slot.
    willie: RxFormat
    batch: int

    @property
    def serves(self) -> tuple[str, ...]:
        return tuple(self.recordings)


class CapturePlayerSpec(ProcessSpec):
    """`path` holds a row of samples for each of the `heard` slots, which are to be multiplied by `scale`."""

    program = "nodes.media.capture_player:CapturePlayer"

    path: str
    heard: Base64  # A flag for each of the run's slots.
    length: int
    samples_per_symbol: int
    scale: float
    batch: int

    @property
    def serves(self) -> tuple[str, ...]:
        return ("willie",)


class RadioMediumSpec(ProcessSpec):
    program = "nodes.media.radio:RadioMedium"

    radio: RadioConfig
    front_end: FrontEndSpec

    @property
    def serves(self) -> tuple[str, ...]:
        return (self.radio.role,)

    @property
    def modules(self) -> tuple[str, ...]:
        return *super().modules, "nodes.drivers.pluto", "adi"


SPECS: dict[str, type[ProcessSpec]] = {
    kind.__name__: kind
    for kind in (
        *(AliceSpec, BobSpec, WillieSpec, LeakyAliceSpec, LeakyBobSpec, SounderSpec, ListenerSpec),
        *(LoopbackSpec, ImpairedLoopbackSpec, RoomLoopbackSpec, ReplaySpec, CapturePlayerSpec, RadioMediumSpec),
    )
}


def decode_spec(kind: str, encoded: Bits) -> ProcessSpec:
    """The reverse of `ProcessSpec.encoded`, for the spec whose class is named `kind`."""
    return SPECS[kind].model_validate(json.loads(encoded.tobytes()))
