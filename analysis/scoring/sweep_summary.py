"""The summary of a sweep."""

from analysis.scoring.summary import FailedPoint, SweepSummary
from analysis.scoring.sweep_notes import sweep_notes
from analysis.storage.sweep_store import SweepStore


def summarise_sweep(sweep: SweepStore) -> SweepSummary:
    """How far the sweep has got, which points failed, and which of its settings have no effect."""
    failed = [
        FailedPoint(point=k, error=row.get("error", ""))
        for k, row in sorted(sweep.rows.items())
        if row["status"] == "failed"
    ]
    return {
        "status": "interrupted" if len(sweep.rows) < len(sweep.grid) else "failed" if failed else "complete",
        "folder": str(sweep.folder.absolute()),
        "engine": sweep.settings.sweep.engine,
        "points": len(sweep.grid),
        "complete": len(sweep.rows) - len(failed),
        "failed": failed,
        "notes": sweep_notes(sweep.settings, sweep.grid),
    }
