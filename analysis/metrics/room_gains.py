"""The gains that a run in a room met, from what its nodes and its referee measured."""

import math
from bisect import bisect_left

import numpy as np

from analysis.storage.columns import LazyColumn, Rows, lazy_rows, mapped, whole
from analysis.storage.spool import spooled
from configs.arrays import Reals, Table
from configs.building import scenario_of
from configs.laws.fading import RECIPROCAL, power_correlation
from configs.laws_in_use import data_links
from configs.scenario import Path
from configs.schema import Settings

# Below this share of pb_max, Bob's noise blurs his estimate of his own leakage.
LEAST_AN = 0.05


def measured_series(rows: Rows, settings: Settings) -> dict[str, LazyColumn]:
    """For each link that carries data: a value for every slot from the first valid one on, or NaN if it has none."""
    slot = spooled(rows["slot"])
    return {link: spooled(_with_gaps(slot, _estimates(rows, settings, link))) for link in data_links(settings)}


def gain_at_data(rows: Rows, settings: Settings, link: str) -> LazyColumn:
    """A link's gain at the time of each row's data, from the estimates on either side of it.

    A link that was never measured gets the mean that `settings` give.
    """
    scenario = scenario_of(settings)
    tracks = any(node.newest_pilot for node in scenario.nodes.values())
    age, estimates, first = scenario.pilot_age, _estimates(rows, settings, link), rows["slot"][0]
    ages = {"ab": age, "bw": age - scenario.lead if tracks else age}
    is_known, places = estimates > 0, rows["slot"] - first
    if not is_known.count_nonzero():
        return mapped(np.full_like, estimates, settings.mean_gain(link))
    known, values = spooled(places[is_known]), spooled(estimates[is_known])

    def interpolated(times: Reals) -> Reals:
        if not len(times):
            return np.empty(0)
        around = slice(max(bisect_left(known, times[0]) - 1, 0), bisect_left(known, times[-1]) + 1)
        return np.asarray(np.interp(times, known[around], values[around]))

    return spooled(mapped(interpolated, places + ages.get(link, 0)))


def measured_gains(rows: Rows, settings: Settings) -> dict[str, LazyColumn]:
    """`g_ab` and the rest as `gain_at_data` gives them, the g_ab that Alice `believed`, and any `others_ROLE`."""
    gains = {f"g_{link}": gain_at_data(rows, settings, link) for link in data_links(settings)}
    others = {name: column for name, column in rows.items() if name in ("others_bob", "others_willie")}
    return gains | others | {"believed": rows.get("g_ab_pred", rows["g_ab_est"])}


def followed_share(path: Path, measured: float) -> float:
    """How much of the fading from Bob to Alice holds the other way: as `measured`, or if that is NaN as described."""
    if math.isnan(measured):
        return power_correlation(path.reciprocity, path.k_factor) if path.doppler_hz else 1.0
    return 1.0 if measured >= RECIPROCAL and path.reciprocity == 1 else measured


def gains_at_data(table: Table, settings: Settings) -> Table:
    """`g_ab` and the rest as `gain_at_data` gives them, for valid rows that are in memory."""
    return {f"g_{link}": whole(gain_at_data(lazy_rows(table), settings, link)) for link in data_links(settings)}


def _estimates(rows: Rows, settings: Settings, link: str) -> LazyColumn:
    """NaN where the gain was not measured."""
    if link == "bb":
        return mapped(np.where, rows["pb"] >= LEAST_AN * settings.model.pb_max, rows["g_bb_est"], np.nan)
    unmeasured = mapped(np.full_like, rows["g_ab_est"], np.nan)
    return rows.get(f"g_{link}_pilot", rows.get(f"g_{link}_est", unmeasured))


def _with_gaps(slot: LazyColumn, values: LazyColumn) -> LazyColumn:
    first = int(slot[0])

    def read(start: int, stop: int) -> Reals:
        series, part = np.full(stop - start, np.nan), slice(*(bisect_left(slot, first + end) for end in (start, stop)))
        series[slot[part] - first - start] = values[part]
        return series

    return LazyColumn(int(slot[-1]) + 1 - first, read)
