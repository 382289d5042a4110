"""What the link to Bob should give, slot by slot and with no samples: in a room, or by Monte Carlo elsewhere."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from analysis import montecarlo
from analysis.metrics.room_gains import followed_share
from analysis.theory.delivery import SinrLaw
from analysis.theory.room import RoomTheory
from configs.arrays import Reals, Table
from configs.building import scenario_of
from configs.laws.doppler import fastest_shift
from configs.laws.fading import scattered_correlation
from configs.laws_in_use import data_links, trust_of
from configs.names import ends_of
from configs.scenario import Bursts, Draw
from configs.schema import Settings
from nodes.programs.predictor import GainPredictor, trusted
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import map_model

# The channel's modules load Numba, which a command that rehearses no room does not wait for.
if TYPE_CHECKING:
    from nodes.channel.paths import Channel

# Within these bounds on its slots, a rehearsal ends after this many periods of the Doppler shift.
LEAST_SLOTS, MOST_SLOTS, MOST_PERIODS = 2000, 40_000, 2000
# Neighbouring slots are alike, so the law of the SINR takes one in so many.
THINNED = 8


def sinr_law(calibration: Calibration | None) -> SinrLaw:
    """With Alice's errors, which theory leaves out. A room needs its `calibration`."""
    room: Table = {}

    def below(settings: Settings) -> Callable[[Reals], Reals]:
        if not (calibration and scenario_of(settings).measures_gains):
            return _by_monte_carlo(settings)
        if not room:  # They are the same at any Q.
            room.update({name: each[::THINNED] for name, each in rehearsed_gains(settings, calibration).items()})
        return RoomTheory(settings, math.inf, room, carrier_error_hz=calibration.carrier_error_hz or 0).true_sinr_below

    return below


def _by_monte_carlo(settings: Settings) -> Callable[[Reals], Reals]:
    drawn = settings.replace({"run.seed": 0, "run.slots": montecarlo.CHUNK, "model.transmit_probability": 1.0})
    rows = next(montecarlo.simulate(drawn, math.inf))
    sinr = np.sort(rows["sinr"][rows["sent"]])
    return lambda levels: (np.searchsorted(sinr, levels) + 1) / (len(sinr) + 1)


def rehearsed_gains(settings: Settings, calibration: Calibration, quicker: float = 1.0) -> Table:
    """The room's gains and bursts, and what Alice's own predictor makes of them. The room may move `quicker`.

    They are as `RoomTheory` takes them, with the true g_ab.
    """
    point, scenario, rng = settings.model.point(), scenario_of(settings), np.random.default_rng(0)
    channel, path = _channel_of(settings, calibration, quicker), scenario.path("ab")
    turns = quicker * path.doppler_hz * scenario.frame_seconds * max(fastest_shift(path.spectrum) / 4, 1)
    count = int(np.clip(MOST_PERIODS / turns, LEAST_SLOTS, MOST_SLOTS)) if turns else MOST_SLOTS
    pilots = np.arange(count, dtype=float) * scenario.frame_seconds
    data = pilots + scenario.pilot_age * scenario.frame_seconds

    def gain(link: str, times: Reals) -> Reals:
        """At the mean that a calibration would give it."""
        gains = channel.power_gain(*ends_of(link), times, settings.radio.offset_hz, 0.0)
        return np.asarray(gains / gains.mean() * settings.mean_gain("ab" if link == "ba" else link))

    gains = {f"g_{link}": gain(link, data) for link in _fading_links(settings)} | {
        "g_bb": np.full(count, point.lambda_bb)
    }
    scales, symbol_s = map_model(calibration, settings).scales, scenario.frame_seconds / scenario.frame.symbols
    others = {}
    for role, starts, symbols in (
        ("alice", pilots, settings.frame.pilot),
        ("bob", data, settings.frame.n),
        ("willie", data, settings.frame.n),
    ):
        others[role] = scales[role].receive ** 2 * _bursts_at(calibration, role, starts, symbols * symbol_s)
    spread = np.sqrt((point.noise_a + others["alice"]) / (2 * settings.bob.pilot_power * settings.frame.pilot))
    believed = np.abs(np.sqrt(gain("ba", pilots)) + spread * rng.normal(size=2 * count).view(complex)) ** 2
    if scenario.nodes["alice"].predicts:
        believed = GainPredictor(scenario.pilot_age).predict(believed)
    believed = trusted(believed, point.lambda_ab, trust_of(settings))
    return gains | {"others_bob": others["bob"], "others_willie": others["willie"], "believed": believed}


def _fading_links(settings: Settings) -> list[str]:
    return [link for link in data_links(settings) if link != "bb"]


def _channel_of(settings: Settings, calibration: Calibration, quicker: float) -> "Channel":
    """The paths between the antennas, as reciprocal as the calibration found them."""
    from nodes.channel.paths import Channel

    scenario, paths = scenario_of(settings), []
    for index, link in enumerate(_fading_links(settings)):
        path = scenario.path(link)
        if link == "ab":
            followed = followed_share(path, math.nan if calibration.reciprocity is None else calibration.reciprocity)
            path = replace(path, reciprocity=1.0 if followed == 1 else scattered_correlation(followed, path.k_factor))
        paths.append(
            replace(path, doppler_hz=quicker * path.doppler_hz, draw=Draw("", index, 3) if index < 3 else Draw(link))
        )
    return Channel(paths, "0", 0.0, settings.tables.room_trace, centre_hz=settings.radio.offset_hz)


def _bursts_at(calibration: Calibration, role: str, starts: Reals, seconds: float) -> Reals:
    """The mean power of others' bursts at one radio's converter, in stretches of this length. Shapes: (slots,)."""
    from nodes.channel.bursts import BurstTimes

    if not (busy := calibration.busy.get(role)):
        return np.zeros(len(starts))
    return busy.power * BurstTimes(Bursts(busy.share, busy.seconds, busy.over_noise), "0").share_of(starts, seconds)
