"""Each node's radio, what the simulated ones are like, and how they are calibrated."""

import math
from typing import Any

from configs.building.mode import Member, Mode
from configs.geometry import FILLED_WIDTH, SPLIT
from configs.names import PAPERS_NODES, further_antennas
from configs.radios import ZMQ, limits_of, pluto
from configs.radios.config import RadioConfig, SampleStream
from configs.scenario import Analogue, Band, Node, Simulation, Sounding
from configs.schema import STREAM, BenchSettings, Settings
from configs.wardens import stream_is_wide

SIDES = {"answers": 1, "leads": 0, "listens": -1}
# A bench cannot know what its clients will send, and takes it for the default signal.
DEFAULT_BAND = Band(0.2, 4, FILLED_WIDTH)
HIDDEN_ERRORS = {
    "ideal": (),
    "default": ("seed", "clock_ppm", "phi"),
    "realistic": ("seed", "clock_ppm", "warm_seconds"),
}


def radio_of(mode: Mode, member: Member) -> RadioConfig:
    radio, name, transmits = mode.read.radio, member.name, member.turn != "listens"
    kind = ZMQ if name in mode.is_foreign else mode.kind
    # Plain radios work at any carrier, which matters only to a clock that carries it along.
    moves_carrier = mode.is_calibrated or "drift_ppm_per_s" in mode.flaws or mode.profile != "ideal"
    carrier_hz = (radio if moves_carrier else mode.settings.radio).carrier_hz
    clocks_ppm = mode.limits.clock_ppm + limits_of(kind).clock_ppm
    values: dict[str, Any] = {"name": name, "kind": kind, "transmits": transmits, "carrier_hz": carrier_hz}
    values |= {"sample_rate_hz": radio.sample_rate_hz, "full_scale": _full_scale(mode)}
    values["stray_hz"] = 1.2e-6 * clocks_ppm * carrier_hz + abs(mode.flaws.get("carrier_offset_hz", 0))
    for side in ("adc_bits", "dac_bits") if kind != ZMQ else ():
        coarser = mode.flaws.get(side, 0) if mode.simulates else 0
        values[side] = min(filter(None, (mode.limits.converter_bits, coarser)), default=0)
    if mode.is_calibrated and kind != ZMQ:
        own = radio.of(name)
        values |= {"rx_gain_db": own.rx_db} | ({"tx_gain_db": own.tx_db} if transmits else {})
        values["has_power_limit"] = mode.settings.radio.limit_dbm is not None
        mode.keys.add("radio.max_dbm")
        mode.keys |= {f"radio.{name}.meter_dbm"} if transmits else set()  # It sets the units in dBm.
    if transmits and (mode.cures("image") or mode.cures("carrier")):
        values["split_hz"] = _split_hz(mode, carrier_hz)
    if mode.is_loopback:
        return RadioConfig(is_simulated=True, buffer=mode.block, **values)
    realtime = mode.read.bench.paced if mode.starts_bench else radio.realtime
    values |= {"buffer": radio.buffer_of(name), "queue_buffers": radio.queue_buffers, "realtime": realtime}
    return RadioConfig(uri=mode.addresses.get(name), stream=stream_of(mode.read) if kind == ZMQ else None, **values)


def stream_of(settings: Settings) -> SampleStream:
    """Where Willie's samples come from GNU Radio."""
    radio, own = settings.radio, settings.radio.willie
    return SampleStream(
        address=(own.uri or "").removeprefix(STREAM),
        sample_rate_hz=own.sample_rate_hz or radio.sample_rate_hz,
        centre_hz=radio.carrier_hz if own.centre_hz is None else own.centre_hz,
        offset_hz=radio.offset_hz,
        is_wide=stream_is_wide(settings),
    )


def simulation_of(mode: Mode, nodes: dict[str, Node]) -> Simulation:
    """Virtual Plutos, or plain radios that work in the model's units, with each node's noise and phi."""
    radio, bench, is_pluto = mode.read.radio, mode.read.bench, mode.is_calibrated
    # Plain radios are taken to be calibrated already, which leaves no error of gain.
    hidden = (*HIDDEN_ERRORS[mode.profile], *(("gain_error_db",) if is_pluto and mode.profile != "ideal" else ()))
    hidden += ("seed", "clones") if is_pluto else ()
    hidden += ("firmware",) if mode.starts_bench else ()
    errors = BenchSettings(profile=mode.profile, **{name: getattr(bench, name) for name in hidden})
    band = Band(
        radio.offset_hz / radio.sample_rate_hz, radio.samples_per_symbol, FILLED_WIDTH if mode.fills_band else 1
    )
    radios = {}
    for member in mode.cast:
        if is_pluto:
            noise, own_phi = 10 ** (pluto.NOMINAL_NOISE_DB_PER_HZ / 10), errors.phi * (mode.profile == "default")
        else:  # Emulated fading brings the self-interference with it.
            noise = (nodes[member.name].noise or 0) * radio.samples_per_symbol / radio.sample_rate_hz
            own_phi = (nodes[member.name].phi or 0) if not mode.emulates else 0.0
        own_band = DEFAULT_BAND if is_pluto else band
        radios[member.name] = Analogue(noise_per_hz=noise, side=SIDES[member.turn], phi=own_phi, band=own_band)
    has_powers = is_pluto and mode.flaws.keys() & {"dc", "saturation"}
    return Simulation(
        radios=radios,
        bench=errors,
        flaws=mode.flaws,
        full_scale=_full_scale(mode),
        unit=1 / mode.read.air.full_scale if has_powers else 1.0,
        band=DEFAULT_BAND if is_pluto and not mode.in_room else band,
        is_calibrated=is_pluto,
        reports_gains=mode.in_room,
        antennas={each: name for name, node in nodes.items() for each in further_antennas(name, node.antennas)},
    )


