"""What a run should measure, and how long it must be. In a moving room that takes a quick rehearsal, slot by slot."""

import math
from typing import NamedTuple

import numpy as np

from analysis.metrics import counts
from analysis.metrics.correlation import Correlation
from analysis.scoring.verdict import compare, slots_needed
from analysis.theory.conditional import GivenGains
from analysis.theory.outage import needed_sinr
from analysis.theory.prediction import Prediction
from analysis.theory.select import predict
from configs.arrays import Reals
from configs.building import scenario_of
from configs.laws_in_use import an_law, must_fade, power_rule
from configs.schema import Settings
from nodes.channel.clarke import Scatterers
from nodes.programs.predictor import GainPredictor

# A rehearsal has at most this many slots, and ends early after this many periods of the Doppler shift.
MOST_SLOTS, MOST_PERIODS = 40_000, 2000
# With fewer periods than this in a slot, those slots would hold too few fades to give intervals.
SLOWEST_PACE = 0.008


class Forecast(NamedTuple):
    """`inverted_share` is of Alice's slots within 1 dB of Q, or NaN with no room. `slots` would give a verdict."""

    xi: float
    outage: float
    p_c: float
    inverted_share: float
    slots: float


def forecast(settings: Settings) -> Forecast:
    """For resolved settings that hold the calibrated values."""
    theory = predict(settings, settings.frame.n)
    ideal, slots = theory.metrics(), _independent_slots(theory)
    scenario = scenario_of(settings)
    if not (scenario.measures_gains and scenario.path("ab").doppler_hz):
        return Forecast(ideal["xi"], ideal["outage"], ideal["p_c"], 1.0 if scenario.measures_gains else math.nan, slots)
    pace = scenario.path("ab").doppler_hz * scenario.frame_seconds
    rehearsal = Rehearsal(settings, pace)
    # Theory gives the figures for a fresh pilot exactly. Only what its age does to them is drawn.
    aged, fresh = (rehearsal.theory_given(g_ab) for g_ab in (rehearsal.foretold, rehearsal.gains["g_ab"]))
    xi = ideal["xi"] + sum(aged.errors()) - sum(fresh.errors())
    p_c = min(max(ideal["p_c"] + aged.p_c() - fresh.p_c(), 0.0), 1.0)
    landed_db, quickened = rehearsal.landed_db(), max(pace, SLOWEST_PACE)
    if must_fade(settings):
        quick = rehearsal if quickened == pace else Rehearsal(settings, quickened)
        slots = max(slots, quick.slots_needed() * quickened / pace)
    if power_rule(settings).lands_at_q:
        outage = _outage(theory, landed_db)
    else:
        outage = min(max(ideal["outage"] + aged.metrics()["outage"] - fresh.metrics()["outage"], 0.0), 1.0)
    return Forecast(xi, outage, p_c, float(np.mean(np.abs(landed_db) <= 1)), slots)


class Rehearsal:
    """The room's gains and Alice's own predictor, with no samples. `pace` is the Doppler shift in cycles a slot."""

    def __init__(self, settings: Settings, pace: float) -> None:
        self._settings, self._point, self._rng = settings, settings.model.point(), np.random.default_rng(0)
        scenario = scenario_of(settings)
        scatterers, age, k_factor = Scatterers(self._rng, 3), scenario.pilot_age, scenario.path("ab").k_factor
        slots = np.arange(max(int(min(MOST_SLOTS, MOST_PERIODS / pace)), 2000))

        def gain(index: int, later: float) -> np.ndarray:
            return np.asarray(
                (math.sqrt(k_factor) + scatterers.at(index, (slots + later) * pace)) / math.sqrt(k_factor + 1)
            )

        self.gains = {
            f"g_{link}": getattr(self._point, f"lambda_{link}") * np.abs(gain(index, age)) ** 2
            for index, link in enumerate(("ab", "aw", "bw"))
        } | {"g_bb": np.full(len(slots), self._point.lambda_bb)}
        noise = self._point.noise_a / (settings.bob.pilot_power * settings.frame.pilot)
        error = self._rng.normal(0, math.sqrt(noise / 2), 2 * len(slots)).view(complex)
        estimates = np.abs(math.sqrt(self._point.lambda_ab) * gain(0, 0) + error) ** 2
        self.foretold = GainPredictor(age).predict(estimates) if scenario.nodes["alice"].predicts else estimates
        self._pa = power_rule(settings).power(self.foretold)
        self._may_send = self._pa > 0

    def theory_given(self, g_ab: Reals) -> Prediction:
        """Theory for the rehearsed gains, where Alice believes her gain to be `g_ab`."""
        return GivenGains(self._settings, self._settings.frame.n, self.gains, "", believed=g_ab)

    def landed_db(self) -> Reals:
        """How far from Q she would land, in each slot in which she may send, or in any if there is none."""
        pa = self._pa if self._may_send.any() else self._point.q / self.foretold
        return np.asarray(10 * np.log10((pa * self.gains["g_ab"])[pa > 0] / self._point.q))

    def slots_needed(self) -> float:
        """For every interval to reach half the margin, as a run's own note counts them."""
        settings, point, gains, count = self._settings, self._point, self.gains, len(self.foretold)
        sent = self._may_send & (self._rng.random(count) < point.transmit_probability)
        pa, pb = (
            sent * self._pa,
            point.pb_max * an_law(settings).quantile(self._rng.random(count)),
        )
        rows = {
            "sent": sent,
            "truncated": ~self._may_send,
            "alarm": pa * gains["g_aw"] + pb * gains["g_bw"] > point.pb_max * gains["g_bw"],
            "decoded": pa * gains["g_ab"] >= needed_sinr(point.rate) * (point.noise_b + point.phi * pb * gains["g_bb"]),
        }
        correlation = Correlation.of_gains([gains["g_ab"], gains["g_bw"]], must_fade(settings))
        measured = counts.estimates(counts.count(rows), 1.0, counts.design_effects(rows, correlation))
        widest = np.nanmax([estimate.high - estimate.low for estimate in measured.values()])
        return max(count * float(widest / settings.run.margin) ** 2, 1.5 * correlation.least_slots)


def _outage(theory: Prediction, landed_db: Reals) -> float:
    if theory.settings.alice.muted:
        return 1.0
    levels, shares = np.unique(np.round(4 * np.clip(landed_db, -30, 10)) / 4, return_counts=True)
    needed = float(needed_sinr(theory.point.rate))
    return float(np.average([theory.sinr_below(needed / 10 ** (level / 10)) for level in levels], weights=shares))


def _independent_slots(theory: Prediction) -> float:
    nothing = counts.count({})
    metrics = compare(counts.estimates(nothing, theory.point.rate), nothing, theory, theory)
    return max(slots_needed(name, metric, nothing, theory) for name, metric in metrics.items())
