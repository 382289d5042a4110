"""A sweep from its settings to its report."""

import itertools
import logging
import shutil
from collections import deque
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from analysis.metrics.counts import METRICS
from analysis.scoring.summary import SweepSummary
from analysis.scoring.sweep_summary import summarise_sweep
from analysis.storage.files import write_bytes
from analysis.storage.kept_laws import keep_texts
from analysis.storage.locks import locked_folder
from analysis.storage.sweep_store import Row, SweepStore
from configs.building import scenario_of
from configs.errors import BadInput, Failure
from configs.law_plugins import UnsoundLaw
from configs.loader import PRESET_KEY, changed, read_changes
from configs.schema import LAW_KEYS, NetworkSettings, Settings
from configs.sweep_grid import FILE_KEYS, SweepGrid, mixes_simulators, settings_at
from testbed.calibration.units import resolve
from testbed.network.hub import joined
from testbed.session.run_key import read_key
from testbed.session.session import Options
from testbed.session.trust import remember
from testbed.session.user_files import UserFiles, has_changed
from testbed.supervision import radio_safety
from testbed.sweep.engines import evaluate, failed
from testbed.terminal import progress_bar

log = logging.getLogger(__name__)

CALIBRATION = "calibration.json"
FINGERPRINTED_POINTS = 200


def run_sweep(
    settings: Settings, folder: Path, scheduler: str | None, workers: int | None, transmit: bool, style: str
) -> SweepSummary:
    """Run the points that `folder` still lacks, and give the summary."""
    grid = SweepGrid(settings.sweep.vary)
    if "radio.kind" in grid.keys or "bench.start" in grid.keys:
        raise BadInput("One sweep runs on one kind of radio. Make one for each, and compare their tables.")
    on_radios = settings.sweep.engine == "iq" and bool(scenario_of(settings).devices or settings.network.remote)
    inputs = _user_files(settings, grid)
    if all(len(each.ratios) == 1 for each in inputs.traces.values()):
        settings = settings.with_means({})
    if settings.sweep.engine == "iq" and mixes_simulators(settings, grid):
        settings = settings.replace({"air.front_ends": True})
    if settings.sweep.engine == "iq":
        radio_safety.require_consent(changed(settings, grid.choice(0).items(), "--vary"), transmit)
    if on_radios and (inputs.code or inputs.traces):
        _check_laws(settings, grid, inputs)
    if scheduler and on_radios:
        raise BadInput("Radios and remote nodes take their points in turn. Leave out --scheduler.")
    if scheduler and (settings.run.key_file or "run.key" in grid.keys):
        raise BadInput("A key must not travel through a scheduler. Leave out --scheduler, or run.key.")
    if settings.run.key_file and settings.sweep.engine == "iq":
        read_key(Path(settings.run.key_file))  # A bad key is refused once, and not at every point.
    if scheduler and not find_spec("distributed"):
        raise BadInput("--scheduler needs Dask: run `pip install '.[cluster]'` in the cipc folder.")
    in_turn = not scheduler and (on_radios or workers == 0 or not find_spec("distributed"))
    with locked_folder(folder):
        sweep = SweepStore.open(folder, settings, inputs.fingerprints)
        inputs.check_unchanged(sweep.inputs, folder, bool(scheduler) or "willie" in settings.network.remote)
        keep_texts(folder, inputs.code)
        remember(inputs.code.values())  # Its points may run on other hosts, and be replayed here.
        pending = sweep.pending()
        if sweep.rows:
            log.info(f"Resuming: {len(pending):,} of {len(grid):,} points are left.")
        options = Options(transmit=transmit, files=inputs)
        rows = _in_turn(sweep, pending, options) if in_turn else _at_once(sweep, pending, options, scheduler, workers)
        try:
            with closing(rows), progress_bar("points", len(grid), len(grid) - len(pending)) as advance:
                for row in rows:
                    sweep.add(_with_the_same_files(row, sweep))
                    advance(1)
        except KeyboardInterrupt:
            return write_results(sweep, style) | {"status": "interrupted"}
        except Failure:
            sweep.write_table(METRICS)
            raise
        return write_results(sweep, style)


