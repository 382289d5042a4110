"""How the radios behaved during a run."""

import math

import numpy as np

from analysis.storage.run_reader import Manifest, Table
from configs.geometry import is_streamed
from configs.schema import ROLES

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
    "inverted_share": "Share of her slots within 1 dB of Q at Bob",
    "cancellation_db": "Cancellation depth, median, in dB",
}


def medium_of(manifest: Manifest) -> str:
    medium = "the simulated loopback" + ", with impairments" * is_streamed(manifest.settings)
    if manifest.radios:
        medium = "virtual Plutos" if manifest.radios.virtual else "ADALM-Plutos"
    return "a replay of " * bool(manifest.replay_of) + medium


def health(table: Table, valid: Table, q: float) -> dict[str, float] | None:
    """None for a run with no front ends."""
    if "opening" not in table:
        return None

    def total(name: str) -> np.ndarray:
        return np.asarray(sum(table[f"{name}_{role}"].astype(np.int64) for role in ROLES))

    hers, errors = valid["pa"] > 0, [valid[f"sync_error_{role}"] for role in ROLES]
    depth = valid["leak"] * valid["sinr"] / q
    return {
        "invalid_slots": int((~table["valid"]).sum()),
        "late_slots": int(np.count_nonzero(total("late"))),
        **{name: int(total(name).sum()) for name in ("overflows", "underflows", "realignments")},
        "opening_frames": int(table["opening"][0]),
        "clipped_slots": int(np.count_nonzero(total("clipped"))),
        "sync_error_symbols": max(math.sqrt(_mean(error[~np.isnan(error)] ** 2)) for error in errors),
        "aligned_share": _mean(np.abs(valid["lag"][hers]) <= 4),
        "inverted_share": _mean((valid["q_est"][hers] >= q / 10**0.1) & (valid["q_est"][hers] <= q * 10**0.1)),
        "cancellation_db": 10 * math.log10(np.median(depth) + 1e-30) if len(depth) else math.nan,
    }


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan
