"""When a setting has no effect. Runs, sweeps and theory all take their notes from this one table."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Literal, NamedTuple

from configs.geometry import fading_of, is_adaptive, is_streamed, pilot_ages
from configs.laws.an import AN_LAWS
from configs.plugins import files_of
from configs.schema import ROLES, Settings
from configs.wardens import running_wardens, rx_format

# The first three are a sweep's. "limit" is `cipc theory`.
Engine = Literal["iq", "montecarlo", "theory", "limit"]


class Use(NamedTuple):
    """What some settings are used for."""

    engine: Engine
    is_sweep: bool = False
    recorded: bool = False
    monitored: bool = False
    designed: bool = False  # Whether Q or R was asked to be optimal, and now has its number.
    sends_file: bool = False
    keyed: bool = False  # Whether every draw follows from a secret key.


class Rule(NamedTuple):
    """The `keys` take effect only where `holds`. One that ends in a point stands for its whole table."""

    keys: tuple[str, ...]
    holds: Callable[[Settings, Use], object]
    reason: str


def _watched_by(*wardens: str) -> Callable[[Settings, Use], object]:
    """A user's own warden may look at anything, and so may one who is given a recording later."""
    return lambda s, use: use.recorded or files_of(s.willie.detectors) or set(wardens) & set(running_wardens(s))


def _on_radios(s: Settings, _: Use) -> bool:
    return s.has_radios


def _is_simulated(s: Settings, _: Use) -> bool:
    return s.radio.is_loopback or s.starts_bench


def _may_sit_at_top(s: Settings) -> bool:
    return s.bob.an_law not in AN_LAWS or AN_LAWS[s.bob.an_law].at_top > 0


def _sees_gaps(s: Settings, use: Use) -> object:
    return is_streamed(s) or s.leak.scaled_pilot or _watched_by()(s, use)


EACH_RADIO = tuple(f"radio.{role}." for role in ROLES)
# From the most detailed engine down. Each also leaves out all that those before it do.
BEYOND_MONTE_CARLO = (
    *(
        "leak.",
        "bench.",
        "network.",
        "run.batch",
        "run.key",
        "frame.quiet",
        "frame.ramp",
        "alice.waveform",
        "bob.wrong_key",
    ),
    *("willie.detectors", "willie.antennas", "willie.samples_per_symbol"),
    *("air.delay", "air.carrier_offset_hz", "air.clock_offset_ppm", "air.phase_noise_hz", "air.iq_gain_db"),
    *("air.iq_phase_deg", "air.dc", "air.leak_taps", "air.adc_bits", "air.full_scale"),
    *("air.drift_ppm_per_s", "air.synthesiser_deg", "air.saturation", "air.gain_drift_db_per_min"),
    *("air.front_ends", "air.interference", "air.interference_power", "air.interference_format"),
    *("radio.kind", "radio.carrier_hz", "radio.sample_rate_hz", "radio.samples_per_symbol", "radio.offset_hz"),
    *("radio.buffer", "radio.queue_buffers", "radio.calibration_seconds", "radio.realtime", *EACH_RADIO),
    *("alice.predictor", "willie.tracking", "room.delay_spread_ns"),
)
BEYOND_THEORY = (
    "run.",
    "air.reciprocity",
    "air.doppler",
    "frame.lead",
    "frame.pilot",
    "bob.pilot_power",
    "model.noise_a",
)
BEYOND_THE_LIMIT = ("frame.n", "frame.references", "bob.receiver", "bob.taps", "bob.canceller")
HIDDEN_ERRORS = tuple(
    f"bench.{name}" for name in ("warm_seconds", "clones", "seed", "clock_ppm", "gain_error_db", "phi")
)
LEFT_OUT = "left out"
NO_BENCH = "the run starts no bench of its own, so these radios are as they were started"

