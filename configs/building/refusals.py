"""Settings that are each in range, and cannot hold together."""

import math
import re
from collections.abc import Iterator
from typing import Literal

from configs import coding
from configs.addresses import OWN_HOST, host_and_port
from configs.building import build
from configs.building.mode import Mode
from configs.building.radios import stream_of
from configs.detectors import BUILT_IN, PREFIX, column_of, name_of
from configs.errors import BadInput
from configs.geometry import ROLL_OFF, SPLIT
from configs.names import NODES, PAPERS_NODES, WARDENS
from configs.plugins import files_of
from configs.room import LIGHT_M_PER_S
from configs.scenario import Scenario
from configs.schema import DBM_KEYS, NO_RADIO, ROLES, AirSettings, FrameSettings, NetworkSettings, Settings, uri_key
from configs.wardens import hearing_for, why_unable

MAX_BATCH_SAMPLES = 1 << 22
MAX_GAIN_DRIFT_DB = 10
# The most that a path in a room may take. Alice's timing advance has room for twice this.
MAX_PATH_SAMPLES = 100
OF_AN = ("an_guard", "unshaped_an", "scaled_pilot", "repeated_an")
STREAMED_N = range(256, 65_537)


def check_together(settings: Settings) -> Settings:
    """Gives `settings` back, or raises BadInput for the first clash among them."""
    for problem in _problems(settings):
        raise BadInput(problem)
    return settings


