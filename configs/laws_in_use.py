"""The laws that some settings choose: Alice's power rule, the fading, and the powers of the AN and the jammer."""

import functools
import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from configs.arrays import Reals, Table
from configs.building import scenario_of
from configs.detectors import name_of
from configs.laws import fading
from configs.laws.an import (
    AN_LAWS,
    NO_AN,
    AnLaw,
    Pieces,
    PiecewiseUniform,
    RaisedLaw,
    TabulatedLaw,
    gamma_law,
    share_below,
)
from configs.laws.curve import Curve
from configs.laws.distribution import LOG_STEP, Distribution, is_zero, log_step_for
from configs.laws.fading import LINKS, Law
from configs.laws.floor import Floor, Threshold, least_of_noise, noise_pieces
from configs.laws.joint import bands_of, unit_rows
from configs.laws.likelihood import PublicBand, PublicLaws
from configs.laws.power import PAPERS_RULES, RULES, PowerRule
from configs.schema import Settings
from configs.wardens import applying_wardens

WARDEN_POINTS = 2000
# Where the steady part is this many times the scattered one, a gain may rightly seem to stand still.
STEADY_K_FACTOR = 30


def power_rule(settings: Settings) -> PowerRule:
    """For resolved settings."""
    point, tables = settings.model.point(), settings.tables
    if settings.model.scheme in RULES:
        return PowerRule(settings.model.scheme, point.q, point.pa_max)
    assert tables.power and tables.q == point.q, "The power rule has no table for this Q."
    return PowerRule(tables.power, point.q, point.pa_max)


def an_law(settings: Settings) -> AnLaw:
    """Of the AN's power at a warden's antenna, over pb_max g_bw."""
    return gamma_law(settings.an_streams) if settings.bob.has_random_covariance else sent_an_law(settings)


def sent_an_law(settings: Settings) -> AnLaw:
    """Of Pb / pb_max. It differs from `an_law` only under a random covariance."""
    if settings.bob.has_random_covariance:
        return gamma_law(settings.an_streams * settings.bob.antennas)
    law, least = _named_law(settings.bob.an_law, settings.tables.an), settings.model.pb_min / settings.model.pb_max
    return RaisedLaw(law, least) if least and settings.bob.has_an else law


def jammer_law(settings: Settings) -> AnLaw:
    """Of its power over `jammer.power_max`."""
    return _named_law(settings.jammer.law, settings.tables.jammer)


def _named_law(name: str, table: Curve | None) -> PiecewiseUniform | TabulatedLaw:
    if name in AN_LAWS:
        return AN_LAWS[name]
    assert table, f"The law {name} has no table."
    return _tabulated_law(table)


def data_links(settings: Settings) -> tuple[str, ...]:
    """Those that carry data to Bob and to the first warden."""
    return (*LINKS, "jw", "jb") if settings.jammer.is_on else LINKS


def fading_law(settings: Settings, link: str = "ab") -> Law:
    return scenario_of(settings).links[link].law


def has_papers_laws(settings: Settings) -> bool:
    """Whether Alice inverts the channel by a rule of the paper's, under Rayleigh fading and the AN of one antenna."""
    return _has_papers_nodes(settings) and fading_law(settings).is_rayleigh


def _has_papers_nodes(settings: Settings) -> bool:
    return settings.model.scheme in PAPERS_RULES and settings.has_papers_threshold and settings.bob.antennas == 1


def must_fade(settings: Settings) -> bool:
    """Whether the gains are taken to go through the whole of their law, so that a run must hold many fades."""
    law, is_measured = fading_law(settings), scenario_of(settings).measures_gains
    if settings.room.trace:
        return False
    return law.is_rayleigh or (is_measured and law.name == "rician" and law.k_factor < STEADY_K_FACTOR)


def joint_links(settings: Settings) -> tuple[str, ...]:
    """The links that fade together, because they take their gains from one row of a trace."""
    trace = settings.tables.trace if fading_law(settings).name == "trace" else None
    return trace.links if trace and len(trace.links) > 1 else ()


