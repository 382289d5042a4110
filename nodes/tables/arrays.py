"""The named arrays in NumPy's, MATLAB's and Parquet's files."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from configs.arrays import Table
from configs.errors import BadInput
from nodes.tables.limits import check_mat_size, check_unpacked, check_zip_size, reading

# The name of a .npy file's one array.
NAMELESS = ""


def read_numpy(path: Path, most_bytes: int) -> Table:
    """The arrays of a .npy or .npz file. A .npy file is memory-mapped."""
    with reading(path, "a NumPy file of numbers"):
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {name: loaded[name] for name in loaded.dtype.names} if loaded.dtype.names else {NAMELESS: loaded}
        with loaded:
            check_zip_size(path, most_bytes)
            return {name: np.asarray(array) for name, array in loaded.items()}


def read_mat(path: Path, most_bytes: int) -> Table:
    """The arrays of numbers. Those in a structure are named `structure.field`."""
    from scipy.io import loadmat, matlab, whosmat

    with reading(path, "a MATLAB file"), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        start = file.read(16)
        if start.startswith((b"# Created by", b"# name:", b"Octave-1-", b"\x1f\x8b")):
            raise BadInput(f"{path} is in a format of Octave's own. Save it with save -v7.")
        if start.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise BadInput(f"{path} is an HDF5 file, as MATLAB's format 7.3 is. Save it with save -v7.")
        if matlab.matfile_version(file)[0]:
            check_mat_size(path, most_bytes)
        names = [name for name, shape, kind in whosmat(file) if _may_hold_numbers(shape, kind)]
        loaded = loadmat(file, variable_names=names)
        return dict(found for name in names for found in _arrays_in(name, loaded[name]))


def _may_hold_numbers(shape: tuple[int, ...], kind: str) -> bool:
    return kind in ("double", "single") or "int" in kind or (kind == "struct" and shape == (1, 1))


def _arrays_in(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays_in(f"{name}.{field}", value[field].item())
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc":
        yield name, value


def read_parquet(path: Path, most_bytes: int, rows: int, choose: Callable[[list[str]], list[str]]) -> Table:
    """The first `rows` of those columns that `choose` picks by their names. An empty cell is NaN."""
    import pyarrow.parquet

    # Given a path, pyarrow would take some names for URIs.
    with reading(path, "a Parquet file"), pyarrow.OSFile(bytes(path)) as source:
        file = pyarrow.parquet.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False)
        schema, about = file.schema_arrow, file.metadata
        names = choose([name for name in schema.names if not name.startswith("__index_level_")])
        for name in names:
            if not (pyarrow.types.is_floating(kind := schema.field(name).type) or pyarrow.types.is_integer(kind)):
                raise BadInput(f"{path}: {name} holds {kind}, and must hold one real number for each row.")
        parts = (about.row_group(k).column(c) for k in range(about.num_row_groups) for c in range(about.num_columns))
        check_unpacked(
            path, sum(part.total_uncompressed_size for part in parts if part.path_in_schema in names), most_bytes
        )
        batches, count = [], 0
        for batch in file.iter_batches(rows, columns=names, use_threads=False):
            batches.append(batch)
            if (count := count + len(batch)) >= rows:
                break
        table = pyarrow.Table.from_batches(batches, pyarrow.schema([schema.field(name) for name in names]))
        return {name: table[name].to_numpy()[:rows] for name in names}
