"""The summary of a sweep."""

import random

from analysis.scoring.idle_settings import Use, idle_notes
from analysis.scoring.summary import FailedPoint, SweepSummary
from analysis.storage.sweep_store import SweepStore
from configs.schema import Settings
from configs.sweep_grid import SweepGrid

# A larger sweep's notes are worked out from this many of its points.
MOST_POINTS = 1000


def summarise_sweep(sweep: SweepStore) -> SweepSummary:
    """How far the sweep has got, which points failed, and which of its settings have no effect."""
    failed = [
        FailedPoint(point=k, error=row.get("error", ""))
        for k, row in sorted(sweep.rows.items())
        if row["status"] == "failed"
    ]
    verdicts = [row.get("covertness", "undecided") for row in sweep.rows.values() if row["status"] == "complete"]
    notes = sweep_notes(sweep.settings, sweep.grid)
    if old := sum(row["status"] == "complete" and "covertness" not in row for row in sweep.rows.values()):
        notes.append(
            f"{old:,} points were stored in format 1. They have no verdict on covertness, and their outage and ect "
            "rest on a meter that flatters low rates. Run the sweep into a new folder for today's figures."
        )
    return {
        "status": "interrupted" if len(sweep.rows) < len(sweep.grid) else "failed" if failed else "complete",
        "folder": str(sweep.folder.absolute()),
        "engine": sweep.settings.sweep.engine,
        "points": len(sweep.grid),
        "complete": len(sweep.rows) - len(failed),
        "failed": failed,
        "covertness": {verdict: verdicts.count(verdict) for verdict in ("met", "violated", "undecided")},
        "notes": notes,
    }


def sweep_notes(settings: Settings, grid: SweepGrid) -> list[str]:
    """The settings whose effect this sweep cannot show. A flat curve, or a noisy one, must not pass for a finding."""
    indices = random.Random(0).sample(range(len(grid)), min(len(grid), MOST_POINTS))
    points = [settings.replace(grid.changes(index)) for index in sorted(indices)]
    return idle_notes(points, Use(settings.sweep.engine, is_sweep=True), grid.keys)
