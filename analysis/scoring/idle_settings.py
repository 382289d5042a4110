"""When a setting has no effect. Runs, sweeps and theory all take their notes from here.

A setting of the medium, the radios or the room is idle if building the scenario did not read it. The rules are for the
settings that the scenario does not hold, and for the engines that leave parts of it out.
"""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Literal, NamedTuple

from configs.building import scenario_of
from configs.detectors import ON_ARRAY
from configs.laws.an import AN_LAWS
from configs.plugins import files_of
from configs.schema import FLAWS, ROLES, Settings

# A sweep runs on "iq", "montecarlo" or "theory". "limit" is `cipc theory`.
Engine = Literal["iq", "montecarlo", "theory", "limit"]


class Use(NamedTuple):
    """What some settings are used for."""

    engine: Engine
    is_sweep: bool = False
    recorded: bool = False
    monitored: bool = False
    designed: bool = False  # Whether Q or R was asked to be optimal, and now has its number.
    sends_file: bool = False
    measures_willie: bool = False  # Whether it sounded his links again, beside a stored calibration.
    keyed: bool = False  # Whether every draw follows from a secret key.


class Rule(NamedTuple):
    """The `keys` take effect only where `holds`. One that ends in a point stands for its whole table."""

    keys: tuple[str, ...]
    holds: Callable[[Settings, Use], object]
    reason: str


def _watched_by(*wardens: str) -> Callable[[Settings, Use], object]:
    """A user's own warden may look at anything, and so may one who is given a recording later."""
    return lambda s, use: use.recorded or files_of(s.willie.detectors) or set(wardens) & set(scenario_of(s).wardens)


def _takes_calibration(s: Settings, use: Use) -> bool:
    return use.engine in ("iq", "limit") or bool((sounding := scenario_of(s).sounding) and sounding.by_warden)


def _may_sit_at_top(s: Settings) -> bool:
    return s.bob.an_law not in AN_LAWS or AN_LAWS[s.bob.an_law].at_top > 0


def _sees_memory(s: Settings, use: Use) -> object:
    """A design for a target is against the warden who remembers, on any engine."""
    return use.engine in ("iq", "montecarlo") or (s.is_designed_for_n and (use.designed or s.model.optimal))


def _sees_gaps(s: Settings, use: Use) -> object:
    return scenario_of(s).radios or s.leak.scaled_pilot or _watched_by()(s, use)


