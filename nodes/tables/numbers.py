"""Cells as numbers, with a decimal point or a decimal comma. One table has one or the other."""

import re
from collections.abc import Sequence

# A number's pattern, for each decimal mark. The other mark, a space or an apostrophe may separate thousands.
SPELLINGS = {
    mark: re.compile(rf"[+-]?(?=\{mark}?\d)([1-9]\d{{0,2}}([{other} '’]\d{{3}})+|\d*)(\{mark}\d*)?([eE][+-]?\d+)?")
    for mark, other in (".,", ",.")
}
PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
# What programs write where they have no value. Spreadsheets' errors begin with #.
NO_VALUE = re.compile(r"#([^\W\d_]|[¡¿#/]|_DATA)+[\d/!?]*|nan?|n/a|null|none|[+-]?inf(inity)?|-+|\?", re.IGNORECASE)


def is_value(cell: str) -> bool:
    """Whether it is a number, or stands for a missing one. Such a cell is no column's name."""
    is_error = cell.startswith("#") and (cell.upper() == cell or cell.lower() == "#n/a")
    is_missing = NO_VALUE.fullmatch(cell) and (is_error or not cell.startswith("#"))
    return bool(is_missing or any(each.fullmatch(cell) for each in SPELLINGS.values()) or as_complex(cell) is not None)


def decimal_mark(cells: Sequence[str], has_semicolons: bool) -> str | None:
    """The table's decimal mark, or None if every cell with a mark is ambiguous, as 1,234 is."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    for cell in marked:
        if len(fitting := [mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(cell)]) == 1:
            return fitting[0]
    marks = {mark for cell in marked for mark in ".," if mark in cell and SPELLINGS[mark].fullmatch(cell)}
    # Semicolons suggest a locale with decimal commas, in which 1.600 beside 400 may mean 1600.
    if "," in marks:
        return "," if has_semicolons and "." not in marks else None
    return None if marks and has_semicolons and len(marked) < len(cells) else "."


def as_real(cell: str, mark: str) -> float | None:
    if SPELLINGS[mark].fullmatch(cell):
        return float(cell.translate(PLAIN[mark]))
    return float(cell) if cell.lower().lstrip("+-") in ("inf", "infinity") else None


def as_complex(cell: str) -> complex | None:
    """A complex number as NumPy or MATLAB writes it, (1+2j) or 1 + 2i, or None."""
    try:
        return complex(cell.replace(" ", "").replace("+-", "-").replace("i", "j")) if re.search(r"\d", cell) else None
    except ValueError:
        return None
