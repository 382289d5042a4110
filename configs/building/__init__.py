"""From settings to a `Scenario`. Only this package asks whether a run is in a room, on the loopback, or played back."""

import functools

from configs import wardens
from configs.building.channel import bursts_of, interference_of, links_of, paths_of, with_antennas
from configs.building.columns import columns_of
from configs.building.mode import Member, Mode
from configs.building.radios import interference_unit, radio_of, simulation_of, sounding_of
from configs.geometry import CancellerFormat, RawFormat
from configs.names import PAPERS_NODES
from configs.scenario import Node, Scenario, Slots, Stream
from configs.schema import Settings

__all__ = ["COVER", "build", "described", "scenario_of"]
NOISES = {"answers": "noise_a", "leads": "noise_b", "listens": "noise_w"}
# The cover's power over pb_max: a tenth of the AN's mean. If it followed Pb, it would give Pb away.
COVER = 0.05
# The same for the narrow cover over the carrier.
CARRIER_COVER = 0.25


def scenario_of(settings: Settings) -> Scenario:
    """The one that a stored run's settings came with, or else the one that they describe."""
    return settings.stored_scenario or build(settings)


@functools.lru_cache(32)
def build(settings: Settings) -> Scenario:
    """It takes any settings: `refusals` says which cannot be run."""
    mode = Mode(settings)
    read, frame, leaks = mode.read, mode.frame, _leaks(mode)
    running = wardens.running_wardens(settings, leaks, mode.is_streamed)
    cast = {member.name: _node(mode, member, running) for member in mode.cast}
    nodes = {name: node for name, node in cast.items() if name not in mode.absent}
    is_adaptive = read.bob.receiver == "adaptive" or (read.bob.receiver == "auto" and mode.is_streamed)
    listeners = [name for name, node in cast.items() if node.turn == "listens"]
    return Scenario(
        nodes=nodes,
        links=links_of(mode),
        medium=_stream(mode, cast) if mode.is_streamed else Slots(unshaped_an=settings.leak.unshaped_an),
        paths=with_antennas(tuple(paths_of(mode)), nodes) if mode.is_streamed else (),
        interference=interference_of(read.air, interference_unit(mode)) if mode.simulates else None,
        bursts=bursts_of(mode) if mode.in_room else None,
        sounding=sounding_of(mode) if mode.is_calibrated else None,
        frame=frame,
        sample_rate_hz=settings.radio.sample_rate_hz,
        lead=mode.lead,
        least_lead=mode.least_lead,
        pilot_age=mode.lead + (frame.pilot_to_data if settings.radio.fading == "none" else 0.5),
        passes=(("alice", "bob"), *((name, name) for name in listeners)) if mode.emulates else (),
        fills_band=mode.fills_band,
        canceller=CancellerFormat.of(read.bob, mode.fills_band) if is_adaptive else None,
        measures_gains=mode.in_room,
        has_referee=mode.in_room and (not mode.absent or settings.jammer.is_on),
        leaks=leaks,
        wardens=running,
        columns=columns_of(mode, nodes),
        description=described(settings, mode.simulates),
        read=tuple(sorted(mode.keys)),  # Last, when all has been read.
    )


def described(settings: Settings, is_virtual: bool) -> str:
    """What carries the samples, in words. Whether radios at URIs are virtual is known only once they are asked."""
    mode = Mode(settings)
    if not mode.is_calibrated:
        return "the simulated loopback" + (", with impairments" if mode.is_streamed else "")
    radios = f"virtual {mode.limits.model.removeprefix('ADALM-')}s" if is_virtual else f"{mode.limits.model}s"
    if mode.in_room:
        radios += " in a virtual room" if is_virtual else " in a room"
    if mode.is_foreign:
        radios += ", with Willie behind GNU Radio"
    return f"the simulated loopback, with {radios}" if mode.is_loopback else radios


def _leaks(mode: Mode) -> tuple[str, ...]:
    on = [name for name, _ in mode.settings.leak if mode.carries.get(name, True) and getattr(mode.read.leak, name)]
    is_plain = mode.settings.alice.waveform == "plain-qpsk"
    return (*(f"leak.{name}" for name in on), *([wardens.PLAIN_WAVEFORM] if is_plain else []))


def _node(mode: Mode, member: Member, running: tuple[str, ...]) -> Node:
    read, is_warden = mode.read, member.program == "willie"
    hearing = wardens.hearing_for(mode.settings, running, mode.is_streamed) if is_warden else wardens.Hearing()
    centre = mode.settings.radio.offset_hz / mode.settings.radio.sample_rate_hz
    tracks = is_warden and mode.in_room and read.willie.tracking
    predictor = read.alice.predictor if member.program == "alice" and mode.pilot_ages else "none"
    if member.program == "alice" and mode.in_room:
        mode.keys.add("alice.trust")
    # In a room the warden's noise is the unit of power, and the radios set all else.
    is_given = not mode.in_room or member.turn == "listens"
    is_heard = mode.is_streamed and member.name not in mode.absent
    return Node(
        program=member.program,
        turn=member.turn,
        prefix="" if member.name in PAPERS_NODES else f"{member.name}_",
        noise=getattr(read.model, NOISES[member.turn]) if is_given else None,
        phi=0.0 if member.turn != "leads" else read.model.phi if is_given else None,
        noise_uncertainty_db=read.model.noise_uncertainty_db if is_warden else 0.0,
        antennas=hearing.antennas,
        an_antennas=read.bob.antennas if member.turn == "leads" else 1,
        samples_per_symbol=hearing.samples_per_symbol,
        raw=RawFormat(mode.frame.slot, mode.frame.samples_per_symbol, centre) if hearing.raw else None,
        predicts=tracks or predictor == "linear" or (predictor == "auto" and mode.in_room),
        newest_pilot=tracks,
        position=member.position,
        radio=radio_of(mode, member) if is_heard else None,
    )


def _stream(mode: Mode, cast: dict[str, Node]) -> Stream:
    simulation = simulation_of(mode, cast) if mode.simulates else None
    return Stream(
        offset_hz=mode.read.radio.offset_hz,
        dithers=not mode.settings.leak.rounding,
        cancels_image=mode.cures("image"),
        cancels_carrier=mode.cures("carrier"),
        cover=COVER * mode.settings.model.pb_max if mode.cures("uncovered") else 0.0,
        tilts=mode.cures("tilt"),
        hides_probes=mode.cures("probes"),
        hides_idle=mode.cures("idle"),
        carrier_cover=CARRIER_COVER * mode.settings.most_an if mode.cures("idle") else 0.0,
        absent=("alice",) if mode.settings.alice.absent else (),
        is_watched=mode.settings.willie.strongest,
        pilots_to_the_end=any(node.newest_pilot for node in cast.values()),
        simulation=simulation if mode.is_loopback else None,
        bench=simulation if mode.starts_bench else None,
    )