def _user_files(settings: Settings, grid: SweepGrid) -> UserFiles:
    """All that any point names, read once, so that an edit during the sweep changes no point."""
    named, found = [axis for axis in grid.axes if axis.key in FILE_KEYS], UserFiles()
    first = settings.replace(grid.changes(0))
    for values in itertools.product(*(axis.values for axis in named)):
        point = first.replace(read_changes(zip((axis.key for axis in named), values, strict=True), "--vary"))
        found.add_values(found.with_laws(point))
        if settings.sweep.engine == "iq":
            found.update(UserFiles.of(point))
    if settings.law_files or any(key in LAW_KEYS for key in grid.keys):
        found.add_values_along(_some_points(settings, grid))
    return found


def _some_points(settings: Settings, grid: SweepGrid) -> Generator[Settings]:
    """All of a small sweep. In a large one the step is a prime, so that it misses no whole axis.

    The fingerprint is stored, and a seeded draw may differ in another Python.
    """
    for index in sorted({k * 1_000_003 % len(grid) for k in range(FINGERPRINTED_POINTS)}):
        with suppress(BadInput):
            yield settings_at(settings, grid.changes(index), index)


def _check_laws(settings: Settings, grid: SweepGrid, inputs: UserFiles) -> None:
    """A plug-in that fails at a later point must do so before the first one radiates."""
    for index in range(len(grid)):
        try:
            if (point := settings_at(settings, grid.changes(index), index)).law_files:
                resolve(point, inputs)
        except UnsoundLaw as error:
            raise BadInput(f"Point {index}: {error}") from None
        except BadInput:
            continue  # Any other refusal costs only its own point.


def write_results(sweep: SweepStore, style: str) -> SweepSummary:
    """Write a sweep's table and report, and give its summary."""
    from analysis.report.sweep_page import write_sweep_report

    sweep.write_table(METRICS)
    write_sweep_report(sweep, style)
    return summarise_sweep(sweep)


def _with_the_same_files(row: Row, sweep: SweepStore) -> Row:
    """A point fails if a file that it read for itself is not as the points before it found it."""
    for path, fingerprint in row.get("inputs", {}).items():
        if sweep.inputs.get(path, fingerprint) != fingerprint:
            return failed(row["point"], BadInput(has_changed(path, sweep.folder)))
    return row


def _in_turn(sweep: SweepStore, indices: list[int], options: Options) -> Generator[Row]:
    with joined(
        sweep.settings.network if indices and sweep.settings.sweep.engine == "iq" else NetworkSettings()
    ) as hub:
        for index in indices:
            base, folder = _with_shared_calibration(sweep), sweep.run_folder(index)
            shutil.rmtree(folder, ignore_errors=True)  # It may hold an unfinished run of this point.
            row = evaluate(base, sweep.grid.changes(index), index, folder, replace(options, hub=hub))
            if _shares_calibration(sweep) and row["status"] == "complete" and (folder / CALIBRATION).exists():
                write_bytes(sweep.folder / CALIBRATION, (folder / CALIBRATION).read_bytes())
            yield row


def _at_once(
    sweep: SweepStore, indices: list[int], options: Options, scheduler: str | None, workers: int | None
) -> Generator[Row]:
    """The points run in turn until one has made the calibration that they share. So they give what all in turn do."""
    waiting = deque(indices)
    while waiting and _shares_calibration(sweep) and not (sweep.folder / CALIBRATION).exists():
        yield from _in_turn(sweep, [waiting.popleft()], options)
    if waiting:
        from testbed.sweep.cluster import on_cluster

        base, inputs = _with_shared_calibration(sweep), options.files or UserFiles()
        inputs.with_laws(base.replace(sweep.grid.changes(0)))  # Reads the calibration, for the workers.
        yield from on_cluster(sweep, base, list(waiting), scheduler, workers, inputs)


def _shares_calibration(sweep: SweepStore) -> bool:
    """Whether the first point calibrates for all. It does unless the points differ in their radios or their room."""
    settings, of_radios = sweep.settings, ("radio.", "bench.", "room.", "jammer.position", "willie.count")
    differ = any(key.startswith(of_radios) for key in sweep.grid.keys)
    if {PRESET_KEY, "jammer.power_max"} & set(sweep.grid.keys):  # Without a jammer, the first would not measure one.
        differ |= not settings.replace(sweep.grid.changes(0)).jammer.is_on
    sounding = scenario_of(settings).sounding
    return settings.sweep.engine == "iq" and sounding is not None and not (sounding.file or differ)


def _with_shared_calibration(sweep: SweepStore) -> Settings:
    kept = sweep.folder / CALIBRATION
    return sweep.settings.replace({"radio.calibration": str(kept.absolute())}) if kept.exists() else sweep.settings