# The first rule that fails gives the reason.
RULES = (
    Rule(("sweep.",), lambda _, use: use.is_sweep, "only cipc sweep reads [sweep]"),
    Rule(
        ("room.", "willie.tracking", "radio.calibration_seconds"),
        lambda s, _: s.room.is_set,
        "there is no room until room.alice, room.bob and room.willie are set",
    ),
    Rule(
        ("model.phi", "model.noise_a", "model.noise_b", "model.lambda_bb"),
        lambda s, _: not s.room.is_set,
        "in a room the radios set that",
    ),
    Rule(("room.doppler_hz",), lambda s, use: use.engine == "iq" or not s.room.doppler_hz, LEFT_OUT),
    Rule(
        ("run.seed",),
        lambda _, use: not use.keyed,
        'the run draws from a secret key. To repeat a simulation, set run.key = "seed"',
    ),
    Rule(("alice.predictor",), lambda s, _: pilot_ages(s), "under block fading a pilot does not age"),
    Rule(("air.doppler",), lambda s, _: s.air.fading == "doppler", "air.fading is not doppler"),
    Rule(("air.k_factor",), lambda s, _: s.air.fading == "rician" or s.law_files, "air.fading is not rician"),
    Rule(("air.m",), lambda s, _: s.air.fading == "nakagami" or s.law_files, "air.fading is not nakagami"),
    Rule(("air.trace", "air.trace_unit"), lambda s, _: s.air.fading == "trace", "air.fading is not trace"),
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
    Rule(("model.pa_max",), lambda s, _: s.model.scheme != "conventional", "the conventional scheme has no limit"),
    Rule(
        ("model.scheme",),
        lambda s, _: math.isfinite(s.model.pa_max) or s.model.scheme not in ("truncated", "conventional", "clipped"),
        "model.pa_max is infinite",
    ),
    Rule(
        ("model.lambda_bw",), lambda s, _: s.air.g_bw is None, "air.g_bw holds that gain, and only the design uses it"
    ),
    Rule(("willie.guard",), lambda s, _: s.willie.tau == "auto", "willie.tau fixes the threshold"),
    Rule(("radio.calibration",), _on_radios, "the loopback needs no calibration, so the file is not even opened"),
    Rule(BEYOND_MONTE_CARLO, lambda _, use: use.engine == "iq", LEFT_OUT),
    Rule(
        ("run.key",),
        lambda s, use: use.keyed or use.sends_file or s.run.key_file,
        "a simulation that sends no file follows from its seed anyway",
    ),
    Rule(("radio.calibration",), lambda s, use: use.engine in ("iq", "limit") or s.room.is_set, LEFT_OUT),
    Rule(BEYOND_THEORY, lambda _, use: use.engine in ("iq", "montecarlo"), LEFT_OUT),
    Rule(("air.fading",), lambda s, use: use.engine in ("iq", "montecarlo") or s.air.fading != "doppler", LEFT_OUT),
    Rule(BEYOND_THE_LIMIT, lambda _, use: use.engine != "limit", LEFT_OUT),
    Rule(("willie.guard",), lambda s, use: use.engine != "limit" or _may_sit_at_top(s), LEFT_OUT),
    Rule(
        ("model.noise_w",),
        lambda s, use: use.engine != "limit" or s.willie.tau != "auto",
        "as n → ∞ Willie's threshold takes his noise out exactly",
    ),
    Rule(
        ("air.fading",),
        lambda s, _: s.radio.fading == "emulated" or fading_of(s) != "static",
        'radio.fading is "none", so the room stands still',
    ),
    Rule(
        ("frame.lead",),
        lambda s, use: s.air.fading == "doppler" or (use.engine == "iq" and s.has_radios),
        "a pilot ages only where air.fading is doppler",
    ),
    Rule(("frame.references",), lambda s, _: s.alice.waveform == "coded", "alice.waveform is not coded"),
    Rule(("frame.quiet", "frame.ramp"), _sees_gaps, "on the ideal loopback no built-in warden looks outside the data"),
    Rule(("bob.taps", "bob.canceller"), lambda s, _: is_adaptive(s), "bob.receiver is not adaptive"),
    Rule(("willie.antennas",), _watched_by("two-antenna"), "willie.detectors lacks two-antenna"),
    Rule(
        ("willie.samples_per_symbol",),
        _watched_by("cyclostationary", "timing", "learned"),
        "willie.detectors lacks cyclostationary, timing and learned",
    ),
    Rule(("leak.symbol_timing",), lambda s, _: is_streamed(s), "on the ideal loopback all share one symbol clock"),
    Rule(
        ("leak.unshaped_an",), lambda s, _: rx_format(s, "willie").samples_per_symbol > 1, "Willie does not oversample"
    ),
    Rule(("air.full_scale",), lambda s, _: s.air.adc_bits, "air.adc_bits is 0"),
    Rule(
        ("air.interference_power", "air.interference_format"),
        lambda s, _: s.air.interference,
        "air.interference is not set",
    ),
    Rule(
        ("radio.sample_rate_hz", "radio.samples_per_symbol", "radio.offset_hz", "radio.buffer"),
        lambda s, _: is_streamed(s),
        "the ideal loopback has no stream of samples",
    ),
    Rule(("radio.carrier_hz",), lambda s, use: _on_radios(s, use) or s.air.drift_ppm_per_s, "radio.kind is loopback"),
    Rule(("bench.", "leak.rounding", "radio.queue_buffers", *EACH_RADIO), _on_radios, "radio.kind is loopback"),
    Rule(
        ("radio.realtime", "bench.paced", "bench.start"), lambda s, _: not s.radio.is_loopback, "radio.kind is loopback"
    ),
    Rule(
        ("radio.willie.sample_rate_hz", "radio.willie.centre_hz"),
        lambda s, _: s.radio.stream,
        "radio.willie.uri is not a stream",
    ),
    Rule(("radio.willie.rx_gain_db",), lambda s, _: "willie" in s.radio.plutos, "Willie has no Pluto"),
    Rule(
        ("willie.", "radio.willie.buffer"),
        lambda s, _: s.has_willie,
        "the run has no Willie. cipc score takes that up, for a capture",
    ),
    Rule(("radio.willie.tx_gain_db", "radio.willie.meter_dbm"), lambda *_: False, "Willie never transmits"),
    Rule(("radio.realtime",), lambda s, _: not s.starts_bench, "a run's own bench goes by bench.paced"),
    Rule((*HIDDEN_ERRORS, "bench.paced", "air.delay", "air.interference"), _is_simulated, NO_BENCH),
    # The preset office goes on naming the profile once it leads to the radios that the profile stands for.
    Rule(("bench.profile",), lambda s, use: _is_simulated(s, use) or s.room.is_set, NO_BENCH),
    Rule(("room.delay_spread_ns",), _is_simulated, "it is for a virtual room that the run makes itself"),
    Rule(("radio.calibration_seconds",), lambda s, _: s.radio.calibration is None, "radio.calibration is set"),
    Rule(("bench.warm_seconds",), lambda s, _: s.bench.profile == "realistic", "bench.profile is not realistic"),
    Rule(
        ("bench.phi",), lambda s, _: s.bench.profile == "default", "a realistic radio's residual comes from its flaws"
    ),
    Rule(("run.batch",), lambda *_: False, "it changes only the speed"),
    Rule(("network.keys", "network.iq_port"), lambda s, _: s.network.remote, "network.remote names no role"),
    Rule(("network.iq_port",), lambda s, _: s.radio.is_loopback, "each radio is on its node's own host"),
    Rule(("network.monitor_port", "network.tap_port"), lambda _, use: use.monitored, "the run has no --monitor"),
)
ENGINE_NAMES = {"montecarlo": "The montecarlo engine", "theory": "The theory engine", "limit": "Theory as n → ∞"}


def why_idle(key: str, settings: Settings, use: Use) -> str | None:
    """Why a setting has no effect among these others, or None if it has one."""
    for rule in RULES:
        is_named = any(key == each or (each.endswith(".") and key.startswith(each)) for each in rule.keys)
        if is_named and not rule.holds(settings, use):
            return rule.reason
    return None


def idle_notes(points: Collection[Settings], use: Use, varied: Collection[str] = ()) -> list[str]:
    """Notes that name each setting that is `varied` or off its default, and has no effect at any of the `points`."""
    defaults, by_reason = Settings().with_means({}).flat(), dict[tuple[str, bool], list[str]]()
    for key, value in next(iter(points)).with_means({}).flat().items():
        if (key in varied or value != defaults.get(key)) and (reason := _at_all(key, points, use)):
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
