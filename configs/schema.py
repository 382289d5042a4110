"""Every setting, with its default, meaning and range. The defaults are the preset `truncated`."""

import math
from dataclasses import fields, replace
from typing import Any, Literal, TypeVar, cast

from pydantic import PrivateAttr, ValidationError

from configs.detectors import BUILT_IN
from configs.errors import BadInput
from configs.fields import GAIN, POWER, SHARE, Choices, Range, Section, setting
from configs.laws import fading
from configs.laws.an import AN_LAWS, NO_AN, TabulatedLaw
from configs.laws.power import RULES
from configs.laws.tables import LawTables
from configs.names import MOST_WARDENS, NODES, PAPERS_NODES, role_of
from configs.params import Params
from configs.plugins import UserCode, is_file
from configs.point import Point
from configs.radios import KINDS, limits, pluto
from configs.room import Position, RoomSettings

MAX_SLOTS = 1_000_000_000
MAX_N = 1 << 20
PORT = Range(0, 65_533)
BUFFER = Range(1024, 1 << 20)
DBM = Range(-200, 30)
# The powers that may be given in dBm, each by a setting of its name with _dbm added.
DBM_KEYS = ("model.q", "model.pa_max", "model.pb_max", "bob.pilot_power", "model.pb_min", "jammer.power_max")
DESIGNED_KEYS = ("model.q", "model.rate", "model.transmit_probability")
# The settings that may name a plug-in.
LAW_KEYS = ("model.scheme", "bob.an_law", "air.fading", "jammer.law")
# The tables under [radio].
ROLES = ("alice", "bob", "willie", "jammer")
MOST_ANTENNAS = 8
POWER_OR_0 = Range(0, 1e12, decibels=True)
# Values of radio.willie.uri that name no Pluto.
NO_RADIO, STREAM = "none", "zmq:"
# Values of run.key that name no file.
KEY_WORDS = ("auto", "seed")
# I and Q both at full scale have this much more power than a tone has.
BOTH_RAILS_DB = 3.02
AUTO_MAX_DBM = -10.0
Waveform = Literal["gaussian", "coded", "plain-qpsk"]
MeanGain = float | Literal["auto"]
AnySection = TypeVar("AnySection", bound=Section)


def flaw(default: Any, meaning: str, allowed: Range) -> Any:
    """A setting that gives every simulated radio a flaw, by the function of its name in nodes/rf/flaws.py."""
    field = setting(default, meaning, allowed)
    field.metadata.append(flaw)
    return field


class ModelSettings(Section):
    """The paper's model. Powers are linear; add _db to a key for decibels."""

    scheme: str = setting("truncated", "Alice's power rule", Choices(tuple(RULES), files=True))
    q: float | Literal["optimal"] = setting(
        "optimal", "Q, Alice's power as it reaches Bob", replace(POWER, computed=True)
    )
    rate: float | Literal["optimal"] = setting("optimal", "R, in bits per symbol", Range(1e-12, 64, computed=True))
    pa_max: float = setting(10.0, "Alice's maximum power", Range(1e-9, 1e12, decibels=True, infinite=True))
    pb_max: float = setting(100.0, "The maximum power of Bob's artificial noise (AN)", POWER)
    pb_min: float = setting(0.0, "The AN's least power. Its law then spans the range from here to pb_max", POWER_OR_0)
    phi: float = setting(0.1, "The share of his own AN that Bob cannot cancel", Range(0, 1, decibels=True))
    noise_a: float = setting(1.0, "Noise power at Alice", POWER)
    noise_b: float = setting(0.1, "Noise power at Bob", POWER)
    noise_w: float = setting(1.0, "Noise power at Willie", POWER)
    noise_uncertainty_db: float = setting(
        0.0, "Willie's noise is drawn in each slot, uniformly in decibels, this far to either side", Range(0, 20)
    )
    lambda_ab: MeanGain = setting("auto", "Mean gain between Alice and Bob; auto is 1", GAIN)
    lambda_aw: MeanGain = setting("auto", "Mean gain from Alice to Willie; auto is 1, or as a trace has it", GAIN)
    lambda_bw: MeanGain = setting("auto", "Mean gain from Bob to Willie; auto is 1, or as a trace has it", GAIN)
    lambda_bb: MeanGain = setting("auto", "Mean gain from Bob to himself; auto is 1, or as a trace has it", GAIN)
    transmit_probability: float | Literal["optimal"] = setting(
        0.5, "The chance that Alice sends when she may; optimal needs message.xi", SHARE
    )
    epsilon: float = setting(0.1, "The covertness limit, for an optimal Q and for the verdict", Range(1e-9, 1))
    constraint: Literal["paper", "strict", "literal", "kl"] = setting(
        "paper", "Which form of the covertness constraint applies"
    )
    target_xi: float | None = setting(
        None, "An optimal Q and R keep Willie's best test at this total error or more", Range(0.001, 0.9999)
    )
    target_block_error: float | None = setting(
        None, "An optimal R has this block error, by the normal approximation; unset carries the most", Range(1e-9, 0.5)
    )
    q_dbm: float | None = setting(None, "With a room or radios: q in dBm, at Bob's receive port", DBM)
    pa_max_dbm: float | None = setting(None, "With a room or radios: pa_max in dBm, at Alice's transmit port", DBM)
    pb_max_dbm: float | None = setting(None, "With a room or radios: pb_max in dBm, at Bob's transmit port", DBM)
    pb_min_dbm: float | None = setting(None, "The same for pb_min", DBM)

    @property
    def optimal(self) -> frozenset[str]:
        """The keys of those of Q, R and the transmit probability that are still to be designed."""
        asked = self.q if self.q_dbm is None else None, self.rate, self.transmit_probability
        return frozenset(key for key, value in zip(DESIGNED_KEYS, asked, strict=True) if value == "optimal")

    @property
    def p(self) -> float:
        """The transmit probability, once it is resolved."""
        assert self.transmit_probability != "optimal"
        return self.transmit_probability

    def mean_gain(self, link: str) -> float:
        """A trace's own ratios replace "auto" when it is read."""
        mean = getattr(self, f"lambda_{link}")
        return 1.0 if mean == "auto" else float(mean)

    def point(self, **changes: float) -> Point:
        """The model in numbers. Each `"optimal"` value must be resolved first, or be among `changes`."""
        values: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(Point)}
        values |= {f"lambda_{link}": self.mean_gain(link) for link in fading.LINKS}
        if self.scheme == "conventional":
            values["pa_max"] = math.inf
        return Point(**values | changes)


