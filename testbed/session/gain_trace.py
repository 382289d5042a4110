"""Reading `air.trace`: measured power gains, from a table or from an earlier run."""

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
from testbed.session.trace_names import is_power, link_of, links_among, rank
from testbed.session.trace_values import Column, power_gains

log = logging.getLogger(__name__)

MOST_BYTES, MOST_SLOTS = 200_000_000, 200_000


class MeasuredTrace(NamedTuple):
    """`ratios` has the mean gain of each measured link over that of the first, which is g_ab if that is there."""

    trace: Trace
    ratios: dict[str, float]


def read_trace(path: Path, unit: str = "auto") -> MeasuredTrace:
    """Raises BadInput, which names the file, unless it holds power gains. `unit` is `air.trace_unit`."""
    columns = _of_run(path) if path.is_dir() else _of_file(path)
    if any(len(column.values) > MOST_SLOTS for column in columns.values()):
        log.warning(f"air.trace: {path} has more than {MOST_SLOTS:,} slots. Only those first ones are read and played.")
    if len({is_power(column.name) for column in columns.values()}) > 1:
        log.warning(f"air.trace: {path} has both received powers and gains. Their ratios hold if 0 dBm was sent.")
    gains = {}
    for link, column in columns.items():
        played = column._replace(values=column.values[:MOST_SLOTS])
        if (
            len(played.values) < 2
            or not (found := power_gains(played, "linear" if path.is_dir() else unit, path)).any()
        ):
            raise BadInput(f"{path} needs at least two gains on each of its links, and one of them above 0.")
        gains[link] = found
    means = {link: float(each.mean()) for link, each in gains.items()}
    trace = Trace(*(tuple((gains[link] / means[link]).tolist()) if link in gains else () for link in LINKS))
    return MeasuredTrace(trace, {link: mean / means[trace.links[0]] for link, mean in means.items()})


def _of_run(folder: Path) -> dict[str, Column]:
    """The true gains, where the run knew them. Otherwise those that were measured."""
    run = read_run(folder)
    start = {name: column[: 2 * MOST_SLOTS] for name, column in run.columns.items()}
    if not (rows := valid_rows(start)) or not len(rows["slot"]):
        raise BadInput(f"{folder} holds no valid slots, and so no gains for air.trace.")
    if "g_ab" in rows:
        gains = rows
    elif run.manifest.scenario.measures_gains:
        gains = gains_at_data(rows, run.manifest.as_calibrated())
    else:
        gains = {name: rows[f"{name}_est"] for name in ("g_ab", "g_bw") if f"{name}_est" in rows}
    return _of_arrays({name: each for name, each in gains.items() if link_of(name)}, folder)


def _of_file(path: Path) -> dict[str, Column]:
    if not path.is_file():
        raise BadInput(f"{path} is a pipe or a device, not a table." if path.exists() else f"There is no file {path}.")
    if path.stat().st_size > MOST_BYTES:
        raise BadInput(f"{path} is over the limit of {MOST_BYTES:,} bytes for a trace.")
    match path.suffix.lower():
        case ".npy" | ".npz":
            return _of_arrays(read_numpy(path, MOST_BYTES), path)
        case ".mat":
            return _of_arrays(read_mat(path, MOST_BYTES), path)
        case ".parquet":
            return _of_arrays(
                read_parquet(path, MOST_BYTES, MOST_SLOTS + 1, lambda names: _of_links(names, path)), path
            )
    return _of_text(path)


def _of_links(names: list[str], path: Path) -> list[str]:
    return [names[place] for place in links_among(names, path).values()]


def _of_arrays(arrays: Table, path: Path) -> dict[str, Column]:
    """A single number, such as a sample rate, is no column."""
    if not (names := [name for name, array in arrays.items() if array.size > 1 or link_of(name)]):
        raise BadInput(f"{path} holds no column of numbers.")
    found = {link: (names[place], np.squeeze(arrays[names[place]])) for link, place in links_among(names, path).items()}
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


def _of_text(path: Path) -> dict[str, Column]:
    with open_table(path, rank) as table:
        places = links_among(table.names, path)
        values, lines = table.read(list(places.values()), MOST_SLOTS + 1)
    if np.iscomplexobj(values):
        raise BadInput(f"{path} holds complex numbers. For complex gains h, store abs(h)**2.")
    if table.first_gap:
        log.warning(
            f"air.trace: {path} has rows that are empty or commented out, from line {table.first_gap:,} on. "
            "They are no slots."
        )
    return {
        link: Column(table.names[place], column, lambda row: f"line {lines[row]:,}", "\n".join(table.preamble))
        for (link, place), column in zip(places.items(), values.T, strict=True)
    }
