"""Willie's best test on T over more slots than a run can count: the laws in use, at the loudness that he measured."""

import math

import numpy as np

from analysis.metrics.covertness import g_bw_at_data
from analysis.metrics.fading import LEAST_SLOTS, k_factor_of
from analysis.metrics.intervals import Estimate, Z
from analysis.metrics.loudness import Heard, loudness
from analysis.metrics.room_gains import gain_at_data
from analysis.storage.columns import LazyColumn, Rows
from analysis.theory.equal_covertness import with_alice
from analysis.theory.integrated import Integrated
from analysis.theory.multi_slot import SlotRatios
from analysis.theory.select import predict
from analysis.theory.with_memory import pace_of, spectrum_of
from configs.arrays import Reals
from configs.building import scenario_of
from configs.laws.distribution import Distribution
from configs.laws.doppler import correlation_at
from configs.laws.fading import LINKS, power_correlation
from configs.laws_in_use import Powers, fading_law, has_memory, pilots_age, rician_gain
from configs.schema import Settings

# Behind front ends and beside other transmitters, his noise and his estimates may be off by this share.
DOUBT = 0.03
STEADIEST_K = 1e4


def gains_as_heard(rows: Rows, settings: Settings) -> dict[str, Distribution] | None:
    """A real room states no law, so there each link is as Rician as the run found it. None keeps the settings' laws."""
    if not scenario_of(settings).measures_gains:
        return None
    own = rows.get("g_bw_pilot", rows["g_bw_est"])
    series = {"ab": rows["g_ab_est"], "aw": rows.get("g_aw_est", own), "bw": own}
    known = {link: each if (each > 0).count_nonzero() >= LEAST_SLOTS // 4 else own for link, each in series.items()}
    return {link: rician_gain(round(min(k_factor_of(known.get(link, own)), STEADIEST_K), 1)) for link in LINKS}


def willies_g_bw(rows: Rows, settings: Settings) -> LazyColumn:
    """His best estimate."""
    return g_bw_at_data(rows, settings) if has_memory(settings) and pilots_age(settings) else rows["g_bw_est"]


class FittedTest:
    """From the valid `rows` of a run, of which Alice must have sent in some. `settings` are as calibrated."""

    def __init__(self, rows: Rows, settings: Settings) -> None:
        scenario, n, g_bw = scenario_of(settings), settings.frame.n, willies_g_bw(rows, settings)[:]
        self._units, pb, sent = gains_as_heard(rows, settings), rows["pb"][:], rows["sent"][:]
        if scenario.measures_gains:
            settings = settings.with_measured({"lambda_bw": g_bw.mean(), "lambda_ab": rows["g_ab_est"].mean()})
        model = settings.model
        g_bw_error = np.sqrt(2 * g_bw * model.noise_w / (settings.bob.pilot_power * settings.frame.pilot))
        heard, law = (
            Heard(rows["t"][:], pb * g_bw + _floor_excess(rows, settings), pb * g_bw_error, sent),
            Powers.of(settings, self._units).at_willie(n),
        )
        doubt = DOUBT if scenario.radios or scenario.interference else 0.0
        (scale, low, high), noise = loudness(heard, law, model.noise_w, n, doubt)
        fades = Z * _luck_of_fades(settings, len(sent))
        low, high = (
            scale * math.exp(side * math.hypot(math.log(end / scale), fades)) for side, end in ((-1, low), (1, high))
        )
        self._settings = with_alice(settings).with_measured({"noise_w": noise})
        self._ratios = [self._at(each) for each in (scale, high, low)]

    def error(self, sends: float, slots: float) -> Estimate:
        """His total error over so many slots, if she `sends` in this share of them."""
        xi, low, high = (float(each.error(sends, slots)) for each in self._ratios)
        return Estimate(xi, min(low, xi), max(high, xi))

    def _at(self, scale: float) -> SlotRatios:
        settings = self._settings.with_measured({"lambda_aw": scale * self._settings.model.mean_gain("aw")})
        n = settings.frame.n
        return SlotRatios.of(
            Integrated(settings, n, Powers.of(settings, self._units), "") if self._units else predict(settings, n)
        )


def _floor_excess(rows: Rows, settings: Settings) -> Reals:
    """What the logs of the jammer and of the air say that each slot's floor had over Willie's usual noise."""
    excess = rows["noise_w"][:] - settings.model.noise_w if "noise_w" in rows else np.zeros(len(rows["t"]))
    if settings.jammer.is_on:
        is_measured = scenario_of(settings).measures_gains
        gain = gain_at_data(rows, settings, "jw") if is_measured else rows.get("g_jw", settings.jammer.lambda_jw)
        excess = excess + (rows["jammer_power"] * gain)[:]
    return np.asarray(excess)


def _luck_of_fades(settings: Settings, slots: int) -> float:
    """Where gains move slowly: by how much the logarithm of her loudness differs from one such run to the next."""
    if not has_memory(settings):
        return 0.0
    powers, lags = Powers.of(settings), (np.arange(200) + 0.5) / 200
    alike = power_correlation(
        correlation_at(spectrum_of(settings), lags * slots * pace_of(settings)), fading_law(settings).k_factor
    )
    variances = (_variance_of_log(law) for law in (powers.sent, powers.gains["aw"], powers.gains["bw"]))
    return math.sqrt(max(float(np.mean(2 * (1 - lags) * alike)), 0) * sum(variances))


def _variance_of_log(law: Distribution) -> float:
    logs = np.log(np.maximum(law.values, 1e-3 * law.mean))
    return float((logs - logs @ law.weights) ** 2 @ law.weights)
