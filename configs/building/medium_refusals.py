"""Settings that the loopback, a room or the radios cannot carry out."""

import math
import re
from collections.abc import Iterator

from configs.building.mode import Mode
from configs.building.radios import stream_of
from configs.geometry import ROLL_OFF, SPLIT
from configs.names import NODES, PAPERS_NODES, WARDENS
from configs.room import LIGHT_M_PER_S, least_distance_m
from configs.scenario import Scenario
from configs.schema import DBM_KEYS, NO_RADIO, ROLES, AirSettings, Settings, uri_key

MAX_GAIN_DRIFT_DB = 10
# The most that a path in a room may take. Alice's timing advance has room for twice this.
MAX_PATH_SAMPLES = 100
STREAMED_N = range(256, 65_537)


def medium_problems(mode: Mode, scenario: Scenario) -> Iterator[str]:
    """Each as a message, with its remedy."""
    settings = mode.settings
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
    least, most = least_distance_m(radio.carrier_hz), MAX_PATH_SAMPLES * LIGHT_M_PER_S / radio.sample_rate_hz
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