def unit_gain(settings: Settings, link: str) -> Distribution:
    """The law of a link's power gain over its mean."""
    law, tables = fading_law(settings, link), settings.tables
    if tables.room_trace and link in tables.room_trace.gains.links:
        return Distribution.of(tables.room_trace.gains.of(link))
    if link == "bw" and settings.bob.antennas > 1:  # The mean of so many Rayleigh gains.
        return _built_in_gain(Law("nakagami", parameters=(("m", settings.bob.antennas),)))
    if law.name in fading.GAUSSIAN:
        return Distribution.of(1.0) if law.name == "static" else rician_gain(law.k_factor)
    if law.quantile:
        return _built_in_gain(law)
    if law.name == "trace":
        assert tables.trace, "The trace has not been read."
        return Distribution.of(tables.trace.of(link))
    assert tables.fading, "The fading law has no table."
    return _tabulated_gain(tables.fading)


@functools.lru_cache(16)
def rician_gain(k_factor: float) -> Distribution:
    """A power gain of mean 1. A K-factor of 0 is Rayleigh."""
    return Distribution.of_quantile(partial(fading.rice, k_factor=k_factor) if k_factor else fading.rayleigh)


@functools.lru_cache(16)
def _built_in_gain(law: Law) -> Distribution:
    assert law.quantile
    return Distribution.of_quantile(law.quantile)


@functools.lru_cache(16)
def _tabulated_gain(curve: Curve) -> Distribution:
    return Distribution.of_quantile(curve.quantile)


_tabulated_law = functools.lru_cache(16)(TabulatedLaw)


def least_g_bw(settings: Settings) -> float:
    """A floor under g_bw. A gain of 0 is raised to it, so that the AN at Willie is not lost in rounding."""
    model = settings.model
    return 1e-9 * max(model.mean_gain("bw"), model.noise_w / model.pb_max)


def trace_rows(settings: Settings) -> Table:
    """`g_ab` and the rest, row by row, at the settings' means."""
    assert settings.tables.trace, "The trace has not been read."
    rows = {
        f"g_{link}": settings.model.mean_gain(link) * unit for link, unit in unit_rows(settings.tables.trace).items()
    }
    if settings.air.g_bw is not None:
        return rows | {"g_bw": np.full_like(rows["g_bw"], settings.air.g_bw)}
    return rows | {"g_bw": np.maximum(rows["g_bw"], least_g_bw(settings))}


@dataclass(frozen=True)
class Powers:
    """The laws of Alice's powers, over the slots in which she may send. `gains` has each link's, taken as independent.

    If she all but never may, they are those at the nearest gain at which she would.
    """

    rule: PowerRule
    gains: dict[str, Distribution]

    @classmethod
    def of(cls, settings: Settings, unit_gains: dict[str, Distribution] | None = None) -> "Powers":
        """With the settings' mean gains, and their fading unless `unit_gains` gives another."""
        gains = {}
        for link in data_links(settings):
            unit = unit_gains.get(link, unit_gains["aw"]) if unit_gains else unit_gain(settings, link)
            gains[link] = Distribution(unit.values * settings.mean_gain(link), unit.weights)
        gains["bw"] = Distribution(np.maximum(gains["bw"].values, least_g_bw(settings)), gains["bw"].weights)
        if settings.air.g_bw is not None:
            gains["bw"] = Distribution.of(settings.air.g_bw)
        return cls(power_rule(settings), gains)

    @property
    def p_c(self) -> float:
        return min(float(self.gains["ab"].weights @ (self._pa > 0)), 1.0)

    @cached_property
    def sent(self) -> Distribution:
        g_ab = self._given_she_sends
        return Distribution.of(self.rule.power(g_ab.values), g_ab.weights)

    @cached_property
    def at_bob(self) -> Distribution:
        """The law of her power as it reaches Bob. Where the gain is 0, that power is 0 too."""
        g_ab = self._given_she_sends
        return Distribution.of(self.rule.power(g_ab.values) * g_ab.values * ~is_zero(g_ab.values), g_ab.weights)

    def at_willie(self, n: float) -> Distribution:
        """The law of her power as it reaches Willie, in steps as fine as n samples can resolve."""
        return self.sent.times(self.gains["aw"], log_step_for(n))

    @cached_property
    def _pa(self) -> Reals:
        return self.rule.power(self.gains["ab"].values)

    @cached_property
    def _given_she_sends(self) -> Distribution:
        """The law of g_ab."""
        g_ab, sends = self.gains["ab"], self._pa > 0
        if sends.any():
            return Distribution(g_ab.values[sends], g_ab.weights[sends] / g_ab.weights[sends].sum())
        further = g_ab.mean * np.exp(np.outer(np.arange(0, 100, 0.002), [1, -1])).ravel()
        return Distribution.of(further[np.argmax(self.rule.power(further) > 0)])


