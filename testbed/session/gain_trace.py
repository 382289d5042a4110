"""Reading a trace: measured power gains, from a table or from an earlier run."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.metrics.counts import valid_rows
from analysis.metrics.room_gains import gains_at_data
from analysis.storage.run_reader import read_run
from configs.arrays import Table
from configs.errors import BadInput
from configs.laws.fading import LINKS, Trace
from nodes.tables.arrays import read_mat, read_numpy, read_parquet
from nodes.tables.text_table import open_table
from testbed.session.trace_names import is_power, link_of, links_among, rank, time_among
from testbed.session.trace_values import Column, power_gains

log = logging.getLogger(__name__)

TIME = "time"
MOST_BYTES, MOST_SLOTS = 200_000_000, 200_000


class MeasuredTrace(NamedTuple):
    """`ratios` has the mean gain of each measured link over that of the first, which is g_ab if that is there."""

    trace: Trace
    ratios: dict[str, float]


def read_trace(path: Path, unit: str = "auto") -> MeasuredTrace:
    """Raises BadInput, which names the file, unless it holds power gains. `unit` is `air.trace_unit`."""
    gains = linear_gains(read_columns(path), path, unit)
    means = {link: float(each.mean()) for link, each in gains.items()}
    trace = unit_trace(gains)
    return MeasuredTrace(trace, {link: mean / means[trace.links[0]] for link, mean in means.items()})


def read_columns(path: Path, is_timed: bool = False) -> dict[str, Column]:
    """Each link's column, and if `is_timed` that of TIME too."""
    columns = _of_run(path, is_timed) if path.is_dir() else _of_file(path, is_timed)
    if any(len(column.values) > MOST_SLOTS for column in columns.values()):
        log.warning(f"{path} has more than {MOST_SLOTS:,} slots. Only those first ones are read and played.")
    return {key: column._replace(values=column.values[:MOST_SLOTS]) for key, column in columns.items()}


def linear_gains(columns: dict[str, Column], path: Path, unit: str) -> Table:
    """Each link's power gains."""
    if len({is_power(column.name) for column in columns.values()}) > 1:
        log.warning(f"{path} has both received powers and gains. Their ratios hold if 0 dBm was sent.")
    gains = {}
    for link, column in columns.items():
        if (
            len(column.values) < 2
            or not (found := power_gains(column, "linear" if path.is_dir() else unit, path)).any()
        ):
            raise BadInput(f"{path} needs at least two gains on each of its links, and one of them above 0.")
        gains[link] = found
    return gains


def unit_trace(gains: Table) -> Trace:
    """With each link's gains over their mean."""
    return Trace(*(tuple((gains[link] / gains[link].mean()).tolist()) if link in gains else () for link in LINKS))


def _of_run(folder: Path, is_timed: bool) -> dict[str, Column]:
    """The true gains, where the run knew them. Otherwise those that were measured."""
    run = read_run(folder)
    start = {name: column[: 2 * MOST_SLOTS] for name, column in run.columns.items()}
    if not (rows := valid_rows(start)) or not len(rows["slot"]):
        raise BadInput(f"{folder} holds no valid slots, and so no gains for a trace.")
    if "g_ab" in rows:
        gains = rows
    elif run.manifest.scenario.measures_gains:
        gains = gains_at_data(rows, run.manifest.as_calibrated())
    else:
        gains = {name: rows[f"{name}_est"] for name in ("g_ab", "g_bw") if f"{name}_est" in rows}
    times = {"time_s": rows["slot"] * run.manifest.scenario.frame_seconds} if is_timed else {}
    return _of_arrays({name: each for name, each in gains.items() if link_of(name)} | times, folder, is_timed)


def _of_file(path: Path, is_timed: bool) -> dict[str, Column]:
    if not path.is_file():
        raise BadInput(f"{path} is a pipe or a device, not a table." if path.exists() else f"There is no file {path}.")
    if path.stat().st_size > MOST_BYTES:
        raise BadInput(f"{path} is over the limit of {MOST_BYTES:,} bytes for a trace.")
    match path.suffix.lower():
        case ".npy" | ".npz":
            return _of_arrays(read_numpy(path, MOST_BYTES), path, is_timed)
        case ".mat":
            return _of_arrays(read_mat(path, MOST_BYTES), path, is_timed)
        case ".parquet":
            arrays = read_parquet(path, MOST_BYTES, MOST_SLOTS + 1, lambda names: _wanted(names, path, is_timed))
            return _of_arrays(arrays, path, is_timed)
    return _of_text(path, is_timed)


def _places(names: list[str], path: Path, is_timed: bool) -> dict[str, int]:
    return ({TIME: time_among(names, path)} if is_timed else {}) | links_among(names, path)


def _wanted(names: list[str], path: Path, is_timed: bool) -> list[str]:
    return [names[place] for place in _places(names, path, is_timed).values()]


def _of_arrays(arrays: Table, path: Path, is_timed: bool) -> dict[str, Column]:
    """A single number, such as a sample rate, is no column."""
    if not (names := [name for name, array in arrays.items() if array.size > 1 or link_of(name)]):
        raise BadInput(f"{path} holds no column of numbers.")
    places = _places(names, path, is_timed)
    found = {link: (names[place], np.squeeze(arrays[names[place]])) for link, place in places.items()}
    for name, values in found.values():
        if values.dtype.kind not in "iuf" or values.ndim > 1:
            raise BadInput(
                f"{path}: {name or 'its array'} must be one real number for each slot, and is {values.dtype} of shape "
                f"{values.shape}. Name each link's column. For complex gains h, store abs(h)**2."
            )
    if len({values.size for _, values in found.values()}) > 1:
        lengths = ", ".join(f"{name} has {values.size:,}" for name, values in found.values())
        raise BadInput(f"{path} has columns of unequal length: {lengths}. Each needs one gain for each slot.")
    return {
        link: Column(name, np.atleast_1d(values)[: MOST_SLOTS + 1].astype(float), lambda row: f"row {row + 1:,}")
        for link, (name, values) in found.items()
    }


def _of_text(path: Path, is_timed: bool) -> dict[str, Column]:
    with open_table(path, rank) as table:
        places = _places(table.names, path, is_timed)
        values, lines = table.read(list(places.values()), MOST_SLOTS + 1)
    if np.iscomplexobj(values):
        raise BadInput(f"{path} holds complex numbers. For complex gains h, store abs(h)**2.")
    if table.first_gap:
        log.warning(
            f"{path} has rows that are empty or commented out, from line {table.first_gap:,} on. They are no slots."
        )
    return {
        link: Column(table.names[place], column, lambda row: f"line {lines[row]:,}", "\n".join(table.preamble))
        for (link, place), column in zip(places.items(), values.T, strict=True)
    }
