"""The error of the warden `memory`, which has no closed form. It is counted over slots that are drawn for him."""

import functools
import math

import numpy as np

from analysis.metrics.evidence import Evidence
from analysis.metrics.gain_chain import fading_gains
from analysis.metrics.inference import USUAL_PACE, alice_model
from analysis.metrics.memory import PACES, Memory
from analysis.metrics.roc import roc
from configs.arrays import Reals
from configs.building import scenario_of
from configs.laws.doppler import Spectrum
from configs.laws.floor import uncertain_noise
from configs.laws_in_use import an_law, fading_law, jammer_law, power_rule
from configs.schema import Settings

# The slots hold so many cycles of the Doppler shift, within these limits. That gives xi to about ±0.007.
CYCLES, SLOTS = 600, (1 << 15, 1 << 18)
LINKS = ("ab", "aw", "bw", "jw")


def memory_error(settings: Settings, cycles: float = CYCLES) -> float:
    """His least total error at the run's n. Every Q meets the same gains and draws, whatever the seed.

    He is told any jammer's gain, which a real warden can at best learn.
    """
    point, pace, rng = settings.model.point(), pace_of(settings), np.random.default_rng(1)
    slots = int(np.clip(2 ** round(math.log2(cycles / pace)), *SLOTS))
    g_ab, g_aw, g_bw = (settings.model.mean_gain(link) * _unit_gains(settings, link, pace, slots) for link in LINKS[:3])
    g_bw = np.full(slots, settings.air.g_bw) if settings.air.g_bw else g_bw
    pa = power_rule(settings).power(g_ab) * (rng.random(slots) < point.transmit_probability)
    pb = point.pb_max * an_law(settings).quantile(rng.random(slots))
    n = settings.frame.n
    scatter, g_jw = (
        rng.standard_gamma(n, slots) / n,
        _unit_gains(settings, "jw", pace, slots) if settings.jammer.is_on else None,
    )
    floor = uncertain_noise(rng.random(slots), point.noise_w, settings.model.noise_uncertainty_db)
    if g_jw is not None:
        g_jw = settings.jammer.lambda_jw * g_jw
        floor += settings.jammer.power_max * jammer_law(settings).quantile(rng.random(slots)) * g_jw
    evidence = Evidence.of(settings, (pa * g_aw + pb * g_bw + floor) * scatter, g_bw, np.zeros(slots), g_jw)
    warden = Memory(alice_model(settings), pace)
    if fading_law(settings).name == "trace":
        warden = warden.at_best_pace(evidence)
    found = roc(warden.odds(evidence), pa > 0)
    return float(1 - found.true[found.best] + found.false[found.best]) if pa.any() and not pa.all() else 1.0


def pace_of(settings: Settings) -> float:
    """In cycles a slot. A trace states none."""
    scenario = scenario_of(settings)
    doppler_hz = max((path.doppler_hz for path in scenario.paths), default=0)
    return float(np.clip(fading_law(settings).doppler or doppler_hz * scenario.frame_seconds or USUAL_PACE, *PACES))


def spectrum_of(settings: Settings) -> Spectrum:
    return next((path.spectrum for path in scenario_of(settings).paths), "clarke")


def _unit_gains(settings: Settings, link: str, pace: float, slots: int) -> Reals:
    law, trace = fading_law(settings, link), settings.tables.trace
    if law.name == "trace" and trace:
        gains = trace.of(link)
        laps = np.random.default_rng(LINKS.index(link)).integers(len(gains), size=slots // len(gains) + 1)
        starts = np.repeat(laps * (link not in trace.links), len(gains))[:slots]  # Borrowed gains start anywhere.
        return gains[(np.arange(slots) + starts) % len(gains)]
    if (played := settings.tables.room_trace) and link in played.gains.links:
        return played.amplitude(link, np.arange(slots, dtype=float) * scenario_of(settings).frame_seconds) ** 2
    scattered = _scattered(link, pace, slots, spectrum_of(settings))
    return np.asarray(np.abs(math.sqrt(law.k_factor) + scattered) ** 2 / (law.k_factor + 1))


@functools.lru_cache(len(LINKS))
def _scattered(link: str, pace: float, slots: int, spectrum: Spectrum) -> np.ndarray:
    return fading_gains(np.random.default_rng([2, LINKS.index(link)]), slots, pace, spectrum)