def _problems(settings: Settings) -> Iterator[str]:
    mode, scenario = Mode(settings), build(settings)
    largest = max(map(scenario.heard_samples, scenario.nodes))
    batch, most = settings.run.batch, max(MAX_BATCH_SAMPLES // largest, 1)
    if batch != "auto" and batch > most:
        yield f"run.batch = {batch} is too large: at frame.n = {settings.frame.n:,} it takes 1 to {most}."
    if 1 + settings.guard / settings.frame.n**0.5 <= 0:
        yield (
            f"willie.guard = {settings.guard:g} puts the threshold below zero at frame.n = {settings.frame.n:,}. "
            f"Raise it above {-(settings.frame.n**0.5):.3g}."
        )
    if settings.bob.receiver == "adaptive" and settings.frame.n < STREAMED_N.start:
        yield f"bob.receiver = adaptive needs frame.n of {STREAMED_N.start} or more to fit its taps."
    yield from _message_problems(settings)
    yield from _scheme_problems(mode)
    yield from _cast_problems(mode)
    yield from _warden_problems(settings, scenario)
    yield from _network_problems(settings.network)
    if settings.alice.waveform == "coded":
        yield from _coding_problems(settings.frame, settings.model.rate)
    if settings.air.fading not in ("rayleigh", "rician", "doppler") and settings.air.reciprocity < 1:
        yield (
            f"air.reciprocity acts on the scattered part of a gain, and air.fading = {settings.air.fading} has none. "
            "Set air.reciprocity = 1, or air.fading to rayleigh, rician or doppler."
        )
    for name in ("adc_bits", "dac_bits"):
        if getattr(settings.air, name) == 1:
            yield f"air.{name} cannot be 1. Set it to 0 for a perfect converter, or to 2 to 16."
    yield from _range_problems(mode)
    if mode.in_room:
        yield from _room_problems(settings, scenario)
    if mode.is_streamed:
        yield from _stream_problems(mode)
    if mode.is_calibrated:
        yield from _willie_problems(mode)
        yield from _radio_problems(mode)
    if mode.is_loopback:
        yield from _loopback_problems(settings, mode.in_room)


def _message_problems(settings: Settings) -> Iterator[str]:
    message, model = settings.message, settings.model
    if message.xi is None:
        if model.transmit_probability == "optimal":
            yield "model.transmit_probability = optimal needs message.xi. Set that, or give it a number."
        return
    if model.target_xi is not None:
        yield "model.target_xi designs for one slot, and message.xi for a whole message. Keep one."
    if message.bytes and message.delivery == 1:
        yield "No run is sure to deliver a message. Set message.delivery below 1, or leave out message.xi."


def _scheme_problems(mode: Mode) -> Iterator[str]:
    settings, model, bob = mode.settings, mode.settings.model, mode.settings.bob
    if bob.has_an and model.pb_min >= model.pb_max and model.pb_max_dbm is None:
        yield pb_min_problem(settings)
    if model.noise_uncertainty_db and mode.is_streamed:
        yield (
            "model.noise_uncertainty_db works only on the ideal loopback: a radio's noise is its own, and Willie can "
            "measure it between the slots. Leave it out, or run with no radios, room or impairments."
        )
    if not bob.has_an and (leaks := [f"leak.{name}" for name in OF_AN if getattr(settings.leak, name)]):
        yield f"{leaks[0]} is a mistake in the AN, and bob.an_law = none. Keep one."
    if bob.antennas == 1:
        return
    if mode.is_streamed or bob.receiver == "adaptive" or settings.air.fading != "rayleigh" or settings.air.g_bw:
        yield "bob.antennas above 1 works only on the ideal loopback, with Rayleigh fading and the ideal receiver."
    if not bob.has_an or any(getattr(settings.leak, name) for name in OF_AN):
        yield "bob.antennas above 1 needs AN, with none of the mistakes in it that [leak] has."
    if bob.has_random_covariance and (bob.an_law != "uniform" or model.pb_min):
        yield (
            "A random covariance sets the AN's power by itself. Leave out bob.an_law and model.pb_min, or set "
            "bob.covariance = white."
        )
    if settings.frame.pilot < bob.antennas:
        yield f"Each of Bob's antennas needs a pilot of its own. Set frame.pilot to {bob.antennas} or more."


def pb_min_problem(settings: Settings) -> str:
    """The refusal of an AN whose range is empty."""
    least, most = settings.model.pb_min, settings.model.pb_max
    return f"model.pb_min = {least:g} must be below model.pb_max = {most:g}. For one power, set bob.an_law = constant."


def _cast_problems(mode: Mode) -> Iterator[str]:
    settings, names = mode.settings, [member.name for member in mode.cast]
    count, places = sum(name in WARDENS for name in names), len(settings.room.wardens)
    if places and count != places:
        yield (
            f"willie.count is {count}, and room.willie has {places} position{'s' * (places > 1)}. Leave out the count, "
            "and give each warden a position, as in room.willie = [[1, 4], [5, 2]]."
        )
    if count > 1 and (mode.absent or mode.is_foreign):
        yield "Several wardens need a Pluto each, real or virtual. For other receivers, use cipc score."
    if count > 1 and len(settings.radio.willie.more_uris) >= count:
        yield f"radio.willie.more_uris lists too many radios: {count} wardens need {count - 1}."
    if mode.in_room and settings.jammer.is_on and not settings.jammer.position:
        yield "A jammer in a room needs a place. Set jammer.position, in metres, such as [3, 2]."
    if strangers := [name for name in settings.network.remote if name not in names]:
        yield f"network.remote names {strangers[0]}, and this run has only {', '.join(names)}."


def _range_problems(mode: Mode) -> Iterator[str]:
    radio, limits = mode.settings.radio, mode.limits
    ranges = {"carrier_hz": limits.tuning_hz, "sample_rate_hz": limits.sample_rate_hz}
    for name, allowed in ranges.items():
        if (value := getattr(radio, name)) not in allowed:
            yield f"radio.{name} = {value:g} is out of range: the {limits.model} takes {allowed}."


def _loopback_problems(settings: Settings, in_room: bool) -> Iterator[str]:
    for key, value in settings.flat().items():
        if value and (key.endswith((".uri", ".more_uris")) or (key == "bench.start" and not in_room)):
            yield f'{key} is given, but radio.kind is "loopback". Set radio.kind = "pluto".'
        if value is not None and key.removesuffix("_dbm") in set(DBM_KEYS) - {key} and not in_room:
            yield (
                f"{key}: a power in dBm needs a [room] or radios, and this loopback has only the model's units. "
                "Start from the preset office, or give the power in dB."
            )


def _room_problems(settings: Settings, scenario: Scenario) -> Iterator[str]:
    room, radio, air = settings.room, settings.radio, settings.air
    if missing := [f"room.{role}" for role in PAPERS_NODES if not getattr(room, role)]:
        yield f"A room needs all three positions. Set {' and '.join(missing)}, in metres, such as [3, 0]."
    # Within half a wavelength, antennas load each other and no law of path loss holds.
    least, most = LIGHT_M_PER_S / radio.carrier_hz / 2, MAX_PATH_SAMPLES * LIGHT_M_PER_S / radio.sample_rate_hz
    for (a, b), metres in ((path.ends, path.metres or 0) for path in scenario.paths):
        if a != b and b in NODES and not least <= metres <= most:
            remedy = f"Put them {least:.2f} to {most:,.0f} m apart."
            yield f"{_place_of(a)} and {_place_of(b)} are {metres:.3g} m apart. {remedy}"
    if room.trace and not room.doppler_hz:
        yield "room.trace makes the room move, and room.doppler_hz = 0 makes it still. Keep one."
    if radio.fading == "emulated":
        yield 'A room has its own fading, so fading cannot be emulated in it. Set radio.fading = "none".'
    if air.fading not in (AirSettings().fading, "static"):  # The baselines' presets have that.
        yield f"air.fading = {air.fading} does not apply in a room. Set room.doppler_hz and room.k_factor."
    if air.delay or air.reciprocity < 1 or air.g_bw is not None:
        yield "air.delay, air.reciprocity and air.g_bw do not apply in a room, which sets its own paths. Remove them."


def _place_of(name: str) -> str:
    if name in PAPERS_NODES:
        return f"room.{name}"
    return "jammer.position" if name == "jammer" else f"position {WARDENS.index(name) + 1} of room.willie"


def _warden_problems(settings: Settings, scenario: Scenario) -> Iterator[str]:
    willie, leak = settings.willie, settings.leak
    antennas = hearing_for(settings, scenario.wardens, bool(scenario.radios)).antennas
    columns = [column_of(entry, willie.detectors) for entry in (*BUILT_IN, *files_of(willie.detectors))]
    columns += [PREFIX + "radiometer"]
    for entry in files_of(willie.detectors):
        if columns.count(column_of(entry)) > 1 or column_of(entry) == PREFIX:
            yield f"willie.detectors: rename {entry}. Its column name, {column_of(entry)}, is taken or incomplete."
        if name_of(entry).endswith(("_low", "_high", "_theory")):
            yield f"willie.detectors: rename {entry}. Sweep tables reserve names that end in _low, _high or _theory."
    for name in willie.detectors:
        if cause := why_unable(name, settings, bool(scenario.radios)):
            yield f"The detector {name} {cause}."
    if scenario.radios and leak.unshaped_an:
        yield "leak.unshaped_an works only on the ideal loopback. Leave it out, or use no radios, room or impairments."
    if scenario.radios and antennas > 1 and not (scenario.simulation and scenario.measures_gains):
        yield (
            "A Pluto has one receiver, so several antennas for Willie work only on the ideal loopback and in a "
            'simulated room. In a room, set radio.kind = "loopback".'
        )
    if leak.late_start >= settings.frame.n:
        yield f"leak.late_start must be below frame.n, which is {settings.frame.n:,}."
    if leak.scaled_pilot and not settings.frame.quiet:
        yield "leak.scaled_pilot needs frame.quiet above 0."


def _stream_problems(mode: Mode) -> Iterator[str]:
    settings, radio, air, lead, least = (
        mode.settings,
        mode.settings.radio,
        mode.settings.air,
        mode.lead,
        mode.least_lead,
    )
    if settings.frame.n not in STREAMED_N:
        yield (
            f"On radios and the impaired air, frame.n takes {STREAMED_N.start} to {STREAMED_N.stop - 1:,}, "
            f"not {settings.frame.n:,}."
        )
    if lead < least:
        yield f"frame.lead = {lead} gives Alice no time to queue her samples. Set it to {least} or more, or to auto."
    if settings.bob.receiver == "ideal":
        yield (
            "bob.receiver = ideal cannot work on radios or the impaired air, where Alice's phase is unknown. "
            "Set bob.receiver = adaptive."
        )
    has_clock_errors = mode.is_calibrated or mode.profile != "ideal"
    stray = abs(air.carrier_offset_hz) + has_clock_errors * 2e-6 * mode.limits.clock_ppm * radio.carrier_hz
    edge = abs(radio.offset_hz) + stray + (1 + ROLL_OFF) / 2 * radio.sample_rate_hz / radio.samples_per_symbol
    if edge > radio.sample_rate_hz / 2:
        enough_hz = (abs(radio.offset_hz) + stray) / (0.5 - (1 + ROLL_OFF) / 2 / radio.samples_per_symbol)
        yield (
            f"With its carrier error the signal reaches {edge / 1e3:.0f} kHz from the centre, past half the sample "
            f"rate. Raise radio.sample_rate_hz to {math.ceil(enough_hz / 5e4) * 50:,} kHz, lower radio.offset_hz, or "
            "raise radio.samples_per_symbol."
        )
    # Once the others have tuned to Bob, only the split of a sender's oscillators moves the signal.
    width = ((1 + ROLL_OFF) / 2 + SPLIT) / radio.samples_per_symbol
    if (
        excess := abs(radio.offset_hz) / radio.sample_rate_hz + width - mode.limits.passband
    ) > 0 and mode.is_calibrated:
        most_hz = abs(radio.offset_hz) - excess * radio.sample_rate_hz
        yield (
            f"The {mode.limits.model}'s filter is flat only to {mode.limits.passband:g} of the sample rate, and would "
            f"cut the signal. Lower radio.offset_hz to {int(most_hz / 1e3):,} kHz, or raise radio.sample_rate_hz."
        )
    if mode.simulates:
        yield from _drift_problems(settings, mode.frame_seconds, radio.sample_rate_hz / 2 - edge)
    if radio.fading == "none" and (air.reciprocity < 1 or air.g_bw is not None):
        yield 'air.reciprocity and air.g_bw need radio.fading = "emulated".'
    unpainted = ("rayleigh", "static", "doppler") if mode.is_loopback else ("rayleigh", "static")
    if radio.fading == "none" and air.fading not in unpainted:
        yield f'air.fading = {air.fading} needs radio.fading = "emulated".'


def _drift_problems(settings: Settings, seconds: float, room_hz: float) -> Iterator[str]:
    """A drift never ends, so it limits the length of a run. The signal has `room_hz` to move in."""
    air = settings.air
    drifts = (
        ("drift_ppm_per_s", air.drift_ppm_per_s * settings.radio.carrier_hz / 1e6, room_hz, "Bob out of Alice's band"),
        ("gain_drift_db_per_min", air.gain_drift_db_per_min / 60, MAX_GAIN_DRIFT_DB, "each gain 10 dB away"),
    )
    for name, per_second, most, effect in drifts:
        if abs(per_second) * seconds * settings.run.slots > most:
            slots = int(most / (abs(per_second) * seconds))
            yield f"air.{name} takes {effect} after {slots:,} slots. Lower it, or set run.slots to that or fewer."


def _radio_problems(mode: Mode) -> Iterator[str]:
    radio, spec = mode.settings.radio, mode.limits
    for role in (m.name for m in mode.cast if m.name in ROLES and m.name not in mode.absent | mode.is_foreign):
        own, allowed = radio.of(role), spec.rx_gain_db(radio.carrier_hz)
        if radio.buffer_of(role) > (most := radio.sample_rate_hz / 4):
            key = f"radio.{role}.buffer" if own.buffer else "radio.buffer"
            yield f"{key} lasts over a quarter of a second. Lower it from {radio.buffer_of(role):,} to {int(most):,}."
        if own.rx_db not in allowed:
            yield f"radio.{role}.rx_gain_db = {own.rx_db} is out of range: at this carrier it takes {allowed}."
        if own.tx_db not in spec.tx_gain_db:
            yield f"radio.{role}.tx_gain_db = {own.tx_db} is out of range: it takes {spec.tx_gain_db}."
        if own.tx_db % spec.tx_gain_step_db:
            yield f"radio.{role}.tx_gain_db = {own.tx_db} is not a multiple of {spec.tx_gain_step_db}. Round it."
        if (limit := radio.limit_dbm) is not None and role != "willie":
            highest = own.most_tx_db(limit)
            if own.tx_db > highest:
                yield (
                    f"At a transmit gain of {own.tx_db:g} dB, {role}'s radio could exceed radio.max_dbm = {limit:g}. "
                    f"Raise that, or lower radio.{role}.tx_gain_db to {math.floor(highest)}."
                )
        if own.uri == NO_RADIO:
            yield f"radio.{role}.uri cannot be {NO_RADIO}. Only Willie can be left out."
    for name, uri in mode.addresses.items():
        key = uri_key(name)
        if name not in mode.is_foreign and not spec.is_full_uri(uri):
            yield f"{key} = {uri[:80]!r} is not a full URI, such as {spec.example_uris}."
        if mode.settings.bench.start:
            yield f"Both {key} and bench.start are given. Keep one."


def _willie_problems(mode: Mode) -> Iterator[str]:
    settings, radio, stream = mode.settings, mode.settings.radio, stream_of(mode.settings)
    if mode.absent & set(settings.network.remote):
        yield 'network.remote names willie, and radio.willie.uri is "none". Keep one.'
    if not mode.is_foreign:
        return
    if (
        not (found := re.fullmatch(r"tcp://[\w.-]+:(\d{1,5})", stream.address, re.ASCII))
        or not 0 < int(found[1]) < 65_536
    ):
        yield f"radio.willie.uri = {radio.willie.uri!r:.80} must be zmq:tcp://HOST:PORT, such as zmq:tcp://127.0.0.1:5556."
    if problem := band_problem(settings, stream.sample_rate_hz, stream.centre_hz):
        yield f"Willie's stream {problem} Retune it, and set radio.willie.sample_rate_hz and centre_hz to match."


def band_problem(settings: Settings, sample_rate_hz: float, centre_hz: float | None) -> str | None:
    """Why samples at this rate, around this frequency if it is known, do not hold the run's signal."""
    radio = settings.radio
    middle_hz, width_hz = (
        radio.carrier_hz + radio.offset_hz,
        (1 + ROLL_OFF) * radio.sample_rate_hz / radio.samples_per_symbol,
    )
    if 2 * abs(middle_hz - (middle_hz if centre_hz is None else centre_hz)) + width_hz <= sample_rate_hz:
        return None
    around = "" if centre_hz is None else f" around {centre_hz / 1e6:g} MHz"
    return (
        f"spans {sample_rate_hz / 1e3:g} kHz{around}, which does not hold the signal: "
        f"Willie needs the {width_hz / 1e3:g} kHz around {middle_hz / 1e6:g} MHz."
    )


def _network_problems(network: NetworkSettings) -> Iterator[str]:
    if network.listen and not network.remote:
        yield "network.listen is given, but network.remote names no role. List the nodes on other hosts there."
    if network.remote and not network.listen:
        yield "network.remote needs network.listen, the HOST:PORT at which the nodes join."
    if network.listen and host_and_port("network.listen", network.listen)[0] != OWN_HOST and not network.keys:
        yield f"network.listen is beyond {OWN_HOST}, which needs network.keys: a folder from cipc keygen."


def _coding_problems(frame: FrameSettings, rate: float | Literal["optimal"]) -> Iterator[str]:
    if frame.n not in coding.LENGTHS:
        yield f"With alice.waveform = coded, frame.n takes {coding.LENGTHS}, not {frame.n:,}."
    if coding.references(frame) > frame.n // 4:
        yield f"frame.references may be at most a quarter of frame.n. Lower it to {frame.n // 4:,}."
    if rate == "optimal":
        return
    if rate not in coding.RATES:
        yield f"With alice.waveform = coded, model.rate takes {coding.RATES}, not {rate:.4g}. Set model.rate."
    if not coding.block_format(frame, rate).size:
        yield (
            f"At model.rate = {rate:.4g} a slot holds less than a byte. "
            f"Raise model.rate, or raise frame.n from {frame.n:,} to at least {math.ceil(8 / rate):,}."
        )
