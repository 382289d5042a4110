"""The slot table in the formats that other tools read."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from analysis.storage.files import atomic_write
from analysis.storage.run_reader import read_run
from configs.arrays import Table
from configs.errors import BadInput


def _csv(table: Table, file: BinaryIO) -> None:
    # 0 and 1 read as numbers in every tool; "true" does not.
    columns = {name: column.astype(np.int8) if column.dtype == bool else column for name, column in table.items()}
    file.write(",".join(table).encode() + b"\n")
    pyarrow.csv.write_csv(pa.table(columns), file, pyarrow.csv.WriteOptions(include_header=False))


def _mat(table: Table, file: BinaryIO) -> None:
    from scipy.io import savemat

    savemat(file, table, oned_as="column", long_field_names=True)


WRITERS: dict[str, Callable[[Table, BinaryIO], None]] = {
    ".csv": _csv,
    ".parquet": lambda table, file: pyarrow.parquet.write_table(pa.table(table), file),
    ".mat": _mat,
    ".npz": lambda table, file: np.savez(file, allow_pickle=False, **table),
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
        WRITERS[ending](run.table, file)
    return run.slots
