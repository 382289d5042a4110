"""The summary of a sweep."""

import random
from collections.abc import Iterator

from analysis.migration import has_unheld_powers, notes_on_points
from analysis.scoring.idle_settings import Use, idle_notes, unread_params_notes
from analysis.scoring.summary import FailedPoint, SweepSummary
from analysis.storage.sweep_store import SweepStore
from configs.building import scenario_of
from configs.loader import PRESET_KEY, SCHEME_KEYS, with_implied
from configs.parsing.toml_writer import toml_value
from configs.schema import DESIGNED_KEYS, Settings
from configs.sweep_grid import SweepGrid, mixes_simulators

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
    engine, notes = sweep.settings.sweep.engine, sweep_notes(sweep.settings, sweep.grid)
    notes += [*_about_powers(sweep), *_about_simulators(sweep)]
    if done := [row for row in sweep.rows.values() if row["status"] == "complete"]:
        read = {name for row in done for name in row.get("params_read", {})}
        with_plugins = (point for point in _some_points(sweep.settings, sweep.grid) if point.law_files)
        notes += unread_params_notes(next(with_plugins, sweep.settings), read)
    notes += notes_on_points(sweep.rows.values(), sweep.settings, sweep.grid)
    return {
        "status": "interrupted" if len(sweep.rows) < len(sweep.grid) else "failed" if failed else "complete",
        "folder": str(sweep.folder.absolute()),
        "engine": engine,
        "points": len(sweep.grid),
        "complete": len(sweep.rows) - len(failed),
        "failed": failed,
        "covertness": {verdict: verdicts.count(verdict) for verdict in ("met", "violated", "undecided")},
        "emulated": engine == "iq"
        and any(scenario_of(each).passes for each in _some_points(sweep.settings, sweep.grid)),
        "of_messages": any("message_xi" in row for row in done),
        "notes": notes,
    }


def _about_powers(sweep: SweepStore) -> Iterator[str]:
    is_held = not has_unheld_powers(sweep.rows.values(), sweep.settings, sweep.grid)
    if is_held and sweep.grid.moves_antennas(sweep.settings):
        room = sweep.grid.reference_room(sweep.settings)
        where = " and ".join(f"{key} = {toml_value(value)}" for key, value in room.items())
        yield f"The powers are held in dBm, as they are with {where}. So Q differs in the model's units."


def _about_simulators(sweep: SweepStore) -> Iterator[str]:
    if sweep.settings.sweep.engine != "iq":
        return
    if sweep.settings.air.front_ends and "air.front_ends" not in sweep.grid.keys:
        yield "Every point runs behind front ends, with or without an impairment, so that all are on one simulator."
    elif mixes_simulators(sweep.settings, sweep.grid):
        yield (
            "The points with no impairment ran on the ideal loopback, and the others behind front ends, with another "
            "receiver. Run the sweep into a new folder to have all on one simulator."
        )


def sweep_notes(settings: Settings, grid: SweepGrid) -> list[str]:
    """The settings whose effect this sweep cannot show. A flat curve, or a noisy one, must not pass for a finding."""
    notes = idle_notes(list(_some_points(settings, grid)), Use(settings.sweep.engine, is_sweep=True), grid.keys)
    defaults, values = Settings().flat(), settings.flat()
    given = [key for key in DESIGNED_KEYS if values[key] not in ("optimal", defaults[key]) and key not in grid.keys]
    if "message.xi" in grid.keys and given:
        notes.append(
            f"Each message.xi has a design of its own for {', '.join(given)}. To hold one, vary it with one value."
        )
    if PRESET_KEY in grid.keys and (own := [k for k in SCHEME_KEYS if values[k] != defaults[k] and k not in grid.keys]):
        notes.append(f"Each preset has its own {', '.join(own)}. To hold one, vary it with one value.")
    return notes


def _some_points(settings: Settings, grid: SweepGrid) -> Iterator[Settings]:
    indices = random.Random(0).sample(range(len(grid)), min(len(grid), MOST_POINTS))
    return (settings.replace(with_implied(grid.changes(index))) for index in sorted(indices))