EACH_RADIO = tuple(f"radio.{role}." for role in ROLES)
SIMULATED = "simulated radios: the loopback's, or those of a bench that the run starts itself"
# The settings that take effect only if the scenario reads them, with what each needs for that. The first match counts.
NEEDS = {
    ("air.doppler",): "air.fading = doppler",
    ("air.k_factor",): "air.fading = rician",
    ("air.trace",): "air.fading = trace. A room plays room.trace",
    ("air.trace_unit",): "air.fading = trace, or room.trace",
    ("air.fading",): 'radio.fading = "emulated", and no room: one is still with room.doppler_hz = 0',
    ("air.front_ends",): "the plain loopback: radios and rooms always have front ends",
    ("air.full_scale",): "a flaw that depends on it, such as air.adc_bits",
    ("air.interference_power", "air.interference_format"): "air.interference",
    ("air.delay", "air.interference", *(f"air.{name}" for name in FLAWS)): (
        f"{SIMULATED}. One that is served apart keeps what it was started with"
    ),
    ("air.",): "the value of air.fading that it is for",
    ("room.reciprocity",): 'a room with room.antennas = "separate"',
    ("room.burst_ms", "room.burst_db"): "a room with room.busy_share above 0",
    ("room.", "willie.tracking", "alice.trust"): "a room, which room.alice, room.bob and room.willie make",
    (
        "model.phi",
        "model.noise_a",
        "model.noise_b",
        "model.lambda_bb",
    ): "no room: in one, the radios set that",
    ("jammer.position",): "a room",
    ("jammer.lambda_jb",): "no room: in one, jammer.position sets that",
    ("radio.jammer.",): "a jammer, and radios or a room",
    ("radio.willie.more_uris",): "several wardens",
    ("model.lambda_bw",): "air.g_bw to be unset. With it, only the design uses the mean",
    ("alice.predictor",): "a pilot that ages, which under block fading none does",
    ("frame.lead",): "radios, a room or air.fading = doppler",
    ("bob.taps", "bob.canceller"): "bob.receiver = adaptive",
    ("leak.symbol_timing",): "front ends: on the ideal loopback all share one symbol clock",
    ("leak.rounding",): "radios, a room or air.dac_bits",
    ("leak.image", "leak.carrier", "leak.uncovered"): "radios, a room, or an IQ imbalance or a DC under [air]",
    ("leak.probes", "leak.idle"): "a room, and message.xi: without those Alice hides nothing but her slots",
    ("leak.tilt",): 'radios, a room, or air.fading = doppler with radio.fading = "none"',
    ("radio.calibration",): "radios or a room: the loopback needs no calibration, so the file is not even opened",
    ("radio.calibration_seconds",): "a room, and no radio.calibration",
    ("radio.sample_rate_hz", "radio.samples_per_symbol", "radio.offset_hz"): "a stream of samples",
    ("radio.buffer",): "a radio that has no buffer setting of its own",
    ("radio.realtime",): "radios at URIs: a run's own bench goes by bench.paced",
    ("radio.willie.sample_rate_hz", "radio.willie.centre_hz"): "a stream as radio.willie.uri",
    ("radio.willie.tx_gain_db", "radio.willie.meter_dbm"): "a transmitter, and Willie never transmits",
    ("radio.carrier_hz",): "radios, a room, or a clock that drifts",
    ("radio.queue_buffers",): "radios or a room",
    ("radio.bob.buffer", "radio.willie.buffer"): "a radio that a driver streams from, as none of the loopback's is",
    ("radio.willie.",): "Willie to have a Pluto, real or virtual",
    ("radio.",): "radios or a room",
    ("bench.warm_seconds",): f"bench.profile = realistic, on {SIMULATED}",
    ("bench.firmware",): "virtual Plutos that the run starts itself: the loopback's radios lose no samples",
    ("bench.phi",): "virtual Plutos of the default profile, which the run starts itself",
    ("bench.",): "virtual Plutos that the run starts itself, and a bench.profile that has it",
}
# From the most detailed engine down. Each also leaves out all that those before it do.
BEYOND_MONTE_CARLO = (
    *("leak.", "bench.", "network.", "run.batch", "run.key", "frame.quiet", "frame.ramp", "alice.waveform"),
    *("bob.wrong_key", "willie.detectors", "willie.antennas", "willie.samples_per_symbol", "willie.raw"),
    *(f"air.{name}" for name in (*FLAWS, "delay", "full_scale", "front_ends")),
    *("air.interference", "air.interference_power", "air.interference_format"),
    *("radio.kind", "radio.carrier_hz", "radio.sample_rate_hz", "radio.samples_per_symbol", "radio.offset_hz"),
    *("radio.buffer", "radio.queue_buffers", "radio.calibration_seconds", "radio.realtime", *EACH_RADIO),
    *("willie.tracking", "radio.max_dbm", "run.sinr_margin_db", "willie.false_alarms"),
)
# Monte Carlo takes these from a rehearsal of the room.
REHEARSED = (
    *("alice.predictor", "alice.trust", "room.delay_spread_ns", "room.antennas", "room.reciprocity"),
    *("room.busy_share", "room.burst_ms", "room.burst_db", "radio.queue_buffers", "radio.alice.buffer"),
    *("radio.carrier_hz", "radio.sample_rate_hz", "radio.samples_per_symbol"),
)
BEYOND_THEORY = (
    "run.",
    "air.reciprocity",
    "frame.lead",
    "frame.pilot",
    "bob.pilot_power",
    "model.noise_a",
)
BEYOND_THE_LIMIT = ("frame.n", "frame.references", "bob.receiver", "bob.taps", "bob.canceller")
# Theory's figures for a whole message take these too.
OF_MESSAGE = ("run.slots", "frame.n", "model.noise_w")
LEFT_OUT = "left out"
# The first rule that fails gives the reason.
RULES = (
    Rule(("sweep.",), lambda _, use: use.is_sweep, "only cipc sweep reads [sweep]"),
    Rule(
        ("run.seed",),
        lambda _, use: not use.keyed,
        'the run draws from a secret key. To repeat a simulation, set run.key = "seed"',
    ),
    Rule(
        ("params.",),
        lambda s, _: s.law_files or files_of(s.willie.detectors),
        "no setting names a plug-in that could read it",
    ),
    Rule(
        ("model.target_xi",),  # With slots, it also brings in the likelihood warden.
        lambda s, use: use.designed or s.model.optimal or use.engine in ("iq", "montecarlo"),
        'neither Q nor R is "optimal"',
    ),
    Rule(("message.bytes",), lambda s, use: s.message.xi or use.sends_file or use.recorded, "it needs message.xi"),
    Rule(
        ("message.delivery",),
        lambda s, use: use.sends_file or (s.message.xi and s.message.bytes) or use.recorded,
        "it needs --send, or message.xi with message.bytes",
    ),
    Rule(
        ("message.trials",),
        lambda s, use: s.message.xi and use.engine == "montecarlo",
        "it needs message.xi, on the montecarlo engine",
    ),
    Rule(
        ("model.target_block_error",),
        lambda s, use: use.designed or "model.rate" in s.model.optimal,
        'R is not "optimal"',
    ),
    Rule(
        ("model.pb_max", "model.pb_max_dbm", "model.pb_min", "model.pb_min_dbm", "model.phi", "model.lambda_bb"),
        lambda s, _: s.bob.has_an,
        "Bob sends no AN",
    ),
    Rule(
        ("model.lambda_bw", "air.g_bw"),
        lambda s, use: s.bob.has_an or use.engine == "iq",
        "Bob sends no AN",
    ),
    Rule(("bob.covariance",), lambda s, _: s.bob.antennas > 1, "Bob has one antenna"),
    Rule(
        ("bob.streams",), lambda s, _: s.bob.has_random_covariance, "it needs a random covariance on several antennas"
    ),
    Rule(("model.pa_max",), lambda s, _: s.model.scheme != "conventional", "the conventional scheme has no limit"),
    Rule(
        ("model.scheme",),
        lambda s, _: math.isfinite(s.model.pa_max) or s.model.scheme not in ("truncated", "conventional", "clipped"),
        "model.pa_max is infinite",
    ),
    Rule(("willie.guard",), lambda s, _: s.willie.tau == "auto", "willie.tau fixes the threshold"),
    Rule((*BEYOND_MONTE_CARLO, *REHEARSED), lambda _, use: use.engine == "iq", LEFT_OUT),
    Rule(("room.doppler_hz",), lambda s, use: _sees_memory(s, use) or not s.room.doppler_hz, LEFT_OUT),
    Rule(("room.spectrum",), _sees_memory, LEFT_OUT),
    Rule(("frame.lead",), lambda s, use: use.engine == "iq" or s.air.fading == "doppler", LEFT_OUT),
    Rule(("radio.calibration",), _takes_calibration, LEFT_OUT),
    Rule(BEYOND_THEORY, lambda _, use: use.engine in ("iq", "montecarlo"), LEFT_OUT),
    Rule(("air.fading",), lambda s, use: _sees_memory(s, use) or s.air.fading != "doppler", LEFT_OUT),
    Rule(("air.doppler",), _sees_memory, LEFT_OUT),
    Rule(BEYOND_THE_LIMIT, lambda _, use: use.engine != "limit", LEFT_OUT),
    Rule(("willie.guard",), lambda s, use: use.engine != "limit" or _may_sit_at_top(s), LEFT_OUT),
    Rule(
        ("model.noise_w",),
        lambda s, use: use.engine != "limit" or s.willie.tau != "auto" or s.is_designed_for_n,
        "as n → ∞ Willie's threshold takes his noise out exactly",
    ),
    Rule(
        ("run.key",),
        lambda s, use: use.keyed or use.sends_file or s.run.key_file,
        "a simulation that sends no file follows from its seed anyway",
    ),
    Rule(("frame.references",), lambda s, _: s.alice.waveform == "coded", "alice.waveform is not coded"),
    Rule(("frame.quiet", "frame.ramp"), _sees_gaps, "on the ideal loopback no built-in warden looks outside the data"),
    Rule(
        ("willie.",),
        lambda s, _: scenario_of(s).has_warden,
        "the run has no Willie. cipc score takes that up, for a capture",
    ),
    Rule(("willie.antennas",), _watched_by("two-antenna", *ON_ARRAY), "willie.detectors lacks array and two-antenna"),
    Rule(
        ("willie.samples_per_symbol",),
        _watched_by("cyclostationary", "timing", "learned"),
        "willie.detectors lacks cyclostationary, timing and learned",
    ),
    Rule(("willie.raw",), lambda s, _: scenario_of(s).radios, "the ideal loopback has no raw samples"),
    Rule(
        ("leak.unshaped_an",),
        lambda s, _: any(node.samples_per_symbol > 1 for node in scenario_of(s).nodes.values()),
        "Willie does not oversample",
    ),
    Rule(
        ("run.sinr_margin_db",),
        lambda s, _: scenario_of(s).measures_gains,
        "only a run in a room is judged by its SINR",
    ),
    Rule(("run.batch",), lambda *_: False, "it changes only the speed"),
    Rule(("network.keys", "network.iq_port"), lambda s, _: s.network.remote, "network.remote names no role"),
    Rule(("network.iq_port",), lambda s, _: not scenario_of(s).devices, "each radio is on its node's own host"),
    Rule(("network.monitor_port", "network.tap_port"), lambda _, use: use.monitored, "the run has no --monitor"),
)
ENGINE_NAMES = {"montecarlo": "The montecarlo engine", "theory": "The theory engine", "limit": "Theory as n → ∞"}