class RunSettings(Section):
    """The length, the seed and the key of a run, and how it is judged."""

    slots: int = setting(80_000, "Slots to run", Range(1, MAX_SLOTS))
    seed: int = setting(1, "The seed of every random draw, in a run that has no key", Range(0, 2**63 - 1))
    key: Literal["auto", "seed"] | str = setting(
        "auto", "Auto is a fresh secret key with --send or --transmit, and otherwise the seed; or name a key file"
    )
    margin: float = setting(0.02, "The largest gap to theory that counts as agreement", Range(1e-6, 1))
    sinr_margin_db: float = setting(1.0, "In a room: the same for the quantiles of Bob's SINR", Range(0.01, 100))
    precision: float | None = setting(
        None, "End before run.slots, once no metric's interval is wider than this", Range(1e-6, 1)
    )
    batch: int | Literal["auto"] = setting(
        "auto", "Slots per message between processes; changes no result", Range(1, 4096)
    )

    @property
    def key_file(self) -> str | None:
        return None if self.key in KEY_WORDS else self.key


class MessageSettings(Section):
    """A whole message, of which Willie asks only whether Alice exists."""

    xi: float | None = setting(
        None,
        "Keep his total error on that question at this or more, by designing Q, R and the transmit probability",
        Range(0.001, 0.9999),
    )
    bytes: int | None = setting(
        None, "With xi: design the shortest run that delivers so many. --send sets it", Range(1, 10_000_000)
    )
    delivery: float = setting(
        0.99,
        "Alice stops once a file has arrived with this probability, by her own count; 1 never stops",
        Range(0.5, 1),
    )
    trials: int | Literal["auto"] = setting(
        "auto",
        "Monte Carlo: messages with Alice, and as many without; auto is 2,000, or fewer long ones",
        Range(100, 10**6),
    )


class FrameSettings(Section):
    """A slot is [pilot | quiet | ramp | n data symbols | ramp]."""

    n: int = setting(4096, "Data symbols in a slot", Range(8, MAX_N))
    pilot: int = setting(128, "Symbols in Bob's pilot", Range(1, 65_536))
    quiet: int = setting(16, "Silent symbols after the pilot", Range(0, 65_536))
    ramp: int = setting(32, "Symbols over which Alice and the AN rise, and fall", Range(0, 65_536))
    lead: int | Literal["auto"] = setting(
        "auto", "Slots from a pilot to the data that uses its estimate", Range(0, 4096)
    )
    references: int | Literal["auto"] = setting(
        "auto", "Coded waveform: reference symbols among the n; auto is n / 16, and at least 32", Range(8, 16_384)
    )


