"""The slot table in the formats that other tools read."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow.csv
import pyarrow.parquet

from analysis.storage.arrow import to_arrow
from analysis.storage.files import atomic_write
from analysis.storage.run_reader import Run, read_run
from configs.arrays import Table
from configs.errors import BadInput

# A Parquet writer keeps a record of each row group until the end, so they had better be few.
BATCH_SLOTS = 65_536


def _batches(run: Run) -> Iterator[Table]:
    for first in range(0, run.slots, BATCH_SLOTS):
        yield {name: column[first : first + BATCH_SLOTS] for name, column in run.columns.items()}


def _csv(run: Run, file: BinaryIO) -> None:
    file.write(",".join(run.columns).encode() + b"\n")
    for rows in _batches(run):
        # 0 and 1 read as numbers in every tool; "true" does not.
        columns = {name: column.astype(np.int8) if column.dtype == bool else column for name, column in rows.items()}
        pyarrow.csv.write_csv(to_arrow(columns), file, pyarrow.csv.WriteOptions(include_header=False))


def _parquet(run: Run, file: BinaryIO) -> None:
    schema = to_arrow({name: column[:0] for name, column in run.columns.items()}).schema
    with pyarrow.parquet.ParquetWriter(file, schema, use_dictionary=False) as writer:
        for rows in _batches(run):
            writer.write_table(to_arrow(rows))


def _mat(run: Run, file: BinaryIO) -> None:
    from scipy.io import savemat

    # MATLAB rounds whatever is worked out from an integer. Flags are saved as logicals, which it does not.
    table = {name: column.astype(float) if column.dtype.kind in "iu" else column for name, column in run.table.items()}
    savemat(file, table, oned_as="column", long_field_names=True)


WRITERS: dict[str, Callable[[Run, BinaryIO], None]] = {
    ".csv": _csv,
    ".parquet": _parquet,
    ".mat": _mat,
    ".npz": lambda run, file: np.savez(file, allow_pickle=False, **run.table),
}


def checked_ending(path: Path, overwrite: bool) -> str:
    """That of a file that may be written: one of WRITERS, or .tex."""
    if (ending := "." + path.name.rpartition(".")[2].lower()) not in (*WRITERS, ".tex"):
        raise BadInput(f"Cannot tell the format of {path}: end its name with one of {', '.join(WRITERS)}, .tex.")
    if path.exists() and not overwrite:
        raise BadInput(f"{path} exists. Choose another name, or add --force.")
    return ending


def export(folder: Path, path: Path, overwrite: bool = False) -> int:
    """Write a run's slot table in the format that the ending of `path` names. Gives the number of slots."""
    ending = checked_ending(path, overwrite)
    run = read_run(folder)
    if not run.slots:
        raise BadInput(f"{folder} holds no slots.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as file:
        WRITERS[ending](run, file)
    return run.slots
