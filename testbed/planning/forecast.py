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
from analysis.theory.room import RoomTheory
from analysis.theory.select import predict
from configs.arrays import Reals
from configs.building import scenario_of
from configs.laws_in_use import an_law, data_links, jammer_law, must_fade, power_rule, usual_threshold
from configs.schema import Settings
from testbed.calibration.record import Calibration
from testbed.calibration.rehearsal import rehearsed_gains

# With fewer periods than this in a slot, those slots would hold too few fades to give intervals.
SLOWEST_PACE = 0.008


class Forecast(NamedTuple):
    """`inverted_share` is of Alice's slots within 1 dB of Q, or NaN with no room. `slots` would give a verdict."""

    xi: float
    outage: float
    p_c: float
    inverted_share: float
    slots: float


def forecast(settings: Settings, calibration: Calibration | None = None) -> Forecast:
    """For resolved settings that hold the calibrated values. A room needs the `calibration` that gave those."""
    theory = predict(settings, settings.frame.n)
    ideal, slots = theory.metrics(), _independent_slots(theory)
    scenario = scenario_of(settings)
    if not (scenario.measures_gains and calibration):
        return Forecast(ideal["xi"], ideal["outage"], ideal["p_c"], math.nan, slots)
    rehearsal = Rehearsal(settings, calibration)
    # Theory gives the figures for a fresh pilot in a clear band exactly. Only what the room does to them is drawn.
    error_hz = calibration.carrier_error_hz or 0.0
    aged = RoomTheory(settings, settings.frame.n, rehearsal.gains, carrier_error_hz=error_hz).metrics()
    fresh = GivenGains(
        settings, settings.frame.n, {f"g_{k}": rehearsal.gains[f"g_{k}"] for k in data_links(settings)}, ""
    ).metrics()
    xi, outage, p_c = (max(ideal[name] + aged[name] - fresh[name], 0.0) for name in ("xi", "outage", "p_c"))
    if must_fade(settings):
        quicker = max(SLOWEST_PACE / (scenario.path("ab").doppler_hz * scenario.frame_seconds), 1)
        slots = max(
            slots, quicker * (Rehearsal(settings, calibration, quicker) if quicker > 1 else rehearsal).slots_needed()
        )
    inverted_share = float(np.mean(np.abs(rehearsal.landed_db()) <= 1))
    return Forecast(xi, min(outage, 1.0), min(p_c, 1.0), inverted_share, slots)


class Rehearsal:
    """What Alice would do with the `rehearsed_gains` of a room, which may move `quicker`."""

    def __init__(self, settings: Settings, calibration: Calibration, quicker: float = 1.0) -> None:
        self._settings, self._point, self._rng = settings, settings.model.point(), np.random.default_rng(1)
        self.gains = rehearsed_gains(settings, calibration, quicker)
        self._pa = power_rule(settings).power(self.gains["believed"])
        self._may_send = self._pa > 0

    def landed_db(self) -> Reals:
        """How far from Q she would land, in each slot in which she may send, or in any if there is none."""
        pa = self._pa if self._may_send.any() else self._point.q / self.gains["believed"]
        return np.asarray(10 * np.log10(np.maximum((pa * self.gains["g_ab"])[pa > 0] / self._point.q, 1e-30)))

    def slots_needed(self) -> float:
        """For every interval to reach half the margin, as a run's own note counts them."""
        settings, point, gains, count = self._settings, self._point, self.gains, len(self._pa)
        sent = self._may_send & (self._rng.random(count) < point.transmit_probability)
        pa, pb = (
            sent * self._pa,
            point.pb_max * an_law(settings).quantile(self._rng.random(count)),
        )
        pj = settings.jammer.power_max * jammer_law(settings).quantile(self._rng.random(count))
        t = point.noise_w + pa * gains["g_aw"] + pb * gains["g_bw"] + pj * gains.get("g_jw", 0)
        if not settings.has_papers_threshold:  # T's own scatter may then be all that makes him err.
            t = t * self._rng.standard_gamma(settings.frame.n, count) / settings.frame.n
        noise = point.noise_b + point.phi * pb * gains["g_bb"] + pj * gains.get("g_jb", 0)
        rows = {
            "sent": sent,
            "truncated": ~self._may_send,
            "alarm": t > usual_threshold(settings, settings.frame.n).at(gains["g_bw"]),
            "decoded": pa * gains["g_ab"] >= needed_sinr(point.rate) * noise,
        }
        correlation = Correlation.of_gains([gains["g_ab"], gains["g_bw"]], must_fade(settings))
        measured = counts.estimates(counts.count(rows), 1.0, counts.design_effects(rows, correlation))
        widest = np.nanmax([estimate.high - estimate.low for estimate in measured.values()])
        return max(count * float(widest / settings.run.margin) ** 2, 1.5 * correlation.least_slots)


def _independent_slots(theory: Prediction) -> float:
    nothing = counts.count({})
    metrics = compare(counts.estimates(nothing, theory.point.rate), nothing, theory, theory)
    return max(slots_needed(name, metric, nothing, theory) for name, metric in metrics.items())
