"""The lines of a table, one at a time: those of a text file, or the rows of a workbook's sheet."""

import re
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from configs.errors import BadInput
from configs.parsing.text import TYPOGRAPHY
from nodes.tables.limits import check_zip_size, reading

# Scores a text as the name of a wanted column: 0 if it is not one, and higher the surer it is.
Rank = Callable[[str], int]

MOST_LETTERS = 100_000
# A table's header must be among this many of its first lines.
HEAD_LINES = 500
MOST_WORKBOOK_BYTES = 50_000_000
# Given every code page to choose from, a detector often picks the wrong one for a short file.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252")
WORKBOOKS, OTHER_WORKBOOKS = (".xlsx", ".xlsm"), (".xls", ".xlsb", ".ods", ".numbers")


def lines_of(path: Path, rank: Rank) -> Generator[str]:
    """The lines, in plain typography. From a workbook, those of the sheet whose column names rank highest."""
    if path.suffix.lower() in OTHER_WORKBOOKS:
        raise BadInput(f"cipc does not read {path.suffix} workbooks. Save {path} as .xlsx or .csv.")
    lines = _of_workbook(path, rank) if path.suffix.lower() in WORKBOOKS else _of_text(path)
    with closing(lines):
        for line in lines:
            yield (line if line.isascii() and "\x1a" not in line else line.translate(TYPOGRAPHY)).rstrip("\n")


def _of_text(path: Path) -> Generator[str]:
    import chardet  # It takes 0.1 s to load.

    with reading(path, "text"):
        with path.open("rb") as start:
            encoding = chardet.detect(start.read(MOST_LETTERS), include_encodings=ENCODINGS)["encoding"]
        with path.open(encoding=encoding, errors="replace") as file:
            for number, line in enumerate(iter(partial(file.readline, MOST_LETTERS), ""), 1):
                if "\0" in line:
                    raise BadInput(f"{path} is not a table of text: line {number:,} holds binary data.")
                if len(line) == MOST_LETTERS:
                    raise BadInput(
                        f"{path}, line {number:,}, is over the limit of {MOST_LETTERS:,} characters. "
                        "Save the values in columns, not in rows."
                    )
                yield line


def _of_workbook(path: Path, rank: Rank) -> Generator[str]:
    import openpyxl

    with reading(path, "a workbook"):
        check_zip_size(path, MOST_WORKBOOK_BYTES)
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it cannot read.
            book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        with closing(book):
            heads = {sheet: "\t".join(islice(_of_sheet(sheet), HEAD_LINES)) for sheet in book.worksheets}
            ranks = {sheet: max(map(rank, head.split("\t"))) for sheet, head in heads.items() if head.strip()}
            chosen = [sheet for sheet in ranks if ranks[sheet] == max(ranks.values())]
            if len(chosen) > 1:
                titles = ", ".join(sheet.title for sheet in chosen)
                raise BadInput(f"{path} has tables on the sheets {titles[:200]}. Save one of them by itself.")
            for sheet in chosen:
                yield from _of_sheet(sheet)


def _of_sheet(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # Some programs state too few rows, and the rest would be left out.
    for row in sheet.iter_rows(values_only=True):
        yield "\t".join("" if cell is None else re.sub(r'[\t\r\n"]', " ", str(cell)) for cell in row)
