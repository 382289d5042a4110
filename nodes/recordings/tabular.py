"""I and Q in a table of text, or in a MATLAB file. The samples are copied to a scratch file, and read from there."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

import numpy as np

from configs.errors import BadInput
from nodes.recordings.recording import RAW, Recording
from nodes.tables import arrays
from nodes.tables.text_table import TextTable, open_table

CHUNK_ROWS = 100_000
# With fewer rows than this, the columns are not checked for being I and Q.
LEAST_ROWS = 20
MOST_MAT_BYTES, MOST_CHANNELS = 1_000_000_000, 64
RAILS = ({"i", "re", "real", "inphase"}, {"q", "im", "imag", "imaginary", "quadrature"})
RATE_NAMES = ("fs", "samplerate", "samplingrate", "samprate", "samplingfrequency")


def read_text(path: Path, stack: ExitStack, member: str | None) -> Recording:
    """Columns that are named as I and Q are, two columns with no names, or one of complex numbers."""
    with open_table(path, lambda name: _rail_of(name) is not None) as table:
        names = table.names
        signals = _pairs(names) | {name: [k] for k, name in enumerate(names) if table.holds_complex(k)}
        if not signals and names == ["", ""]:
            signals = {"": [0, 1]}
        if not signals:
            held = f"the columns {', '.join(names)[:200]}" if any(names) else f"{len(names)} columns with no names"
            raise BadInput(f"{path} has {held}. Name two of them I and Q, in a first line.")
        chunks = _chunks(table, signals[_chosen(path, signals, member)])
        first = next(chunks)
        _check_rails(path, first, is_named=any(names))
        recording = _copied(path, stack, "csv", chain([first], chunks))
    if len(first) >= LEAST_ROWS and first.dtype.kind == "f" and first.min() >= 0 and (first % 1 == 0).all():
        recording.notes.append(
            "I and Q are never negative. If they are a converter's codes, subtract its middle one: it counts as power."
        )
    if table.first_gap:
        recording.notes.append(
            f"It has rows that are empty or commented out, from line {table.first_gap:,} on. They are no samples."
        )
    return recording


def read_mat(path: Path, stack: ExitStack, member: str | None) -> Recording:
    """A complex variable, a real one with two columns or rows, or two that are named as I and Q are."""
    found = {name: np.squeeze(array) for name, array in arrays.read_mat(path, MOST_MAT_BYTES).items()}
    long = {
        name: array.T if array.shape[0] < array.shape[-1] else array
        for name, array in found.items()
        if 0 < array.ndim < 3
    }
    signals = {name: [array] for name, array in long.items() if array.dtype.kind == "c" or array.shape[1:] == (2,)}
    vectors = [name for name, array in long.items() if array.ndim == 1 and name not in signals]
    signals |= {name: [long[vectors[place]] for place in places] for name, places in _pairs(vectors).items()}
    if not signals:
        raise BadInput(
            f"{path} holds no complex vector, and no I and Q. It has {', '.join(found)[:200] or 'no numbers'}."
        )
    parts = signals[name := _chosen(path, signals, member)]
    if len(parts[0]) != len(parts[-1]):
        raise BadInput(f"{path}: I has {len(parts[0]):,} values, and Q has {len(parts[-1]):,}.")
    if parts[0].dtype.kind != "c":
        _check_rails(path, np.column_stack([part[:CHUNK_ROWS] for part in parts]), is_named=len(parts) > 1)
    if (channels := parts[0][0].size if parts[0].dtype.kind == "c" else 1) > MOST_CHANNELS:
        raise BadInput(f"{path}: {name} is a matrix of shape {parts[0].shape}. Save it as one vector, as x(:) is.")
    chunks = (
        np.column_stack([part[k : k + CHUNK_ROWS] for part in parts]) for k in range(0, len(parts[0]), CHUNK_ROWS)
    )
    recording = _copied(path, stack, "mat", chunks, channels)
    rates = [
        float(each.real)
        for name, each in found.items()
        if not each.ndim and "".join(_words(name.rpartition(".")[2])) in RATE_NAMES
    ]
    recording.sample_rate = rates[0] if len(rates) == 1 and 1e3 <= rates[0] < 1e12 else None
    return recording


def _check_rails(path: Path, rows: np.ndarray, is_named: bool) -> None:
    """Raises BadInput for two columns that hold something other than I and Q. Shape: (samples, 2)."""
    if len(rows) < LEAST_ROWS or rows.dtype.kind == "c":
        return
    (first, second), remedy = rows.T.astype(float), "Save I and Q, in two columns with those names."
    if (first[1:] > first[:-1]).all() and not (is_named and (first % 1).any()):
        raise BadInput(f"{path}: what would be I only rises, as a time or an index does. {remedy}")
    if not is_named and first.min() >= 0 and any(0.9 < np.ptp(second) / turn < 1.001 for turn in (2 * np.pi, 360)):
        raise BadInput(f"{path}: its two columns look like a magnitude and a phase. {remedy}")


def _words(name: str) -> list[str]:
    """`txI` and `TX_I` as tx and i."""
    return re.findall(
        r"[^\W\d_]+|\d+",
        re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("in-phase", "inphase").replace("in phase", "inphase"),
    )


def _rail_of(name: str) -> tuple[str, int] | None:
    """The signal that a name is of, and 0 for its I or 1 for its Q."""
    words = _words(name)
    rails = [(word, rail) for word in words for rail in (0, 1) if word in RAILS[rail]]
    return ("_".join(word for word in words if word != rails[0][0]), rails[0][1]) if len(rails) == 1 else None


def _pairs(names: list[str]) -> dict[str, list[int]]:
    """The places of each signal's I and Q."""
    rails = [_rail_of(name) for name in names]
    signals = dict.fromkeys(rail[0] for rail in rails if rail)
    whole = [name for name in signals if rails.count((name, 0)) == rails.count((name, 1)) == 1]
    return {name: [rails.index((name, 0)), rails.index((name, 1))] for name in whole}


def _chosen(path: Path, signals: Iterable[str], member: str | None) -> str:
    fitting = names = list(signals)
    if member is not None:
        fitting = [member] if member in names else [each for each in names if _words(each) == _words(member)]
    if len(fitting) != 1:
        problem = "Choose one with --member" if member is None else f"None of them is {member[:40]!r}"
        raise BadInput(f"{path} holds the signals {', '.join(name or repr(name) for name in names)[:200]}. {problem}.")
    return fitting[0]


def _chunks(table: TextTable, places: list[int]) -> Iterator[np.ndarray]:
    while len(values := table.read(places, CHUNK_ROWS).values):
        yield values


def _copied(path: Path, stack: ExitStack, form: str, chunks: Iterable[np.ndarray], channels: int = 1) -> Recording:
    """The chunks as a recording in a scratch file. A chunk's rows are samples: complex values, or I and Q."""
    scratch = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    for chunk in chunks:
        scratch.write(chunk.astype("<c16" if chunk.dtype.kind == "c" else "<f8").tobytes())
    return Recording(path, scratch, form, RAW["cf64"], [(0, scratch.tell())], channels=channels)
