"""Reading `air.trace`: measured power gains, from a table or from an earlier run."""

import csv
import io
import logging
import re
from pathlib import Path

import numpy as np

from analysis.metrics.counts import valid_rows
from analysis.metrics.room_gains import gains_at_data
from analysis.storage.run_reader import read_run
from configs.arrays import Table
from configs.errors import BadInput
from configs.laws.fading import LINKS, Trace
from configs.parsing.toml_reader import decoded, read_at_most
from configs.parsing.values import MINUS_SIGNS

log = logging.getLogger(__name__)

MOST_BYTES, MOST_SLOTS = 200_000_000, 200_000
NAMES = ", ".join(f"g_{link}" for link in LINKS)


def read_trace(path: Path) -> Trace:
    """Raises BadInput, which names the file, unless it holds power gains."""
    columns = _of_run(path) if path.is_dir() else _of_file(path)
    gains = {link: found for link in LINKS if (found := _gains_of(link, columns, path)) is not None}
    if not gains:
        raise BadInput(f"{path} has the columns {', '.join(columns)[:200]}. Name at least one of them {NAMES}.")
    if (slots := len(next(iter(gains.values())))) > MOST_SLOTS:
        log.warning(f"air.trace: {path} has {slots:,} slots, of which the first {MOST_SLOTS:,} are used.")
    return Trace(*(_of_mean_one(gains[link][:MOST_SLOTS], path) if link in gains else () for link in LINKS))


def _gains_of(link: str, columns: Table, path: Path) -> np.ndarray | None:
    """A lone column of any name is taken as g_ab. A name that ends in dB holds decibels."""
    names = [f"g_{link}", f"g_{link}_db"] + (list(columns) if len(columns) == 1 and link == "ab" else [])
    name = next((name for name in names if name in columns), None)
    if name is None or (name.removesuffix("_db") in NAMES.split(", ") and not name.startswith(f"g_{link}")):
        return None
    values = columns[name]
    if values.dtype.kind not in "iuf" or values.ndim != 1:
        raise BadInput(f"{path}: {name} must be one real number for each slot. For complex gains h, store abs(h)**2.")
    with np.errstate(over="ignore"):
        values = 10 ** (values / 10) if name.endswith(("db", "dbm")) else values.astype(float)
    if len(wrong := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        remedy = " For decibels, head the column g_ab_db." if values[wrong[0]] < 0 else ""
        raise BadInput(f"{path}: {name} is {values[wrong[0]]:g} in row {wrong[0] + 1:,}, and no power gain is.{remedy}")
    return values


def _of_mean_one(gains: np.ndarray, path: Path) -> tuple[float, ...]:
    if len(gains) < 2 or not gains.any():
        raise BadInput(f"{path} needs at least two gains on each of its links, and one of them above 0.")
    return tuple((gains / gains.mean()).tolist())


def _of_run(folder: Path) -> Table:
    """The true gains, where the run knew them. Otherwise those that were measured."""
    run = read_run(folder)
    if not (rows := valid_rows(run.table)) or not len(rows["slot"]):
        raise BadInput(f"{folder} holds no valid slots, and so no gains for air.trace.")
    if "g_ab" in rows:
        return rows
    if run.manifest.settings.room.is_set:
        return gains_at_data(rows, run.manifest.as_calibrated())
    return {name: rows[f"{name}_est"] for name in ("g_ab", "g_bw") if f"{name}_est" in rows}


def _of_file(path: Path) -> Table:
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is a pipe or a device, not a table.")
    data, ending = read_at_most(path, MOST_BYTES, "a trace"), path.suffix.lower()
    if ending not in (".npy", ".npz", ".parquet", ".mat"):
        return _of_text(decoded(data), path)
    try:
        columns = _of_arrays(data, ending)
    except Exception as error:  # Each reader has errors of its own.
        raise BadInput(f"{path} is damaged, or is not a {ending} file of numbers: {error}") from None
    return {_tidy(name): np.squeeze(values) for name, values in columns.items()}


def _of_arrays(data: bytes, ending: str) -> Table:
    if ending == ".parquet":
        import pyarrow.parquet

        table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data)).read()
        return {name: table[name].to_numpy() for name in table.column_names}
    if ending == ".mat":
        from scipy.io import loadmat

        return {name: values for name, values in loadmat(io.BytesIO(data)).items() if not name.startswith("__")}
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    return {"g_ab": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)


def _of_text(text: str, path: Path) -> Table:
    """Only the columns that may be gains are read as numbers."""
    lines = [line for line in text.translate(MINUS_SIGNS).splitlines() if line.strip(" \t,;\x1a")]
    lines = [line for line in lines if not line.lstrip().lower().startswith(("#", "sep="))]
    if not lines:
        raise BadInput(f"{path} is empty.")
    delimiter = next((each for each in "\t;," if each in lines[0]), " " if _is_spaced(lines[-1]) else ",")
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
    except csv.Error as error:
        raise BadInput(f"{path} is not a table of text: {error}.") from None
    has_names = not all(_is_number(cell) for cell in rows[0] if cell)
    if not has_names and sum(map(bool, rows[0])) > 1:
        raise BadInput(f"{path} has several columns and no names. Add a first line that names them, from {NAMES}.")
    names = [_tidy(name) for name in rows.pop(0)] if has_names else ["g_ab"]
    columns = {name: np.empty(0) for name in names if name}
    for place, name in enumerate(names):
        if name and (len(columns) == 1 or name.removesuffix("_db") in NAMES.split(", ")):
            if names.count(name) > 1:
                raise BadInput(f"{path} has two columns named {name}. Keep one.")
            columns[name] = np.array([_number(row, place, names, f"{path}, row {k}") for k, row in enumerate(rows, 1)])
    return columns


def _number(row: list[str], place: int, names: list[str], where: str) -> float:
    if any(row[len(names) :]):
        raise BadInput(f"{where} has more cells than the table has names. Write numbers with a decimal point.")
    cell = row[place] if place < len(row) else ""
    if not _is_number(cell):
        remedy = " Write it with a decimal point." if "," in cell else ""
        raise BadInput(f"{where}: {names[place]} is {cell[:40]!r}, which is not a number.{remedy}")
    return float(cell)


def _is_spaced(line: str) -> bool:
    return len(line.split()) > 1


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _tidy(name: str) -> str:
    """`G_AB (dB)` as `g_ab_db`."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")
