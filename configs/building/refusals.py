"""Settings that are each in range, and cannot hold together."""

import math
from collections.abc import Iterator
from typing import Literal

from configs import coding
from configs.addresses import OWN_HOST, host_and_port
from configs.building import build
from configs.building.medium_refusals import STREAMED_N, medium_problems
from configs.building.mode import Mode
from configs.detectors import BUILT_IN, PREFIX, column_of, name_of
from configs.errors import BadInput
from configs.names import WARDENS
from configs.plugins import files_of
from configs.scenario import Scenario
from configs.schema import FrameSettings, NetworkSettings, Settings
from configs.wardens import hearing_for, why_unable

MAX_BATCH_SAMPLES = 1 << 22
OF_AN = ("an_guard", "unshaped_an", "scaled_pilot", "repeated_an")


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
    yield from medium_problems(mode, scenario)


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