class AliceSettings(Section):
    """The covert transmitter."""

    waveform: Waveform = setting("gaussian", "What she sends")
    predictor: Literal["auto", "none", "linear"] = setting(
        "auto", "How she predicts her gain from past pilots; auto is linear in a room, and otherwise none"
    )
    trust: float | Literal["auto"] = setting(
        "auto", "In a room: the share of her pilot's fading that she follows; auto is as calibrated", SHARE
    )
    muted: bool = setting(False, "Control experiment: she decides as usual, but transmits nothing")
    absent: bool = setting(False, "Control experiment: as muted, with her transmitter off altogether")

    @property
    def is_silent(self) -> bool:
        """Whether she sends none of her slots."""
        return self.muted or self.absent


class BobSettings(Section):
    """The full-duplex receiver."""

    pilot_power: float = setting(781.25, "Power of each pilot symbol", POWER)
    pilot_power_dbm: float | None = setting(
        None, "With a room or radios: pilot_power in dBm, at his transmit port", DBM
    )
    an_law: str = setting("uniform", "The distribution of the AN's power", Choices(tuple(AN_LAWS), files=True))
    antennas: int = setting(1, "His antennas for the AN. He receives on the first", Range(1, MOST_ANTENNAS))
    covariance: Literal["random", "white"] = setting(
        "random", "With several: the AN has a secret covariance in each slot, or one random power on all of them"
    )
    streams: int | Literal["auto"] = setting(
        "auto", "The streams of noise in a random covariance; auto is Willie's antennas, and 2 or more", Range(1, 16)
    )
    receiver: Literal["auto", "ideal", "adaptive"] = setting(
        "auto", "Ideal trusts the pilot and Alice's phase; adaptive fits his leakage and her gain in each slot"
    )
    taps: int = setting(16, "Taps of the adaptive canceller", Range(1, 32))
    canceller: Literal["linear", "nonlinear"] = setting("linear", "Nonlinear also cancels his amplifier's distortion")
    wrong_key: bool = setting(False, "Control experiment: his key is not Alice's")

    @property
    def has_an(self) -> bool:
        return self.an_law != NO_AN

    @property
    def has_random_covariance(self) -> bool:
        return self.antennas > 1 and self.covariance == "random"


class JammerSettings(Section):
    """A fourth node, which sends noise at a random power with the data of every slot. Bob cannot cancel it."""

    power_max: float = setting(0.0, "Its maximum power; 0 is no jammer", POWER_OR_0)
    power_max_dbm: float | None = setting(None, "With a room or radios: power_max in dBm, at its transmit port", DBM)
    law: str = setting(
        "uniform", "The distribution of its power", Choices(tuple(law for law in AN_LAWS if law != NO_AN), files=True)
    )
    lambda_jw: float = setting(1.0, "Mean gain from the jammer to Willie", GAIN)
    lambda_jb: float = setting(1.0, "Mean gain from the jammer to Bob", GAIN)
    position: Position | None = setting(None, "In a room: the position of its antenna")

    @property
    def is_on(self) -> bool:
        return self.power_max > 0 or self.power_max_dbm is not None


class WillieSettings(Section):
    """The warden."""

    detectors: tuple[str, ...] = setting(
        ("radiometer",), "Wardens to add to those that apply; a Python file is your own", Choices(BUILT_IN, files=True)
    )
    strongest: bool = setting(True, "Run every warden that applies. False is faster, and its verdict is never met")
    tau: float | Literal["auto"] = setting(
        "auto", "One threshold for all slots; auto is the best for the scheme", POWER
    )
    guard: float | Literal["auto"] = setting(
        "auto",
        "Standard deviations of T added to the paper's threshold; auto is 0, or 2 if Pb sits at pb_max",
        Range(-8, 8),
    )
    count: int | Literal["auto"] = setting(
        "auto", "How many wardens there are; auto is 1, or one for each position in room.willie", Range(1, MOST_WARDENS)
    )
    antennas: int | Literal["auto"] = setting(
        "auto", "His antennas; auto is what his detectors need", Range(1, MOST_ANTENNAS)
    )
    samples_per_symbol: int | Literal["auto"] = setting(
        "auto", "His oversampling; auto is what his detectors need", Range(1, 2)
    )
    raw: bool | Literal["auto"] = setting(
        "auto", "Behind front ends: whether he gets his radio's own samples too; auto is what his detectors need"
    )
    tracking: bool = setting(True, "In a room: he estimates g_bw from the newest pilots, not the one that Alice used")
    false_alarms: float = setting(0.001, "The sequential warden's false alarms for each slot", Range(1e-5, 0.1))


