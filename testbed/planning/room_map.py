"""`cipc map`: from settings, and any stored runs, to a folder with the floor plan."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.report.map_page import write_map_report
from analysis.scoring.room_map import MapSummary, Mark, Measured, summarise_map
from analysis.scoring.scored import Scored
from analysis.storage.files import DRAFT, strict_json, write_text
from analysis.storage.folder_check import check_folder
from analysis.storage.run_reader import read_run
from analysis.storage.sweep_store import SweepStore, holds_sweep
from configs.arrays import Reals
from configs.building import scenario_of
from configs.errors import BadInput
from configs.room import COORDINATES_M
from configs.schema import Settings
from configs.sweep_grid import settings_at
from testbed.calibration.record import expects_fir_loss
from testbed.calibration.scaling import best_known, map_model
from testbed.calibration.units import in_dbm, resolve, units_dbm

NAME = "map.json"
# By default the plan reaches this far beyond everyone on it, in metres, or by half of their span if that is more.
LEAST_BORDER_M = 3.0
NAMED = ("likelihood", "memory")


def draw_map(
    asked: Settings, folder: Path, side: int, area: str | None, runs: Sequence[Path], style: str
) -> MapSummary:
    """On `side` by `side` places. It touches no radio. A folder that holds an earlier map is drawn again."""
    if not scenario_of(asked).measures_gains:
        raise BadInput("A map needs a room. Start from the preset lab, or set room.alice, room.bob and room.willie.")
    if folder.exists():
        check_folder(folder, to_continue=True)
        if not os.path.lexists(folder / NAME) and any(not path.name.startswith(DRAFT) for path in folder.iterdir()):
            raise BadInput(f"{folder} is not empty, and holds no map. Choose another --out.")
    settings, corners = resolve(asked), _corners(area) if area else None
    measured = [each for path in runs for each in (_points_of if holds_sweep(path) else _wardens_of)(path, settings)]
    scaling = map_model(calibration := best_known(settings), settings)
    held = in_dbm(settings, units_dbm(scaling, expects_fir_loss(settings)))
    held = {
        f"{key}_dbm": dbm
        for key, dbm in held.items()
        if math.isfinite(dbm) and (settings.bob.has_an or ".pb" not in key)
    }
    lowest, highest = _around(settings, measured) if corners is None else corners
    x, y = np.linspace(lowest, highest, side).T
    given = scaling.settings.with_measured(scaling.model)
    summary = summarise_map(given, x, y, held, calibration.uncertainty_db, measured)
    summary["folder"] = str(folder.absolute())
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / NAME, strict_json(summary, indent=None))
    write_map_report(folder, summary, settings, style)
    return summary


def _corners(area: str) -> Reals:
    """Shape: (2, 2)."""
    try:
        corners = np.array(area.strip("[]() ").replace(",", " ").split(), float).reshape(2, 2)
    except ValueError:
        raise BadInput(f"--area {area[:80]}: write it as X0,Y0,X1,Y1 in metres, such as -4,-3,8,6.") from None
    if not all(each in COORDINATES_M for each in corners.flat) or np.ptp(corners, axis=0).min() < 0.01:
        raise BadInput(f"--area {area[:80]}: give opposite corners, 1 cm or more apart and within {COORDINATES_M} m.")
    return np.sort(corners, axis=0)


def _around(settings: Settings, measured: list[Measured]) -> Reals:
    places = [node.position or () for node in scenario_of(settings).nodes.values()]
    points = np.array([place[:2] for place in (*places, *(each.mark["position"] for each in measured))])
    border = max(LEAST_BORDER_M, np.ptp(points, axis=0).max() / 2)
    return np.array([np.floor(points.min(axis=0) - border), np.ceil(points.max(axis=0) + border)])


def _check_room(name: str, theirs: Settings, ours: Settings) -> None:
    """A mark from another room or scheme would pass for a test of this map."""
    keys = ("room.alice", "room.bob", "jammer.position", "model.scheme", "bob.an_law", "frame.n")
    given, wanted = theirs.flat(), ours.flat()
    for key in (key for key in keys if given[key] != wanted[key]):
        own, maps = (each[key] or "none" for each in (given, wanted))
        raise BadInput(f"{name} has {key} = {own}, and the map has {maps}. Leave it out, or set that.")
    if not scenario_of(theirs).has_warden:
        raise BadInput(f"{name} had no Willie, and so has no place on the map.")


def _wardens_of(folder: Path, settings: Settings) -> Iterator[Measured]:
    """A mark for each warden of a run, by himself."""
    run = read_run(folder)
    _check_room(str(folder), run.manifest.settings, settings)
    if run.manifest.captures:
        raise BadInput(f"{folder} is the score of a capture, whose receiver's place is not known.")
    summary = Scored(run).summary
    powers = summary["physical"]["powers"] if summary["physical"] else {}
    in_dbm = {f"model.{name}_dbm": powers[name]["dbm"] for name in ("q", "pb_max") if name in powers}
    in_dbm |= {"jammer.power_max_dbm": powers["jammer_power_max"]["dbm"]} if "jammer_power_max" in powers else {}
    several = {f"{name}: ": (each["position"], each["covertness"]) for name, each in summary["wardens"].items()}
    for prefix, (position, best) in (
        several or {"": (list(run.manifest.settings.room.wardens[0]), summary["covertness"])}
    ).items():
        errors = {
            name: summary["detectors"][prefix + name]["xi"] for name in NAMED if prefix + name in summary["detectors"]
        }
        name = f"{folder.resolve().name} {prefix}".strip(": ")
        yield Measured(_mark(name, position or (), best, errors), in_dbm)


def _points_of(folder: Path, settings: Settings) -> Iterator[Measured]:
    """A mark for each finished point of a sweep."""
    sweep = SweepStore.read(folder)
    if sweep.settings.sweep.engine != "iq":
        raise BadInput(f"{folder} is a sweep on the {sweep.settings.sweep.engine} engine, which measures nothing.")
    for index, row in sorted(sweep.rows.items()):
        if row["status"] != "complete" or row.get("covertness_xi") is None:
            continue
        point, name = (
            settings_at(sweep.settings, sweep.grid.changes(index), index),
            f"{folder.resolve().name}, point {index}",
        )
        _check_room(name, point, settings)
        if len(point.room.wardens) > 1:
            yield from _wardens_of(sweep.run_folder(index), settings)
            continue
        best = {key.removeprefix("covertness_"): row[key] for key in row if key.startswith("covertness_")}
        errors = {warden: row[f"xi_by_{warden}"] for warden in NAMED if row.get(f"xi_by_{warden}") is not None}
        powers = {f"model.{key}": row[key] for key in ("q_dbm", "pb_max_dbm") if row.get(key) is not None}
        yield Measured(_mark(name, point.room.wardens[0], best, errors), powers)


def _mark(name: str, position: Sequence[float], best: Mapping[str, Any], by_warden: dict[str, float]) -> Mark:
    """`best` has the keys of a summary's covertness."""
    return Mark(
        name=name,
        position=list(position),
        xi=best["xi"],
        low=best["xi_low"],
        high=best["xi_high"],
        warden=best["warden"],
        by_warden=by_warden,
        map_xi=math.nan,
    )
