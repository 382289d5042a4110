"""Finding a table's header among the titles and notes above it, and the delimiter between its cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from nodes.tables.lines import Rank
from nodes.tables.numbers import is_value

DELIMITERS = "\t;|, "
UNIT = re.compile(r"[\[(]?(dB\w{0,2}|linear|m?[WV]|[mµun]?s|-)?[\])]?", re.IGNORECASE)
DAMAGED_NUMBER = re.compile(r"[+-]?\.?\d[^\s;|,]*")


class Header(NamedTuple):
    """A table's column names, which may be none, its delimiter, and the number of `lines` above its first row."""

    names: list[str]
    delimiter: str
    lines: int


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line. Raises csv.Error for a stray quote."""
    text = line.strip() if delimiter == " " else line
    return trimmed(next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True)))


def trimmed(cells: list[str]) -> list[str]:
    """The cells without the spaces around them, and without the empty ones at the end."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_blank(line: str) -> bool:
    return not line.strip(DELIMITERS)


def is_comment(line: str) -> bool:
    """Whether the line starts with # or %, other than with a spreadsheet's error such as #N/A."""
    return line.lstrip().startswith(("#", "%")) and not is_value(re.split(r"[\t;|, ]", line.strip())[0].strip())


def find_header(head: list[str], rank: Rank) -> Header:
    """The line whose names rank highest, or else the line just above the first row of numbers.

    The delimiter is chosen with it, because titles and decimal commas mislead `csv.Sniffer`.
    """
    places = [k for k, line in enumerate(head) if not is_blank(line) and not line.lower().startswith(("sep=", '"sep='))]
    first_row = next((k for k in places if _is_all_values(head[k])), None)
    above = [k for k in places if first_row is None or k < first_row]
    if named := _named_header(head, above, rank):
        return _with_units(named, head)
    if not above:
        widths = {each: len(_split_if_sound(head[places[0]], each)) for each in DELIMITERS} if places else {}
        return Header([], next((each for each, width in widths.items() if width > 1), ","), places[0] if places else 0)
    if first_row is not None and DAMAGED_NUMBER.fullmatch(head[above[-1]].strip()):
        return Header([], ",", above[-1])
    if first_row is None:
        place = next((k for k in above if not is_comment(head[k])), above[0])
    else:
        place = above[-2] if len(above) > 1 and UNIT.fullmatch(head[above[-1]].strip(f'{DELIMITERS}"')) else above[-1]
    return _with_units(max(_readings(head, place), key=lambda header: _fit(header, head)), head)


def _named_header(head: list[str], places: list[int], rank: Rank) -> Header | None:
    """The best header that has a wanted name.

    In a tie the first wins, so that a repeated header loses no rows, unless it is a title directly above another.
    """
    headers = [
        header
        for place in places
        for header in _readings(head, place)
        if not any(map(is_value, header.names)) and any(map(rank, header.names))
        if header.delimiter != " " or _fit(header, head)
    ]
    titles = {place + 1 for place, after in pairwise(places) if any(each.lines == after + 1 for each in headers)}
    best = max(
        headers,
        key=lambda each: (
            _fit(each, head) > 0,
            sum(map(rank, each.names)),
            each.lines not in titles,
            -each.lines,
            _fit(each, head),
        ),
        default=None,
    )
    # A wider header further down must not hide the rows above it.
    as_good = (each for each in headers if best and max(map(rank, each.names)) >= max(map(rank, best.names)))
    return next((each for each in as_good if best and each.lines < best.lines and _heads_rows(each, head)), best)


def _heads_rows(header: Header, head: list[str]) -> bool:
    row = _split_if_sound(head[header.lines], header.delimiter)
    return len(row) == len(header.names) > 1 and any(map(is_value, row)) and not is_comment(head[header.lines - 1])


def _is_all_values(line: str) -> bool:
    cells = [cell for cell in re.split(r'[\t;|, "]+', re.sub(r"(?<=\d) ?([+-]) (?=\d)", r"\1", line)) if cell]
    return bool(cells) and all(map(is_value, cells)) and not is_comment(line) and bool(re.search(r"[\w#]", line))


def _split_if_sound(line: str, delimiter: str) -> list[str]:
    try:
        return split(line, delimiter)
    except csv.Error:
        return []


def _readings(head: list[str], place: int) -> Iterator[Header]:
    """This line as a header under each delimiter, likeliest first. It may be a comment, as NumPy writes it."""
    line = head[place].lstrip("#% ") if is_comment(head[place]) else head[place]
    headers = [Header(_split_if_sound(line, each), each, place + 1) for each in DELIMITERS]
    if line.startswith('"') and (row := "".join(head[place + 1 : place + 2])).startswith('"'):
        # R gives no name to the column of its rows' names.
        headers = [
            each._replace(names=["", *each.names])
            if len(_split_if_sound(row, each.delimiter)) == len(each.names) + 1 > 1
            else each
            for each in headers
        ]
    yield from sorted(headers, key=lambda header: header.delimiter == " " or header.delimiter not in line)


def _fit(header: Header, head: list[str]) -> int:
    """2 if the first rows hold a number and are as wide as the names, 1 if they lack their last cells, or else 0."""
    below = (line for line in head[header.lines :] if not (is_blank(line) or is_comment(line)))
    rows = [_split_if_sound(line, header.delimiter) for line in islice(below, 2)]
    lacking = [len(header.names) - len(row) for row in rows if any(map(is_value, row))]
    # With spaces as the delimiter, surplus names are the words of one name, and not missing cells.
    return 2 if 0 in lacking else int(header.delimiter != " " and max(lacking, default=0) > 0)


def _with_units(header: Header, head: list[str]) -> Header:
    """The header, with any row of units under it appended to its names."""
    units = _split_if_sound(head[header.lines], header.delimiter) if header.lines < len(head) else []
    if not (
        any(unit.strip("-") for unit in units) and len(units) <= len(header.names) and all(map(UNIT.fullmatch, units))
    ):
        return header
    units += [""] * (len(header.names) - len(units))
    names = [f"{name} {unit}".strip() for name, unit in zip(header.names, units, strict=True)]
    return Header(names, header.delimiter, header.lines + 1)
