"""How the radios behaved during a run."""

import math
from typing import TypedDict

import numpy as np

from analysis.metrics.correlation import Correlation
from analysis.metrics.counts import residual_of
from analysis.metrics.crosstab import Crosstab
from analysis.metrics.histogram import median
from analysis.metrics.intervals import wilson
from analysis.storage.columns import LazyColumn, Rows, mapped
from configs.building import scenario_of
from configs.schema import Settings

MEANINGS = {
    "invalid_slots": "Invalid slots",
    "late_slots": "Slots that missed their deadline",
    "overflows": "Receive overflows",
    "underflows": "Transmit underflows",
    "realignments": "Open realignments by Alice",
    "opening_frames": "Frames of open alignment before the first slot",
    "clipped_slots": "Slots with clipped samples (they still count)",
    "sync_error_symbols": "Sync error at the worst radio, root mean square, in symbols",
    "aligned_share": "Share of Alice's slots that began within 4 symbols of the AN",
    "pilot_age_ms": "Age of Alice's pilot at the middle of her data, in ms",
    "inverted_share": "Share of her slots within 1 dB of Q at Bob",
    "inverted_share_low": "The low end of its 95% interval",
    "inverted_share_high": "The high end",
    "cancellation_db": "Cancellation depth in this run, median, in dB",
}


class Health(TypedDict):
    invalid_slots: int
    late_slots: int
    overflows: int
    underflows: int
    realignments: int
    opening_frames: int
    clipped_slots: int
    sync_error_symbols: float
    aligned_share: float
    pilot_age_ms: float
    inverted_share: float
    inverted_share_low: float
    inverted_share_high: float
    cancellation_db: float


def health(table: Rows, valid: Rows, settings: Settings, correlation: Correlation) -> Health | None:
    """Losses, timing and cancellation, from all rows and the `valid` ones. None for a run with no front ends."""
    if "opening" not in table:
        return None
    scenario = scenario_of(settings)

    def total(name: str) -> LazyColumn:
        return mapped(lambda *each: np.sum(each, axis=0), *(table[f"{name}_{role}"] for role in scenario.radios))

    q = settings.model.point().q
    hers, errors = valid["pa"] > 0, [valid[f"sync_error_{role}"] for role in scenario.radios]
    depth = valid["leak"] / np.maximum(residual_of(valid, q), 1e-30)
    is_near = (valid["q_est"] >= q / 10**0.1) & (valid["q_est"] <= q * 10**0.1)
    counted = Crosstab({"hers": hers, "near": is_near}, correlation)
    event = counted.cells["hers"] & counted.cells["near"], counted.cells["hers"]
    inverted = wilson(
        counted.count(event[0]), counted.count(event[1]), counted.design_effect(counted.influence(*event))
    )
    return {
        "invalid_slots": len(table["slot"]) - len(valid["slot"]),
        "late_slots": total("late").count_nonzero(),
        "overflows": int(total("overflows").sum()),
        "underflows": int(total("underflows").sum()),
        "realignments": int(total("realignments").sum()),
        "opening_frames": int(table["opening"][0]),
        "clipped_slots": total("clipped").count_nonzero(),
        "sync_error_symbols": max(math.sqrt((error**2).nanmean()) for error in errors),
        "aligned_share": (abs(valid["lag"]) <= 4)[hers].mean(),
        "pilot_age_ms": scenario.pilot_age_ms,
        "inverted_share": inverted.measured,
        "inverted_share_low": inverted.low,
        "inverted_share_high": inverted.high,
        "cancellation_db": 10 * math.log10(median(depth) + 1e-30),
    }
