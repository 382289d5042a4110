"""Intervals for slots that are correlated, as under Doppler fading."""

import math

import numpy as np

from analysis.metrics import counts
from analysis.metrics.intervals import Estimate
from configs.arrays import Table

# A block spans this many periods of the Doppler shift, by when the gains have forgotten themselves.
PERIODS = 5
LEAST_BLOCKS, MOST_BLOCKS = 20, 1000
RESAMPLES = 2000


def correlated_estimates(rows: Table, rate: float, doppler: float) -> dict[str, Estimate]:
    """A block bootstrap, never narrower than for independent slots. With too few blocks, nothing is known."""
    plain, slots = counts.estimates(counts.count(rows), rate), len(rows["sent"])
    blocks = min(slots // math.ceil(PERIODS / doppler), MOST_BLOCKS)
    if blocks < LEAST_BLOCKS:
        return {name: Estimate(e.measured, 0.0, {"xi": 2.0, "ect": rate}.get(name, 1.0)) for name, e in plain.items()}
    starts = np.linspace(0, slots, blocks, endpoint=False).astype(int)
    draws = np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), RESAMPLES)
    shares = {}
    for name, pair in counts.events(rows).items():
        hits, trials = (draws @ np.add.reduceat(flags.astype(np.int64), starts) for flags in pair)
        shares[name] = hits / np.maximum(trials, 1)
    shares["xi"], shares["ect"] = shares["alpha"] + shares["beta"], rate * (1 - shares["outage"]) * shares["p_c"]
    ends = {name: np.quantile(values, [0.025, 0.975]).tolist() for name, values in shares.items()}
    return {
        name: Estimate(e.measured, min(e.low, ends[name][0]), max(e.high, ends[name][1])) for name, e in plain.items()
    }
