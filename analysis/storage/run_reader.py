"""Reading a run folder. docs/records.md gives the format."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.storage.files import read_record
from analysis.storage.kept_laws import with_kept_tables
from analysis.storage.locks import is_being_written
from analysis.storage.manifest import FORMAT, Manifest
from analysis.storage.parts import check_columns, read_part
from configs.arrays import Table
from configs.errors import BadInput, Failure

# Scoring and drawing hold about this many times a table's size.
WORKING_COPIES = 2
# Marks a folder that a run has claimed, until it has a run.json.
STARTING = ".starting"


@dataclass(frozen=True)
class Run:
    folder: Path
    manifest: Manifest
    table: Table

    @property
    def slots(self) -> int:
        return len(self.table["slot"]) if self.table else 0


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
    if (folder / "run.json").is_file():
        manifest = read_record(Manifest, folder / "run.json", "run record", FORMAT)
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
    if not (paths := parts_of(folder)):
        return
    manifest, count = _read_record(folder), 0
    kinds: dict[str, np.dtype] = {}
    for path in paths:
        columns, stamp = read_part(path)
        if stamp and stamp not in (segment.stamp for segment in manifest.segments):
            raise foreign(path)
        check_columns(path, columns, manifest.settings)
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


def read_table(folder: Path) -> Table:
    """The whole slot table, in memory."""
    needed = WORKING_COPIES * sum(path.stat().st_size for path in parts_of(folder) if path.exists())
    if needed > (memory := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")):
        raise Failure(
            f"Scoring {folder} takes about {needed / 1e9:.0f} GB of memory, and this machine has {memory / 1e9:.0f}. "
            "Its slots are safe: run cipc report on a larger one."
        )
    # Columns grow in place: joining the parts at the end would hold the table twice.
    buffers: dict[str, bytearray] = defaultdict(bytearray)
    part: Table = {}
    for part in read_parts(folder):
        for name, column in part.items():
            buffers[name] += column.tobytes()
    return {name: np.frombuffer(buffers[name], column.dtype) for name, column in part.items()}


def read_run(folder: Path) -> Run:
    """A run's record and its slots, or BadInput that names what is damaged."""
    run = Run(folder, read_manifest(folder), read_table(folder))
    if run.slots < (recorded := sum(segment.slots for segment in run.manifest.segments)):
        raise BadInput(
            f"{folder / 'slots'} lacks a part: it holds {run.slots:,} of the run's {recorded:,} slots. "
            "cipc run --resume makes them again."
        )
    return run
