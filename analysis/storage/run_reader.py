"""Reading a run folder. docs/records.md gives the format."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from analysis.migration import migrated_run
from analysis.storage.columns import Column, LazyColumn, whole
from analysis.storage.files import read_record
from analysis.storage.folder_check import check_folder
from analysis.storage.kept_laws import with_kept_tables
from analysis.storage.locks import is_being_written
from analysis.storage.manifest import FORMAT, Manifest
from analysis.storage.parts import check_columns, read_part
from analysis.storage.stored_columns import stored_columns
from configs.arrays import Table
from configs.errors import BadInput, Failure

# Whoever loads a whole table holds about this many times its size.
WORKING_COPIES = 2
# Marks a folder that a run has claimed, until it has a run.json.
STARTING = ".starting"


@dataclass(frozen=True)
class Run:
    """The `columns` of a stored run are lazy, so it may be of any length."""

    folder: Path
    manifest: Manifest
    columns: Mapping[str, Column]

    @property
    def slots(self) -> int:
        return len(self.columns["slot"]) if self.columns else 0

    @cached_property
    def table(self) -> Table:
        """The whole slot table, in memory."""
        return _loaded(self.folder, self.columns)


def read_manifest(folder: Path) -> Manifest:
    """A run's `run.json`. One that says "running" with no writer is given as interrupted."""
    manifest = _read_record(folder)
    manifest.settings = with_kept_tables(folder, manifest.settings)
    if manifest.status == "running" and not is_being_written(folder):
        manifest.status, manifest.error = "interrupted", "The supervisor was killed."
    return manifest


def parts_of(folder: Path) -> list[Path]:
    """The files of the slot table, in order."""
    return sorted((folder / "slots").glob("[0-9]*.parquet"))


def _read_record(folder: Path) -> Manifest:
    if os.path.lexists(folder / "run.json"):
        check_folder(folder)
        manifest = read_record(Manifest, folder / "run.json", "run record", FORMAT, migrated=migrated_run)
        if not manifest.segments:
            raise BadInput(f"{folder / 'run.json'} is damaged: it has no segments.")
        return manifest
    if (folder / STARTING).exists():
        raise BadInput(
            f"The run in {folder} has not got as far as its first slot. Give the command that began it again."
        )
    raise BadInput(f"{folder} is not a run folder: it has no run.json.")


def read_parts(folder: Path) -> Iterator[Table]:
    """The slot table a part at a time, in order. Raises BadInput at a gap, or at a part that is not this run's."""
    return _checked_parts(folder, parts_of(folder))


def _checked_parts(folder: Path, paths: list[Path]) -> Iterator[Table]:
    if not paths:
        return
    manifest, count = _read_record(folder), 0
    kinds: dict[str, np.dtype] = {}
    for path in paths:
        columns, stamp = read_part(path)
        if stamp and stamp not in (segment.stamp for segment in manifest.segments):
            raise foreign(path)
        check_columns(path, columns, manifest.scenario.columns)
        first = int(columns["slot"][0])
        if stamp != manifest.segment_of(first).stamp:
            raise foreign(path)
        if first < count:
            raise BadInput(f"{path} repeats slot {first:,}, which an earlier part holds. Move one out of that folder.")
        if first > count:
            raise BadInput(
                f"{folder / 'slots'} lacks a part: slot {count:,} should come next, not {first:,}. Put it back. "
                f"Or move {path.name} and the parts after it elsewhere: cipc run --resume then makes their slots again."
            )
        own = {name: column.dtype for name, column in columns.items()}
        kinds = kinds or own
        if odd := sorted(name for name, _ in own.items() ^ kinds.items()):
            raise BadInput(f"{path} and {paths[0]} differ in the column {odd[0]}. Move out the one that is wrong.")
        count += len(columns["slot"])
        yield columns


def foreign(path: Path) -> BadInput:
    return BadInput(
        f"{path} was not written by this run. Move it out of that folder, and put back any that it replaced."
    )


def read_columns(folder: Path) -> dict[str, LazyColumn]:
    """The slot table as it is now, once every part has been checked. It stays on the disk."""
    paths, edges = parts_of(folder), [0]
    part: Table = {}
    for part in _checked_parts(folder, paths):
        edges.append(edges[-1] + len(part["slot"]))
    return stored_columns(paths, edges, {name: column.dtype for name, column in part.items()})


def read_table(folder: Path) -> Table:
    """The whole slot table, in memory."""
    return _loaded(folder, read_columns(folder))


def _loaded(folder: Path, columns: Mapping[str, Column]) -> Table:
    needed = WORKING_COPIES * sum(len(column) * column[:0].itemsize for column in columns.values())
    if needed > (memory := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")):
        raise Failure(
            f"Loading the whole slot table of {folder} takes about {needed / 1e9:.0f} GB of memory, and this machine "
            f"has {memory / 1e9:.0f} GB. Use a larger one. cipc report, and cipc export to .csv or .parquet, work here."
        )
    return {name: whole(column) for name, column in columns.items()}


def read_run(folder: Path) -> Run:
    """A run's record and its slots, or BadInput that names what is damaged."""
    run = Run(folder, read_manifest(folder), read_columns(folder))
    if run.slots < (recorded := sum(segment.slots for segment in run.manifest.segments)):
        raise BadInput(
            f"{folder / 'slots'} lacks a part: it holds {run.slots:,} of the run's {recorded:,} slots. "
            "cipc run --resume makes them again."
        )
    return run