def jamming(settings: Settings, gain: Distribution, n: float) -> Distribution:
    """The law of the jammer's power at the end of a link with this `gain`, on a grid."""
    law, step = jammer_law(settings), _floor_step(n)
    below = law.smooth.share_below if law.smooth else partial(share_below, law.pieces)
    sent = Distribution.of_shares(below, 1.0, step)
    if gain.values[0] == gain.values[-1]:
        return sent.scaled(settings.jammer.power_max * gain.mean)
    floored = Distribution(np.maximum(gain.values, 1e-6 * gain.mean), gain.weights)
    return sent.scaled(settings.jammer.power_max).times(floored, step)


def floor_at_willie(settings: Settings, powers: Powers, n: float) -> Floor:
    """In steps as fine as n samples can resolve."""
    parts = [jamming(settings, powers.gains["jw"], n)] if settings.jammer.is_on else []
    if settings.model.noise_uncertainty_db:
        pieces = noise_pieces(settings.model.noise_w, settings.model.noise_uncertainty_db)
        parts.append(Distribution.of_shares(partial(share_below, pieces), pieces[-1][1], _floor_step(n)))
    widest_first = sorted(parts, key=lambda part: -part.mean)
    return Floor(least_noise(settings), functools.reduce(Distribution.plus, widest_first) if parts else None)


def floor_pieces(settings: Settings, powers: Powers, count: int) -> Pieces:
    """The floor's excess as so many uniform pieces, which hold less and less of it toward its ends."""
    if not (excess := floor_at_willie(settings, powers, settings.frame.n).excess):
        return AN_LAWS[NO_AN].pieces
    shares = (1 - 1e-6) * np.sin(np.linspace(0, math.pi / 2, count + 1)) ** 2
    levels = excess.quantile(shares)
    return PiecewiseUniform.of(levels[:-1], levels[1:], np.diff(shares)).pieces


def least_noise(settings: Settings) -> float:
    """At Willie."""
    return least_of_noise(settings.model.noise_w, settings.model.noise_uncertainty_db)


def _floor_step(n: float) -> float:
    """With T known exactly, the grid's step is the error of xi."""
    return LOG_STEP / 4 if math.isinf(n) else log_step_for(n)


@functools.lru_cache(32)
def usual_threshold(settings: Settings, n: float) -> Threshold:
    """Willie's, by the public laws. It lies above the AN, by what would be his best threshold if there were none."""
    model = settings.model
    if settings.has_papers_threshold:
        return Threshold(model.pb_max, model.noise_w, model.noise_w)
    powers = Powers.of(settings)
    return Threshold(settings.most_an, floor_at_willie(settings, powers, n).best_threshold(powers.at_willie(n), n), 0.0)


def public_laws(settings: Settings, unit_gains: dict[str, Distribution] | None = None) -> PublicLaws:
    """What Willie may know: the laws, and no gain of any slot.

    Where the gains' law is unknown, he takes it for Rayleigh, unless `unit_gains` has a better guess.
    """
    law, is_unknown = an_law(settings), scenario_of(settings).measures_gains
    if has_papers_laws(settings) or (is_unknown and not unit_gains and _has_papers_nodes(settings)):
        return PublicLaws(law.pieces, smooth=law.smooth)
    n = settings.frame.n
    if not settings.has_papers_threshold:  # The room's law is a better guess here, where he knows none of the gains.
        return _with_floor(settings, Powers.of(settings, unit_gains), n)
    guess = (unit_gains or dict.fromkeys(LINKS, rician_gain(0.0))) if is_unknown else None
    powers = Powers.of(settings, guess)
    if not (joint_links(settings) and powers.p_c and (trace := settings.tables.trace)):
        return PublicLaws(law.pieces, *_for_warden(powers.at_willie(n)), smooth=law.smooth)
    rows, sends = trace_rows(settings), settings.model.p
    bands = bands_of(rows["g_bw"], rows["g_aw"], powers.rule.power(rows["g_ab"]), sends, len(trace.of("ab")), n)
    told = (
        PublicBand(band.least_g_bw, math.log(band.sent_share / band.silent_share + 1e-9), *_for_warden(band.at_willie))
        for band in bands
    )
    return PublicLaws(law.pieces, bands=tuple(told), smooth=law.smooth)