def why_idle(key: str, settings: Settings, use: Use) -> str | None:
    """Why a setting has no effect among these others, or None if it has one."""
    is_for_plugin = settings.law_files and key in ("air.k_factor", "air.m")  # What a plug-in reads is not known.
    is_for_willie = use.measures_willie and key == "radio.calibration_seconds"
    if key.startswith("jammer.") and not settings.jammer.is_on:
        return None if key == "jammer.power_max" else "there is no jammer until jammer.power_max is above 0"
    if key not in scenario_of(settings).read and not (is_for_plugin or is_for_willie):
        for keys, needed in NEEDS.items():
            if _names(keys, key):
                return f"an effect needs {needed}"
    if key in (*REHEARSED, "frame.lead") and use.engine == "montecarlo" and scenario_of(settings).measures_gains:
        return None
    if key in OF_MESSAGE and (settings.message.xi or (use.engine == "limit" and key == "frame.n")):
        return None
    return next((rule.reason for rule in RULES if _names(rule.keys, key) and not rule.holds(settings, use)), None)


def _names(keys: tuple[str, ...], key: str) -> bool:
    return any(key == each or (each.endswith(".") and key.startswith(each)) for each in keys)


def idle_notes(points: Collection[Settings], use: Use, varied: Collection[str] = ()) -> list[str]:
    """Notes that name each setting that is `varied` or off its default, and has no effect at any of the `points`."""
    defaults, by_reason = Settings().with_means({}).flat(), dict[tuple[str, bool], list[str]]()
    for key, value in next(iter(points)).with_means({}).flat().items():
        is_chosen = value != defaults.get(key) and not (key.endswith("gain_db") and value == "auto")
        if (key in varied or is_chosen) and (reason := _at_all(key, points, use)):
            by_reason.setdefault((reason, key in varied), []).append(key)
    return [_note(keys, reason, is_varied, use) for (reason, is_varied), keys in by_reason.items()]


def unread_params_notes(settings: Settings, read: Collection[str]) -> list[str]:
    """A note on the names in [params] that no plug-in has `read`. What a warden reads is not known."""
    unread = [f"params.{name}" for name, _ in settings.params if name not in read]
    if not (unread and settings.law_files) or files_of(settings.willie.detectors):
        return []
    return [_note(unread, "no plug-in reads that name, so check its spelling", False, Use("iq"))]


def _at_all(key: str, points: Iterable[Settings], use: Use) -> str | None:
    reason = None
    for settings in points:
        if not (reason := why_idle(key, settings, use)):
            break
    return reason


def _note(keys: list[str], reason: str, is_varied: bool, use: Use) -> str:
    names = ", ".join(keys)
    if reason == LEFT_OUT:
        remedy = "Use --engine iq to see the effect." if use.is_sweep else "A run shows the effect."
        note = f"{ENGINE_NAMES[use.engine]} leaves out {names}. {remedy}"
    else:
        note = f"{names} {'have' if len(keys) > 1 else 'has'} no effect here: {reason}."
    if is_varied and use.engine != "theory":
        return f"{note} Points that differ in nothing else differ by chance, because each has its own seed."
    return note