def interference_unit(mode: Mode) -> float:
    """The power of a sample that air.interference_power counts as 1. On a Pluto that is its noise in the band."""
    radio = mode.settings.radio
    nominal = radio.sample_rate_hz / radio.samples_per_symbol * 10 ** (pluto.NOMINAL_NOISE_DB_PER_HZ / 10)
    return nominal if mode.is_calibrated else 1.0


def sounding_of(mode: Mode) -> Sounding:
    file = mode.read.radio.calibration
    if mode.in_room:  # The preset office still names its profile once it leads to real radios, which needs no note.
        mode.keys.add("bench.profile")
    return Sounding(
        file=file,
        seconds=(mode.settings if file else mode.read).radio.calibration_seconds if mode.in_room else None,
        listens=mode.in_room,
        by_warden=mode.in_room,
        has_fir_loss=has_fir_loss(mode.settings, mode.simulates),
    )


def has_fir_loss(settings: Settings, is_virtual: bool) -> bool:
    """Whether the transmitters lose power in pyadi-iio's filter. Radios at URIs must be asked if they are virtual."""
    return not is_virtual or settings.bench.profile != "default"


def conditions_of(settings: Settings) -> dict[str, Any]:
    """The settings that a calibration holds for."""
    mode = Mode(settings)
    tuning = (
        "carrier_hz",
        "sample_rate_hz",
        "samples_per_symbol",
        "offset_hz",
        "tx_gain_db",
        "rx_gain_db",
    )
    found = {key: value for key, value in settings.flat().items() if key.startswith("radio.") and key.endswith(tuning)}
    del found["radio.willie.sample_rate_hz"]
    for side in ("tx_gain_db", "rx_gain_db"):
        del found[f"radio.jammer.{side}"]
        if settings.jammer.is_on:
            found[f"radio.jammer.{side}"] = getattr(settings.radio.of("jammer"), side)
    if settings.jammer.is_on and mode.in_room:
        found["jammer.position"] = list(settings.jammer.position or ())
    if mode.is_foreign:
        stream = stream_of(settings)
        found |= {f"willie's stream's {name}": getattr(stream, name) for name in ("sample_rate_hz", "centre_hz")}
    if mode.in_room:
        # A moving room has the same means under any law. A still one has whatever gains it stands at.
        room = settings.room
        names: tuple[str, ...] = (*PAPERS_NODES, "path_loss_exponent", "extra_loss_db", "isolation_db", "echo_db")
        names += () if room.doppler_hz else ("k_factor", "delay_spread_ns")
        names += ("antennas", "reciprocity") if room.antennas == "separate" else ()
        placing = {"doppler_hz > 0": room.doppler_hz > 0} | room.model_dump(mode="json", include=set(names))
        trace = settings.tables.room_trace
        placing |= {f"trace's mean g_{link}": mean for link, mean in trace.means} if trace else {}
        found |= {f"room.{name}": value for name, value in placing.items()}
    found |= {f"air.{name}": value for name, value in mode.flaws.items()}
    return found | ({"air.full_scale": settings.air.full_scale} if mode.flaws.keys() & {"dc", "saturation"} else {})


def _split_hz(mode: Mode, carrier_hz: float) -> int:
    """Towards the signal, unless the radio's range or its table of gains ends there."""
    radio, limits = mode.settings.radio, mode.limits
    split = round(math.copysign(SPLIT * radio.sample_rate_hz / radio.samples_per_symbol, radio.offset_hz))
    moved = carrier_hz + split
    return split if moved in limits.tuning_hz and limits.rx_gain_db(moved) == limits.rx_gain_db(carrier_hz) else -split


def _full_scale(mode: Mode) -> float:
    if mode.is_calibrated:
        return 1.0
    matters = mode.flaws.keys() & {"adc_bits", "dac_bits"} or mode.profile != "ideal"
    return math.sqrt((mode.read if matters else mode.settings).air.full_scale)
