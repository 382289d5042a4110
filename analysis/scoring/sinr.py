"""Whether Bob's SINR is distributed as theory says. With SINR to spare, the outage alone would agree with anything."""

import math
from collections.abc import Iterator

import numpy as np

from analysis.metrics.correlation import Correlation
from analysis.metrics.counts import residual_of
from analysis.metrics.histogram import Histogram, median
from analysis.metrics.intervals import Z
from analysis.scoring.summary import Quantile, SinrSummary, Verdict
from analysis.scoring.verdict import LEAST_TRIALS, STRETCH, worst
from analysis.storage.columns import LazyColumn, Rows, lazy
from analysis.storage.spool import spooled
from analysis.theory.prediction import Prediction

SHARES = (0.1, 0.5, 0.9)
# Theory may be off by this share of the slots too. Otherwise a quantile in a gap, as under AN in steps, never agrees.
SLACK = 0.02
RANGE_DB = 150


def judge_sinr(rows: Rows, gains: Rows, theory: Prediction, correlation: Correlation) -> SinrSummary | None:
    """Over the slots in which Alice sent, given their `gains`. None if there are too few."""
    point, is_hers = theory.point, spooled(rows["pa"] > 0)
    if (count := is_hers.count_nonzero()) < LEAST_TRIALS:
        return None
    arriving, noise = rows["pa"] * gains["g_ab"], point.noise_b + point.phi * rows["pb"] * gains["g_bb"]
    if "jammer_power" in rows:
        noise = noise + rows["jammer_power"] * gains["g_jb"]
    measured, foreseen = rows["sinr"], spooled(arriving / noise)
    laws = [Histogram.of(each[is_hers]) for each in (measured, foreseen)]
    # Theory meets the same fades. Only what they do not explain is correlated, so a quarter as many will do.
    longest = len(measured) // Correlation(1).least_slots
    correlation = Correlation(float(np.clip(longest, correlation.coherence / 4, correlation.coherence)))
    quantiles = {}
    for share in SHARES:
        below = [(each < law.quantile(share)) * 1.0 for each, law in zip((measured, foreseen), laws, strict=True)]
        unexplained = correlation.reach(spooled((below[0] - below[1]) * is_hers / count))
        reach = math.hypot(Z * math.sqrt(share * (1 - share) / count), unexplained)
        quantiles[str(share)] = _quantile(laws[0], share, reach, theory)
    return {
        "quantiles_db": quantiles,
        "verdict": worst(each["verdict"] for each in quantiles.values()),
        "signal_db": _median_db(rows["q_est"][is_hers] / np.maximum(arriving[is_hers], 1e-30)),
        "residual_db": _median_db((residual_of(rows, point.q) / noise)[is_hers]),
    }


def sinr_notes(sinr: SinrSummary | None) -> Iterator[str]:
    """What a disagreement comes from."""
    if sinr and sinr["verdict"] == "disagrees":
        share, found = max(sinr["quantiles_db"].items(), key=lambda q: abs(q[1]["measured"] - q[1]["theory"]))
        yield (
            f"Bob's SINR disagrees: {float(share):.0%} of Alice's slots are below {found['measured']:.1f} dB, where "
            f"theory has {found['theory']:.1f} dB. In the median slot her signal is {sinr['signal_db']:+.1f} dB "
            f"against theory, and his residual {sinr['residual_db']:+.1f} dB. If a radio or an antenna has changed, or "
            "a steady signal has appeared, run cipc calibrate again."
        )


def _quantile(law: Histogram, share: float, reach: float, theory: Prediction) -> Quantile:
    """In decibels. Its interval is the quantiles at both ends of the interval of its `share` (Woodruff's method)."""
    from scipy import optimize

    def at(share: float) -> float:
        if not 0 < share < 1:
            return math.copysign(math.inf, share - 0.5)
        return 10 * math.log10(max(float(law.quantile(share)), 1e-15))

    def excess(level_db: float) -> float:
        return theory.sinr_below(10 ** (float(np.clip(level_db, -RANGE_DB, RANGE_DB)) / 10)) - share

    margin = theory.settings.run.sinr_margin_db
    verdict: Verdict = "inconclusive"
    low, high = at(share - reach), at(share + reach)
    if excess(low + margin) >= -SLACK and excess(high - margin) <= SLACK:
        verdict = "agrees"
    elif excess(at(share + STRETCH * reach) + margin) < -SLACK or excess(at(share - STRETCH * reach) - margin) > SLACK:
        verdict = "disagrees"
    is_within = excess(-RANGE_DB) < 0 < excess(RANGE_DB)
    expected = optimize.brentq(excess, -RANGE_DB, RANGE_DB, xtol=0.005) if is_within else math.nan
    return Quantile(measured=at(share), low=low, high=high, theory=expected, margin=margin, verdict=verdict)


def _median_db(ratio: LazyColumn) -> float:
    return 10 * math.log10(max(median(lazy(ratio)), 1e-15))
