"""What lies between the nodes: the model's links, and the paths between their radios."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from configs.building.mode import Member, Mode
from configs.laws import fading
from configs.laws.doppler import REFERENCE_HZ
from configs.laws.fading import Law
from configs.names import further_antennas, link_between
from configs.radios import pluto
from configs.room import in_space
from configs.scenario import Bursts, Draw, Interference, Link, Node, Path
from configs.schema import AirSettings

# The paper's links and paths share one random stream each, in these orders. Seeds and calibrations rest on that.
PAPERS_LINKS = ("ab", "aw", "bw", "bb", "ba")
PAPERS_PATHS = (("alice", "bob"), ("alice", "willie"), ("bob", "willie"), ("alice", "alice"), ("bob", "bob"))


def links_of(mode: Mode) -> dict[str, Link]:
    """From each sender to all who hear whole slots, and from the leader to those who answer his pilots."""
    air, links = mode.read.air, {}
    for sender, ear in itertools.product(mode.cast, repeat=2):
        is_reverse = (sender.turn, ear.turn) == ("leads", "answers")
        if sender.turn == "listens" or (ear.turn == "answers" and not is_reverse):
            continue
        name = _name(sender, ear)
        links[name] = Link(
            sender=sender.name,
            ear=ear.name,
            mean_gain=_mean_gain(mode, sender, ear),
            law=_law(mode, sender is ear),
            draw=Draw("gains", PAPERS_LINKS.index(name), 5) if name in PAPERS_LINKS else Draw(name),
            held=air.g_bw if name.startswith("bw") else None,
            reverse_of=_name(ear, sender) if is_reverse else None,
            reciprocity=air.reciprocity if is_reverse else 1.0,
        )
    return links


def paths_of(mode: Mode) -> Iterator[Path]:
    """Between each two radios, and from each that transmits to itself."""
    for a, b in itertools.combinations_with_replacement(mode.cast, 2):
        ends, delay = (a.name, b.name), 0.0 if a is b else mode.delay
        draw = Draw("", PAPERS_PATHS.index(ends), 5) if ends in PAPERS_PATHS else Draw("_".join(ends))
        if mode.is_calibrated and not mode.in_room:  # Cables, which also bring a listener whatever he might send.
            yield Path(ends=ends, gain=10 ** (-pluto.NOMINAL_LOSS_DB / 10), delay_samples=delay)
        elif a.turn == b.turn == "listens":
            continue
        elif mode.in_room:
            yield _in_room(mode, a, b, draw)
        elif mode.emulates or a.turn == b.turn == "answers":
            yield Path(ends=ends, gain=1.0, delay_samples=delay)
        elif mode.law == "doppler":
            gain, doppler_hz = _mean_gain(mode, a, b), mode.read.air.doppler / mode.frame_seconds
            yield Path(ends=ends, gain=gain, delay_samples=delay, k_factor=0.0, doppler_hz=doppler_hz, draw=draw)
        else:
            yield Path(ends=ends, gain=_mean_gain(mode, a, b), delay_samples=delay)


def with_antennas(paths: tuple[Path, ...], nodes: dict[str, Node]) -> tuple[Path, ...]:
    """Each further antenna of a node has the paths that its first has, with fades of its own."""
    further = []
    for name, node in nodes.items():
        for antenna, path in itertools.product(further_antennas(name, node.antennas), paths):
            if name in path.ends and path.draw:
                other = path.ends[path.ends[0] == name]
                further.append(replace(path, ends=(other, antenna), traced=None, draw=Draw(f"{other}_{antenna}")))
    return (*paths, *further)


def interference_of(air: AirSettings, unit: float = 1.0) -> Interference | None:
    """`unit` is the power of a sample that `air.interference_power` counts as 1."""
    if not air.interference:
        return None
    form = None if air.interference_format == "auto" else air.interference_format
    return Interference(air.interference, form, unit * air.interference_power)


def bursts_of(mode: Mode) -> Bursts | None:
    room = mode.read.room
    return Bursts(room.busy_share, room.burst_ms / 1e3, 10 ** (room.burst_db / 10)) if room.busy_share else None


def _name(sender: Member, ear: Member) -> str:
    return link_between(sender.name, ear.name)


def _mean_gain(mode: Mode, *ends: Member) -> float:
    """It is the same in both directions, and is named for the one that carries data."""
    name = _name(*sorted(ends, key=lambda end: ("answers", "leads", "listens").index(end.turn)))[:2]
    is_overruled = (name in ("bb", "jb") and mode.in_room) or (name == "bw" and mode.settings.air.g_bw is not None)
    return (mode.settings if is_overruled else mode.read).mean_gain(name)


def _law(mode: Mode, is_own_leakage: bool) -> Law:
    room, air = mode.read.room, mode.read.air
    if mode.in_room:
        k_factor = room.leakage_k_factor if is_own_leakage else room.k_factor
        return Law("rician", k_factor=k_factor) if room.doppler_hz else Law("static")
    if mode.law == "trace":
        mode.keys |= {"air.trace", "air.trace_unit"}  # The trace is read with the user's other files.
    return Law(
        mode.law,
        k_factor=air.k_factor if mode.law == "rician" else 0.0,
        doppler=air.doppler if mode.law == "doppler" else 0.0,
        parameters=tuple((name, getattr(air, name)) for name in fading.parameters_of(mode.law)),
    )


def _in_room(mode: Mode, a: Member, b: Member, draw: Draw) -> Path:
    room, carrier_hz = mode.read.room, mode.read.radio.carrier_hz
    metres = math.dist(*(in_space(member.position or (0.0, 0.0)) for member in (a, b)))
    link, trace = _name(a, b), mode.settings.tables.room_trace if room.trace else None
    if room.trace:
        mode.keys.add("air.trace_unit")  # The trace is read with the user's other files.
    measured = dict(trace.means) if trace else {}
    return Path(
        ends=(a.name, b.name),
        gain=room.leakage_gain if a is b else measured.get(link) or room.path_gain(metres, carrier_hz),
        metres=metres,
        k_factor=room.leakage_k_factor if a is b else room.k_factor,
        doppler_hz=room.doppler_hz * (carrier_hz / REFERENCE_HZ if room.spectrum == "indoor" else 1),
        spectrum=room.spectrum,
        delay_spread_ns=0.0 if a is b else room.delay_spread_ns,
        reciprocity=room.correlation(carrier_hz) if link == "ab" else 1.0,
        traced=link if trace and link in trace.gains.links else None,
        draw=draw,
    )
