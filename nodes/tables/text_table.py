"""A table of text, or a workbook's sheet, read as a stream. A row without its numbers is refused."""

import csv
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from configs.errors import BadInput
from nodes.tables.header import find_header, is_blank, is_comment, split, trimmed
from nodes.tables.lines import HEAD_LINES, Rank, lines_of
from nodes.tables.numbers import as_complex, as_real, decimal_mark, is_value

MOST_SKIPPED_LINES = 1_000_000
TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|mean|average|avg|median|min|max|std)\b", re.IGNORECASE)


class Rows(NamedTuple):
    """Shapes: `values` (rows, columns), and `lines` (rows,), which count from 1."""

    values: np.ndarray
    lines: np.ndarray


@contextmanager
def open_table(path: Path, rank: Rank) -> Iterator["TextTable"]:
    """Open a table. `rank` scores the names of the wanted columns, which is how the header is found."""
    with closing(lines_of(path, rank)) as lines:
        yield TextTable(path, lines, rank)


class TextTable:
    """An open table, whose rows are read in order.

    `names` has "" for an unnamed column, and `preamble` is the lines above the header. `first_gap` is the number of the
    first empty or commented-out row between two others, or 0.
    """

    def __init__(self, path: Path, lines: Iterator[str], rank: Rank) -> None:
        head = list(islice(lines, HEAD_LINES))
        header = find_header(head, rank)
        self._path, self._delimiter, self._mark = path, header.delimiter, ""
        self._header_line = head[header.lines - 1] if header.names else None
        self.names, self.first_gap, self._rank = header.names, 0, rank
        self.preamble = head[: header.lines - bool(header.names)]
        self._rows = self._split(chain(head[header.lines :], lines), header.lines)
        if not (first := next(self._rows, None)):
            raise BadInput(f"{path} has no rows of numbers." if self.names else f"{path} is empty.")
        self._rows, self._first_cells = chain([first], self._rows), first[1]
        is_numbered = first[1] == [str(place) for place in range(len(first[1]))]
        if is_numbered and not self.names and "." in "".join(head[first[0] : first[0] + 1]):
            raise self._fault(first[0], "this may be a row, or pandas' numbers for the columns. Name the columns")
        self.names = self.names or [""] * len(first[1])

    def holds_complex(self, place: int) -> bool:
        return any(cell.rstrip(")").endswith(("i", "j")) for cell in self._first_cells[place : place + 1])

    def read(self, places: list[int], count: int) -> Rows:
        """The next `count` rows of the columns at these places, or as many as are left."""
        lines, cells = [], list[str]()
        for line, row in islice(self._rows, count):
            self._check(line, row, places)
            lines.append(line)
            cells += [row[place] if place < len(row) else "" for place in places]
        return Rows(self._numbers(cells, lines, places).reshape(-1, len(places)), np.array(lines))

    def _split(self, lines: Iterator[str], lines_before: int) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells. Empty lines, comments and repeats of the header are skipped."""
        skipped, last_row, empty = 0, 0, 0
        for number, line in enumerate(lines, lines_before + 1):
            if is_blank(line) or line == self._header_line or (("#" in line or "%" in line) and is_comment(line)):
                if last_row and line != self._header_line and self._is_gap(line, number):
                    empty = empty or number
                if (skipped := skipped + 1) > MOST_SKIPPED_LINES:
                    raise BadInput(f"{self._path} has over {MOST_SKIPPED_LINES:,} lines that are empty or comments.")
                continue
            self.first_gap, last_row = empty, number
            yield number, self._cells(line, number)

    def _is_gap(self, line: str, number: int) -> bool:
        """Whether a skipped line stands for a missing row. Raises BadInput for a comment that renames the columns."""
        cells = trimmed(line.lstrip("#% ").split(self._delimiter.strip() or None))
        may_rename = len(cells) == len(self.names) and cells != self.names
        if may_rename and sum(map(self._rank, cells)) >= sum(map(self._rank, self.names)) > 1:
            raise self._fault(number, "this comment names the columns anew. Keep one table in a file")
        return all(map(is_value, cells))

    def _cells(self, line: str, number: int) -> list[str]:
        if '"' not in line and self._delimiter != " ":  # Much faster, for a recording of millions of rows.
            return trimmed(line.split(self._delimiter))
        try:
            return split(line, self._delimiter)
        except csv.Error:
            raise self._fault(number, "a quote is not closed, or stands inside a cell") from None

    def _check(self, line: int, row: list[str], places: list[int]) -> None:
        if len(row) > len(self.names):
            raise self._fault(line, f"it has {len(row)} cells, and the table has {len(self.names)} columns")
        if len(row) > len(places):
            for place, cell in enumerate(row):
                if cell[:1].isalpha() and place not in places and self._is_label(place, cell):
                    raise self._fault(line, f"{cell[:40]!r} looks like a total, not a measurement. Take that line out")

    def _is_label(self, place: int, cell: str) -> bool:
        """Whether a cell labels a total: a known word, or any word in a first column of numbers or times."""
        if place:
            return bool(TOTAL.fullmatch(cell.rstrip(":")))
        is_counted = "".join(self._first_cells[:1]).lstrip("+-")[:1].isdigit()
        return bool(TOTAL.match(cell)) or (is_counted and not re.search(r"\d", cell))

    def _numbers(self, cells: list[str], lines: list[int], places: list[int]) -> np.ndarray:
        self._mark = self._mark or self._decimal_mark(cells, lines, places)
        if self._mark == "." and "_" not in "".join(cells):  # Python would read 1_0 as 10.
            with suppress(ValueError):
                if not np.isnan(values := np.array([float(cell) for cell in cells])).any():
                    return values
        is_complex = any(map(self.holds_complex, places))
        found = [as_complex(cell) if is_complex else as_real(cell, self._mark) for cell in cells]
        if None in found:
            row, column = divmod(k := found.index(None), len(places))
            name = self.names[places[column]][:40] or f"column {places[column] + 1}"
            if not cells[k]:
                raise self._fault(lines[row], f"{name} has no value. Each column needs one in every row")
            raise self._fault(
                lines[row], f"{name} is {cells[k][:40]!r}, which is not a number. Mend or remove that line"
            )
        return np.array(found)

    def _decimal_mark(self, cells: list[str], lines: list[int], places: list[int]) -> str:
        if mark := decimal_mark(cells, self._delimiter == ";" and len(self.names) > 1):
            return mark
        k = next(k for k, cell in enumerate(cells) if "." in cell or "," in cell)
        text = f"{cells[k][:40]} may be a decimal or a thousand. Write numbers with a decimal point, parted by commas"
        raise self._fault(lines[k // len(places)], text)

    def _fault(self, line: int, text: str) -> BadInput:
        return BadInput(f"{self._path}, line {line:,}: {text}.")