class LeakSettings(Section):
    """Mistakes that give Alice away, to switch on one at a time. Each brings its own warden with it."""

    late_start: int = setting(0, "Data symbols that pass before Alice begins", Range(0, MAX_N))
    an_guard: int = setting(0, "Symbols by which the AN starts before Alice", Range(0, 65_536))
    unshaped_an: bool = setting(False, "The AN is flat across Willie's band: not shaped as Alice is, or wider")
    scaled_pilot: bool = setting(False, "A second pilot, in the quiet symbols, scales with Pb")
    repeated_an: bool = setting(False, "The second half of the AN repeats the first")
    tone: float = setting(0.0, "The power that her oscillator leaks in every slot", Range(0, 1e12, decibels=True))
    symbol_timing: bool = setting(False, "Behind front ends: no fill, so each sender's symbol timing shows")
    rounding: bool = setting(False, "On radios: she uses no dither, so her rounding noise shows when she sends")
    image: bool = setting(False, "On flawed radios: neither she nor Bob cancels the transmitter's IQ image")
    carrier: bool = setting(False, "On flawed radios: neither cancels the tone that the oscillator leaks")
    uncovered: bool = setting(False, "On flawed radios: Bob sends no noise over the mirror band and the carrier")
    tilt: bool = setting(False, "On radios or moving paths: no secret tilt, so that of each sender's channel shows")
    probes: bool = setting(False, "With message.xi in a room: she aligns openly, and not by a keyed probe")
    idle: bool = setting(
        False, "With message.xi in a room: her tone and her dither are neither turned down nor covered"
    )


class AirSettings(Section):
    """The simulated channel, and flaws for any simulated radio: plain ones, or virtual Plutos."""

    fading: str = setting("rayleigh", "The distribution of the gains", Choices(fading.BUILT_IN, files=True))
    k_factor: float = setting(4.0, "Rician: line-of-sight over scattered power", Range(0, 1e6, decibels=True))
    m: float = setting(2.0, "Nakagami: 1 is Rayleigh, and more fades less", Range(0.5, 1000))
    trace: str | None = setting(None, "Trace: a table of measured power gains, or the folder of a run")
    trace_unit: Literal["auto", "linear", "db"] = setting(
        "auto", "Trace: the unit of a column whose name gives none; auto is linear, unless it could be either"
    )
    doppler: float = setting(0.01, "Doppler: the maximum shift, in cycles per slot", Range(1e-6, 0.5))
    reciprocity: float = setting(1.0, "Correlation between the scattered parts of h_ab and h_ba", SHARE)
    g_bw: float | None = setting(None, "Holds the gain from Bob to Willie at this value", GAIN)
    front_ends: bool = setting(False, "Stream the samples through front ends, as any impairment below does")
    delay: float = setting(0.0, "Propagation delay between any two radios, in samples", Range(0, 100))
    carrier_offset_hz: float = flaw(0.0, "Alice's carrier above Bob's; Willie's is as far below", Range(-2e5, 2e5))
    clock_offset_ppm: float = flaw(0.0, "Alice's sample clock above Bob's; Willie's is as far below", Range(-100, 100))
    drift_ppm_per_s: float = flaw(0.0, "How fast Alice's clock, and so her carrier, drifts from Bob's", Range(-1, 1))
    phase_noise_hz: float = flaw(0.0, "Line width of each oscillator", Range(0, 100))
    synthesiser_deg: float = flaw(0.0, "Phase jitter of each transmitter and receiver, rms", Range(0, 10))
    saturation: float | None = flaw(None, "The power at which each amplifier saturates", POWER)
    gain_drift_db_per_min: float = flaw(0.0, "How fast each transmitter's and receiver's gain drifts", Range(-60, 60))
    gain_error_db: float = flaw(0.0, "Alice's transmit gain over nominal; calibration takes it out", Range(-6, 6))
    loop_delay: int = flaw(0, "Samples that each transmitter's filters take", Range(0, 400))
    iq_gain_db: float = flaw(0.0, "IQ gain imbalance of each transmitter and receiver", Range(-3, 3))
    iq_phase_deg: float = flaw(0.0, "IQ phase imbalance of each", Range(-20, 20))
    dc: float = flaw(0.0, "Power of the DC offset of each", Range(0, 1e12, decibels=True))
    leak_taps: int = flaw(1, "Taps of each radio's self-interference, a sample apart", Range(1, 12))
    adc_bits: int = flaw(0, "Bits in each receiver's converter; 0 is a perfect one", Range(0, 16))
    dac_bits: int = flaw(0, "Bits in each transmitter's converter; 0 is a perfect one", Range(0, 16))
    full_scale: float = setting(40_000.0, "The power of a tone that just clips a converter", POWER)
    interference: str | None = setting(None, "A recording to add at every receiver")
    interference_power: float = setting(1.0, "That recording's mean power at each receiver", POWER)
    interference_format: Literal[
        "auto",
        "cu8",
        "cs8",
        "cs16",
        "cs32",
        "cf32",
        "cf64",
        "cu16",
        "cs16be",
        "cf32be",
        "wav",
        "npy",
        "csv",
        "mat",
        "sdriq",
        "gnuradio",
        "sigmf",
    ] = setting("auto", "That recording's format, if its name does not give it")


