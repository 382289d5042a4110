"""Results that must not move: tests/pinned/ has the tables that seeds give, and the metrics of each other path."""

import json
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parents[1] / "pinned"
TABLES, METRICS = (json.loads((FOLDER / f"{name}.json").read_text()) for name in ("tables", "metrics"))


def digest(column):
    """Two sums that any change to a slot would move. A checksum would also move with the processor's rounding."""
    values = np.cbrt(np.nan_to_num(column.astype(float), posinf=1e6, neginf=-1e6))
    return [float(np.abs(values).sum()), float(np.abs(values) @ np.linspace(0, 1, len(values)))]


def assert_as_pinned(name, summary):
    """Each metric lies within the two runs' intervals, taken together, of the pinned one."""
    for metric, (measured, low, high) in METRICS[name]["metrics"].items():
        now = summary["metrics"][metric]
        reach = np.hypot(high - low, now["high"] - now["low"]) / 2
        assert abs(now["measured"] - measured) <= reach, (name, metric, now, measured)
