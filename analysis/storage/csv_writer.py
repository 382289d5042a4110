"""Tables of numbers and text as CSV that is safe to open in a spreadsheet."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.storage.files import atomic_text

FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: Path, rows: Sequence[dict[str, Any]], columns: Sequence[str] = ()) -> None:
    """`columns` come first, then every other key of any row. What a row lacks is left empty."""
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    with atomic_text(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(cell, names))
        writer.writerows([cell(row.get(name)) for name in names] for row in rows)


def cell(value: Any) -> Any:
    """One value as it is written. Text that would be taken for a formula gets a leading apostrophe."""
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, bool):
        return int(value)
    if not isinstance(value, str):
        return value
    # A spreadsheet may split at semicolons and line ends too, so each could begin a cell.
    pieces = " ".join(value.split()).split(";")
    return ";".join("'" + piece if piece.lstrip(' "').startswith(FORMULA_STARTS) else piece for piece in pieces)