FLAWS = tuple(name for name, field in AirSettings.model_fields.items() if flaw in field.metadata)


class DeviceSettings(Section):
    """One radio."""

    uri: str | None = setting(None, "Its libiio URI in full, such as ip:192.168.2.1")
    tx_gain_db: float | Literal["auto"] = setting(
        -20.0, "Transmit gain, in the radio's own steps; auto lets calibration choose", limits.ANY_TX_GAIN_DB
    )
    rx_gain_db: int | Literal["auto"] = setting(50, "Receive gain; auto lets calibration choose", limits.ANY_RX_GAIN_DB)
    buffer: int | None = setting(None, "Overrides radio.buffer. Only Alice's affects the pilot's age", BUFFER)
    meter_dbm: float | None = setting(
        None, "What a power meter read for a tone of a quarter of full scale, at a gain of -10 dB", Range(-100, 30)
    )

    @property
    def tx_db(self) -> float:
        """The transmit gain. Until an automatic one has been chosen, it is the lowest."""
        return pluto.TX_GAIN_DB.low if self.tx_gain_db == "auto" else self.tx_gain_db

    @property
    def rx_db(self) -> int:
        """The receive gain. Until an automatic one has been chosen, it is one at which the noise shows."""
        return pluto.FIRST_RX_GAIN_DB if self.rx_gain_db == "auto" else self.rx_gain_db

    def tx_full_scale_dbm(self, has_fir_loss: bool) -> float:
        """At the transmit port: from a power meter's reading if there is one, and otherwise from the data sheet."""
        if self.meter_dbm is not None:
            return self.meter_dbm - pluto.METER_TONE_DB + self.tx_db
        return pluto.FULL_SCALE_DBM - (pluto.FIR_LOSS_DB if has_fir_loss else 0) + self.tx_db

    def most_tx_db(self, max_dbm: float) -> float:
        """The highest gain at which no samples at all could exceed this power, on a radio as strong as it may be."""
        doubt_db = pluto.TOLERANCE_DB if self.meter_dbm is None else 0.0
        return self.tx_db + max_dbm - (self.tx_full_scale_dbm(has_fir_loss=False) + BOTH_RAILS_DB + doubt_db)

    @property
    def rx_full_scale_dbm(self) -> float:
        """At the receive port, from the data sheet."""
        return pluto.FULL_SCALE_DBM - self.rx_db


class WillieDeviceSettings(DeviceSettings):
    """Willie's radio, which may be any receiver behind GNU Radio."""

    uri: str | None = setting(None, 'A libiio URI; "none" for no Willie; or zmq:tcp://HOST:PORT for a stream')
    more_uris: tuple[str, ...] = setting((), "The libiio URIs of the second warden and those after him")
    sample_rate_hz: float | None = setting(None, "A stream's rate; unset is radio.sample_rate_hz", Range(1e4, 1e8))
    centre_hz: float | None = setting(None, "A stream's centre frequency; unset is radio.carrier_hz", Range(0, 1e11))


class JammerDeviceSettings(Section):
    """The jammer's radio. A gain or a buffer that is unset is as Alice's is set."""

    uri: str | None = setting(None, "Its libiio URI in full")
    tx_gain_db: float | Literal["auto"] | None = setting(None, "Transmit gain", limits.ANY_TX_GAIN_DB)
    rx_gain_db: int | Literal["auto"] | None = setting(None, "Receive gain", limits.ANY_RX_GAIN_DB)
    buffer: int | None = setting(None, "Overrides radio.buffer", BUFFER)
    meter_dbm: float | None = setting(None, "As radio.alice.meter_dbm", Range(-100, 30))


class RadioSettings(Section):
    """What carries the samples."""

    kind: str = setting("loopback", "The simulated air, or a kind of radio", Choices(("loopback", *KINDS)))
    calibration: str | None = setting(
        None, 'A file from cipc calibrate, or "off" for nominal values; if unset, a run calibrates first'
    )
    fading: Literal["emulated", "none"] = setting("emulated", "Whether the transmitters apply the fading of [air]")
    carrier_hz: float = setting(915e6, "The oscillators' frequency", limits.ANY_TUNING_HZ)
    sample_rate_hz: float = setting(1e6, "Samples per second", limits.ANY_SAMPLE_RATE_HZ)
    samples_per_symbol: int = setting(4, "Samples in a symbol", Range(2, 16))
    offset_hz: float = setting(200e3, "The signal's centre above the carrier, to avoid DC", Range(-3e7, 3e7))
    buffer: int = setting(32_768, "Samples in each of a radio's buffers", BUFFER)
    queue_buffers: int = setting(4, "Buffers queued in each direction", Range(2, 63))
    max_dbm: float | None = setting(
        None, f"No transmitter may exceed this power; unset is {AUTO_MAX_DBM:g} where a gain is auto", Range(-70, 30)
    )
    calibration_seconds: float = setting(120.0, "In a room: for how long the mean gains are measured", Range(5, 3600))
    realtime: bool = setting(
        True, "Whether the radios keep streaming while a node is late; false for a lock-step bench"
    )
    alice: DeviceSettings = DeviceSettings()
    bob: DeviceSettings = DeviceSettings()
    willie: WillieDeviceSettings = WillieDeviceSettings()
    jammer: JammerDeviceSettings = JammerDeviceSettings()

    def automatic_of(self, roles: tuple[str, ...]) -> list[str]:
        """The keys of their gains that are still to be chosen. Willie never transmits."""
        gains = {f"radio.{role}.tx_gain_db": self.of(role).tx_gain_db for role in roles if role != "willie"}
        gains |= {f"radio.{role}.rx_gain_db": self.of(role).rx_gain_db for role in roles}
        return [key for key, gain in gains.items() if gain == "auto"]

    @property
    def limit_dbm(self) -> float | None:
        """The power that no transmitter may exceed, if there is one."""
        return AUTO_MAX_DBM if self.max_dbm is None and self.automatic_of(ROLES) else self.max_dbm

    def buffer_of(self, role: str) -> int:
        """The samples in each buffer of one role's radio."""
        return self.of(role).buffer or self.buffer

    def queue_of(self, role: str) -> int:
        """The samples that may wait there in each direction."""
        return self.queue_buffers * self.buffer_of(role)

    def of(self, node: str) -> DeviceSettings:
        """Its table [radio.ROLE]."""
        if node != "jammer":
            return cast(DeviceSettings, getattr(self, role_of(node)))
        own = {name: getattr(self.jammer, name) for name in JammerDeviceSettings.model_fields}
        unset = (name for name in ("tx_gain_db", "rx_gain_db", "buffer") if own[name] is None)
        return DeviceSettings.model_construct(**own | {name: getattr(self.alice, name) for name in unset})


class BenchSettings(Section):
    """A virtual Pluto for each node, in the [room] or on cables with the delay of [air], and their hidden errors."""

    start: bool = setting(False, "Whether a run starts its own bench, as it does for a room with no URIs")
    paced: bool = setting(False, "Run at the sample rate, rather than in lock-step")
    profile: Literal["ideal", "default", "realistic"] = setting(
        "default", "The radios' hidden errors; the default is none for the impaired air's"
    )
    warm_seconds: float = setting(600.0, "Realistic profile: how long they have been on at the start", Range(0, 1e6))
    clones: bool = setting(False, "They report no serial number, as clones of the Pluto do")
    firmware: str = setting("v0.39", "Their firmware; v0.32 and v0.33 flag no underflow", Choices(pluto.FIRMWARES))
    seed: int = setting(1, "The seed of each radio's hidden errors", Range(0, 2**63 - 1))
    clock_ppm: float = setting(25.0, "The largest clock error", Range(0, 25))
    gain_error_db: float = setting(3.0, "The largest error in a gain or a noise level", Range(0, 6))
    phi: float = setting(
        0.001, "Default profile: the share of a radio's leakage that cannot be cancelled", Range(0, 0.1, decibels=True)
    )


class NetworkSettings(Section):
    """Nodes on other hosts, and the monitor's ports. A port of 0 is any free one."""

    remote: tuple[str, ...] = setting((), "The nodes that join with cipc node", Choices(NODES))
    listen: str | None = setting(None, "The HOST:PORT at which they join")
    keys: str | None = setting(None, "A folder from cipc keygen; needed beyond 127.0.0.1")
    iq_port: int = setting(0, "The first port for the simulated air's samples, with one for each node", PORT)
    monitor_port: int = setting(0, "The live page's port", PORT)
    tap_port: int = setting(0, "The first port for the taps: Alice's, Bob's, Willie's, and then any others'", PORT)


class SweepSettings(Section):
    """For cipc sweep alone, in place of its flags."""

    vary: tuple[str, ...] = setting((), "A list, each KEY=A,B,C or KEY=START:STOP:STEP")
    engine: Literal["theory", "montecarlo", "iq"] = setting("iq", "How each point is computed")