def _with_floor(settings: Settings, powers: Powers, n: int) -> PublicLaws:
    floor, threshold, an = floor_at_willie(settings, powers, n), usual_threshold(settings, n), an_law(settings).pieces
    sent = floor.beneath(powers.at_willie(n))
    if not (silent := floor.excess):
        return PublicLaws(an, *_for_warden(sent), own_threshold=threshold)
    grid = np.union1d(_for_warden(silent)[0], _for_warden(sent)[0])
    with_her, without = (tuple(each.exceeds(grid).tolist()) for each in (sent, silent))
    return PublicLaws(
        an, tuple(grid.tolist()), with_her, floor_above=without, least_noise=floor.least, own_threshold=threshold
    )


def _for_warden(hers: Distribution) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """A law as a table for Willie: a grid of Alice's powers, and the share of her slots above each."""
    low, high = hers.quantile([1e-7, 1 - 1e-7])
    powers = np.append(0, np.geomspace(0.998 * low, 1.002 * high, WARDEN_POINTS))
    return tuple(powers.tolist()), tuple(hers.exceeds(powers).tolist())


def greatest_power(settings: Settings) -> float:
    """The most that Alice's rule gives at any gain."""
    rule = power_rule(settings)
    if isinstance(rule.rule, Curve):
        return max(rule.rule.y)
    return min(rule.q, rule.pa_max) if rule.rule == "fixed" else rule.pa_max


def typical_power(settings: Settings) -> float:
    """Alice's power at the mean gain, under the paper's rules. Under any other, her median power."""
    if settings.model.scheme in PAPERS_RULES:
        return settings.model.point().q / settings.model.mean_gain("ab")
    return float(Powers.of(settings).sent.quantile(0.5))


def trust_of(settings: Settings) -> float:
    """The share of her pilot's fading that Alice follows. A calibration gives it a number, unless it is all."""
    trust = settings.alice.trust
    return trust if trust != "auto" and scenario_of(settings).measures_gains else 1.0


def has_memory(settings: Settings) -> bool:
    """Whether one slot's gains may tell of the next one's."""
    scenario, law = scenario_of(settings), fading_law(settings)
    if law.name == "trace" and settings.tables.trace:
        return settings.tables.trace.has_memory
    return law.name == "doppler" or any(path.doppler_hz for path in scenario.paths)


def pilots_age(settings: Settings) -> bool:
    """Whether gains that have memory move between a pilot and its data. A trace gives both the same."""
    return fading_law(settings).name != "trace"


def needed_wardens(settings: Settings, gains_move: bool = False) -> tuple[str, ...]:
    """All that are listed or apply. `gains_move` says that a run's own pilots showed memory."""
    scenario = scenario_of(settings)
    within_slot = applying_wardens(settings, scenario.leaks, bool(scenario.radios))
    across_slots = []
    if gains_move or has_memory(settings):
        across_slots = [
            *(["newest-pilot"] if pilots_age(settings) and settings.bob.has_an else []),
            "memory",
            "learned",
        ]
    if not settings.has_papers_threshold and (across_slots or scenario.radios):
        across_slots += ["floor-tracking", "learned"]
    needed = dict.fromkeys(("radiometer", *settings.willie.detectors, *within_slot, *across_slots))
    return tuple(sorted(needed, key=lambda entry: entry == "learned"))  # He combines the others.


def wardens_beyond_t(settings: Settings) -> list[str]:
    """The names of those that need more than one slot's T, which is all that theory and Monte Carlo have."""
    beyond = (entry for entry in needed_wardens(settings) if entry not in ("radiometer", "likelihood"))
    together = ["joint"] if len(scenario_of(settings).taking("listens")) > 1 else []
    return [*(name_of(entry, settings.willie.detectors) for entry in beyond), *together]
