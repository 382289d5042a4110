"""The gains that a run in a room met, from what its nodes and its referee measured."""

import numpy as np

from configs.arrays import Reals, Table
from configs.geometry import lead_of, pilot_age, willie_tracks
from configs.schema import Settings

# Below this share of pb_max, Bob's noise blurs his estimate of his own leakage.
LEAST_AN = 0.05


def measured_series(rows: Table, settings: Settings) -> dict[str, Reals]:
    """For "ab", "aw", "bw" and "bb": a value for every slot from the first valid one on, or NaN if it has none."""
    estimates = {
        "ab": rows["g_ab_est"],
        "aw": rows.get("g_aw_est", np.nan),
        "bw": rows.get("g_bw_pilot", rows.get("g_bw_est", np.nan)),
        "bb": np.where(rows["pb"] >= LEAST_AN * settings.model.pb_max, rows["g_bb_est"], np.nan),
    }
    places = rows["slot"] - rows["slot"][0]
    series = {link: np.full(places[-1] + 1, np.nan) for link in estimates}
    for link, values in estimates.items():
        series[link][places] = values
    return series


def gains_at_data(rows: Table, settings: Settings) -> dict[str, Reals]:
    """`g_ab` and the rest at the time of each row's data, from the estimates on either side of it. Shapes: (slots,).

    A link that was never measured gets the mean that `settings` give.
    """
    age, places = pilot_age(settings), rows["slot"] - rows["slot"][0]
    ages = {"ab": age, "aw": 0, "bw": age - lead_of(settings) if willie_tracks(settings) else age, "bb": 0}
    gains = {}
    for link, series in measured_series(rows, settings).items():
        if len(known := np.flatnonzero(series > 0)):
            gains[f"g_{link}"] = np.interp(places + ages[link], known, series[known])
        else:
            gains[f"g_{link}"] = np.full(len(places), getattr(settings.model, f"lambda_{link}"))
    return gains