class PublicSettings(Section):
    """The settings that anyone may know, Willie too."""

    model: ModelSettings = ModelSettings()
    frame: FrameSettings = FrameSettings()
    bob: BobSettings = BobSettings()
    willie: WillieSettings = WillieSettings()
    jammer: JammerSettings = JammerSettings()
    leak: LeakSettings = LeakSettings()
    params: Params = Params()

    @property
    def needs_best_test(self) -> bool:
        """One threshold is Willie's best only against uniform AN as n → ∞. A target for xi is against his best."""
        return not (self.has_uniform_mask and self._asks_as_the_paper)

    @property
    def _asks_as_the_paper(self) -> bool:
        """Whether the aim is one of the paper's constraints, for AN from 0 up and from one antenna."""
        model = self.model
        is_plain = (model.target_xi, model.pb_min, model.pb_min_dbm, self.bob.antennas) == (None, 0, None, 1)
        return is_plain and model.constraint != "kl"

    @property
    def has_random_floor(self) -> bool:
        """Whether anything but the AN makes Willie unsure of his power without Alice."""
        return self.jammer.is_on or self.model.noise_uncertainty_db > 0

    @property
    def has_papers_threshold(self) -> bool:
        """Whether Willie's threshold is the most that the AN can give him, plus his noise."""
        return self.bob.has_an and not self.has_random_floor

    @property
    def has_uniform_mask(self) -> bool:
        """Whether uniform AN alone hides Alice, so that the paper's threshold is Willie's best test as n → ∞."""
        return self.bob.an_law == "uniform" and not (self.has_random_floor or self.bob.has_random_covariance)

    @property
    def is_designed_for_n(self) -> bool:
        """Whether an optimal Q and R are for the run's own n and laws, and not the paper's own design."""
        return not (self.has_papers_threshold and self._asks_as_the_paper and self.model.target_block_error is None)

    @property
    def most_an(self) -> float:
        """`pb_max`, or 0 without AN."""
        return self.model.pb_max if self.bob.has_an else 0.0

    @property
    def noise_sources(self) -> int:
        """The independent streams of noise that hide Alice. It takes one antenna more to null them all."""
        bobs = min(self.bob.antennas, self.an_streams) if self.bob.has_random_covariance else self.bob.antennas
        return bobs * self.bob.has_an + self.jammer.is_on

    @property
    def an_streams(self) -> int:
        """Those of a random covariance."""
        if self.bob.streams != "auto":
            return self.bob.streams
        return 2 if self.willie.antennas == "auto" else max(self.willie.antennas, 2)

    def mean_gain(self, link: str) -> float:
        """Of any link that carries data. Every warden has Willie's, unless a room or cables give him others."""
        return getattr(self.jammer, f"lambda_{link[:2]}") if link[0] == "j" else self.model.mean_gain(link[:2])


class Settings(PublicSettings):
    """A whole experiment."""

    run: RunSettings = RunSettings()
    message: MessageSettings = MessageSettings()
    alice: AliceSettings = AliceSettings()
    air: AirSettings = AirSettings()
    room: RoomSettings = RoomSettings()
    radio: RadioSettings = RadioSettings()
    bench: BenchSettings = BenchSettings()
    network: NetworkSettings = NetworkSettings()
    sweep: SweepSettings = SweepSettings()
    # These are no settings, and are not dumped. So stored settings hold no code that could be run.
    _plugins: dict[str, UserCode] = PrivateAttr(default_factory=dict)
    _tables: LawTables = PrivateAttr(LawTables())
    _calibrations: dict[str, bytes] = PrivateAttr(default_factory=dict)
    _scenario: Any = PrivateAttr(None)

    @property
    def stored_scenario(self) -> Any:
        """The `Scenario` of the stored run that these settings are from. Changing any setting leaves it behind."""
        return self._scenario

    def with_scenario(self, scenario: Any) -> "Settings":
        copy = self.model_copy()
        copy._scenario = scenario
        return copy

    def with_sections(self, **sections: Section) -> "Settings":
        """A copy with some whole tables replaced."""
        return self.model_copy(update=sections).with_scenario(None)

    @property
    def plugins(self) -> dict[str, UserCode]:
        """The code of the user's laws by their paths, once it has been read."""
        return self._plugins

    @property
    def tables(self) -> LawTables:
        """The values that they gave, and any trace."""
        return self._tables

    def with_tables(self, tables: LawTables, plugins: dict[str, UserCode] | None = None) -> "Settings":
        """A copy with these tables, and with these plug-ins if any are given."""
        copy = self.model_copy()
        copy._tables, copy._plugins = tables, self._plugins if plugins is None else plugins
        return copy

    @property
    def calibration_bytes(self) -> bytes | None:
        """The file that `radio.calibration` names, if it has been read."""
        return self._calibrations.get(self.radio.calibration or "")

    def with_calibrations(self, files: dict[str, bytes]) -> "Settings":
        """A copy that has these files by their paths, and so needs no disk."""
        copy = self.model_copy()
        copy._calibrations = dict(files)
        return copy

    def with_means(self, ratios: dict[str, float]) -> "Settings":
        """A copy with a number for each mean gain that is "auto": its link's among the `ratios`, or else 1."""
        unset = (link for link in fading.LINKS if getattr(self.model, f"lambda_{link}") == "auto")
        return self.replace({f"model.lambda_{link}": ratios.get(link, 1.0) for link in unset})

    @property
    def law_files(self) -> dict[str, str]:
        """The path of each plug-in, by the key that names it."""
        jammers = self.jammer.law if self.jammer.is_on else ""
        named = zip(LAW_KEYS, (self.model.scheme, self.bob.an_law, self.air.fading, jammers), strict=True)
        return {key: path for key, path in named if is_file(path)}

    @property
    def has_own_laws(self) -> bool:
        """Whether any law comes from a file: a plug-in, or a trace."""
        return bool(self.law_files) or self.air.fading == "trace" or bool(self.room.trace)

    @property
    def roles(self) -> tuple[str, ...]:
        """The tables under [radio] that are in use."""
        return ROLES if self.jammer.is_on else PAPERS_NODES

    @property
    def senders(self) -> list[str]:
        """Those of the `roles` that transmit."""
        return [role for role in self.roles if role != "willie"]

    @property
    def automatic_gains(self) -> list[str]:
        """The keys of those that are still to be chosen."""
        return self.radio.automatic_of(self.roles)

    @property
    def guard(self) -> float:
        """Willie's threshold is the paper's times 1 + guard / √n."""
        if self.willie.guard != "auto":
            return self.willie.guard
        law = AN_LAWS.get(self.bob.an_law) or (TabulatedLaw(self.tables.an) if self.tables.an else None)
        # AN of exactly pb_max sits on the paper's threshold, where half of its slots would raise an alarm.
        return 2.0 if law and law.at_top else 0.0

    def flat(self) -> dict[str, Any]:
        """Every value by its dotted key."""
        return flatten(self.model_dump())

    @property
    def has_dbm(self) -> bool:
        """Whether any power is given in dBm."""
        values = self.flat()
        return any(values[f"{key}_dbm"] is not None for key in DBM_KEYS)

    @property
    def public(self) -> PublicSettings:
        return PublicSettings(**{name: getattr(self, name) for name in PublicSettings.model_fields})

    def replace(self, changes: dict[str, Any]) -> "Settings":
        """A copy with some dotted keys changed. Raises BadInput for a value that its setting does not take."""
        return _replaced(self, nest(changes), "").with_scenario(None)

    def with_measured(self, values: dict[str, float]) -> "Settings":
        """A copy with measured numbers in [model] and [jammer]. They may lie beyond a user's ranges."""
        jammers = {name: value for name, value in values.items() if name in JammerSettings.model_fields}
        model = self.model.model_copy(update={name: value for name, value in values.items() if name not in jammers})
        return self.model_copy(update={"model": model, "jammer": self.jammer.model_copy(update=jammers)})


def _replaced(section: AnySection, changes: dict[str, Any], prefix: str) -> AnySection:
    tables = {name: change for name, change in changes.items() if isinstance(getattr(section, name, None), Section)}
    values = {name: value for name, value in changes.items() if name not in tables}
    try:
        checked = type(section).model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        raise BadInput(f"{prefix}{problem['loc'][0]}: {problem['msg'].removeprefix('Value error, ')}.") from None
    update = {name: _replaced(getattr(section, name), table, f"{prefix}{name}.") for name, table in tables.items()}
    return section.model_copy(update=update | {name: getattr(checked, name) for name in values})


def uri_key(node: str) -> str:
    """The setting that leads to a node's radio."""
    return f"radio.{node}.uri" if node in ROLES else "radio.willie.more_uris"


def flatten(tables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """From tables within tables to one value for each dotted key."""
    flat: dict[str, Any] = {}
    for name, value in tables.items():
        flat |= flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def nest(flat: dict[str, Any]) -> dict[str, Any]:
    """The reverse of `flatten`."""
    tables: dict[str, Any] = {}
    for key, value in flat.items():
        *path, name = key.split(".")
        table = tables
        for step in path:
            table = table.setdefault(step, {})
        table[name] = value
    return tables
