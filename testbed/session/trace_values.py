"""A trace's column as linear power gains, unless its unit is in doubt or a value is no measurement."""

import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from configs.arrays import Flags, Reals
from configs.errors import BadInput
from testbed.session.trace_names import AMPLITUDE, DECIBELS, LINEAR, LOSS, SQUARED, link_of, tidy

# Columns with these names are in decibels about as often as they are linear.
EITHER = re.compile(r"snr|sinr|level")
# Values are taken as linear if half are at most LINEAR_BELOW, or a tenth are above LINEAR_ABOVE.
LINEAR_BELOW, LINEAR_ABOVE = 2, 200
# "10 dBm" and "(dBm): 10" state a setting, and not a column's unit.
QUANTITY = re.compile(r"(?<!\w)\d+(\.\d+)? ?db\w*|\bdb\w*[^\w\n]+\d", re.IGNORECASE)
MOST_GAIN = 1e60
# A value this far from the rest is an outlier. Fading leaves such a gap only below, in one trace of 10,000.
GAP_ABOVE_DB, GAP_BELOW_DB = 30, 40
# What radios and loggers write for "no reading" is an outlier at a smaller gap. ROUND_CODES are common readings too.
CODES, ROUND_CODES, CODE_GAP_DB = (-9999, -999, -128, -127, 127, 255, 999, 9999, 32767, 65535), (0, 99, 100), 10
LEAST_VALUES = 5
NO_READING = 'lies far from all the rest, like a code for "no reading". Take out the rows that have it'


class Column(NamedTuple):
    """A trace's column. `where` names a row's place in the file, and `preamble` is the text above the table."""

    name: str
    values: Reals
    where: Callable[[int], str]
    preamble: str = ""


def power_gains(column: Column, stated_unit: str, path: Path) -> Reals:
    """Linear power gains. `stated_unit` is `air.trace_unit`, for a column whose name gives none."""
    words, values = tidy(column.name), column.values
    _refuse_any(np.isnan(values), column, path, "is not a number")
    with np.errstate(all="ignore"):
        _refuse_any(_is_total(values), column, path, "is the total or the mean of the rest. Take it out")
        if _is_in_decibels(column, stated_unit, path):
            if LOSS.search(words) and values.max() <= 0 and values.min() < 0:
                raise BadInput(f"{path}: {column.name} is a loss, but negative. If it holds gains, head it g_ab_db.")
            decibels = -values if LOSS.search(words) else values
            is_code = _stands_apart(decibels) | _is_known_code(values, values, CODES, 2)
            is_code |= _is_known_code(values, values, ROUND_CODES, LEAST_VALUES) & (values == values.max())
            _refuse_any(is_code, column, path, f"{NO_READING}. If it was measured, give linear gains")
            gains = 10 ** (decibels / 10 + (3 if "dbw" in words else 0))
        else:
            remedy = "For decibels, end the column's name in _db, as in g_ab_db, or set air.trace_unit=db"
            _refuse_any(values < 0, column, path, f"no power gain can be. {remedy}")
            _refuse_any(_is_linear_code(values), column, path, NO_READING)
            is_amplitude = AMPLITUDE.search(words) and not SQUARED.search(words)
            gains = values ** ((2.0 if is_amplitude else 1.0) * (-1 if LOSS.search(words) else 1))
    _refuse_any(gains > MOST_GAIN, column, path, f"overflows: a gain must be at most {MOST_GAIN:g}")
    return gains


def _is_in_decibels(column: Column, stated_unit: str, path: Path) -> bool:
    words, values, name = tidy(QUANTITY.sub(" ", column.name)), column.values, column.name[:40] or "its column"
    if LINEAR.search(words) or DECIBELS.search(words):
        return not LINEAR.search(words) or bool(re.search(r"(^|_)db", words))
    if stated_unit != "auto":
        return stated_unit == "db"
    if QUANTITY.search(column.name) or re.search(r"\b(db[mw]?|decibels?)\b", QUANTITY.sub(" ", column.preamble), re.I):
        raise BadInput(
            f"{path} speaks of decibels, but not as the unit of {name}. End each column's name in _db or _linear, as "
            "in g_ab_db, or set air.trace_unit to db or linear."
        )
    is_linear = np.mean(values <= LINEAR_BELOW) >= 0.5 or np.mean(values > LINEAR_ABOVE) >= 0.1
    if link_of(column.name) or AMPLITUDE.search(words) or values.min() < 0 or (is_linear and not EITHER.search(words)):
        return False
    raise BadInput(
        f"{path} does not say whether {name} is in decibels, and its values could be either. Head it g_ab_db or g_ab, "
        "or set air.trace_unit to db or linear."
    )


def _is_total(values: Reals) -> Flags:
    """Flags the first row, or any of the last three, that is the sum or the mean of the rest. It may be rounded."""
    found, count = np.zeros(len(values), bool), len(values)
    for row, rest in [(0, values[1:]), *((row, values[:row]) for row in range(max(count - 3, 0), count))]:
        if len(rest) >= 3 and values[row] and np.isfinite(rest.sum()) and np.ptp(rest) and values[row] not in rest:
            is_many = len(rest) >= LEAST_VALUES
            is_sum = np.isclose(values[row], rest.sum(), rtol=2e-3 if is_many else 1e-9, atol=0)
            found[row] |= is_sum or (is_many and row > 0 and np.isclose(values[row], rest.mean(), rtol=1e-7, atol=0))
    return found


def _is_linear_code(values: Reals) -> Flags:
    """Flags whole numbers far from the rest, except round ones in a synthetic trace of a few levels."""
    decibels, is_made_up = 10 * np.log10(values), len(np.unique(values)) <= LEAST_VALUES + 2
    is_whole = (values >= 99) & (values % 1 == 0) & ~(is_made_up & (values % 10 == 0))
    return np.asarray((_stands_apart(decibels) & is_whole) | _is_known_code(values, decibels, CODES, LEAST_VALUES))


def _is_known_code(values: Reals, decibels: Reals, codes: tuple[int, ...], least_others: int) -> Flags:
    is_code = np.isin(values, codes)
    if len(rest := decibels[~is_code & np.isfinite(decibels)]) < least_others:
        return np.zeros(len(values), bool)
    return np.asarray(is_code & ((decibels > rest.max() + CODE_GAP_DB) | (decibels < rest.min() - CODE_GAP_DB)))


def _stands_apart(decibels: Reals) -> Flags:
    """Which values are among the one or two greatest, or least, and far from the rest."""
    levels, apart = np.unique(decibels[np.isfinite(decibels)]), np.zeros(len(decibels), bool)
    for sign, gap in ((1, GAP_ABOVE_DB), (-1, GAP_BELOW_DB)):
        ordered = (sign * levels)[::-sign][:3]
        for outer, inner in pairwise(ordered):
            beyond = np.isfinite(decibels) & (sign * decibels >= outer)
            is_odd = beyond.mean() < 0.25 or len(levels) > LEAST_VALUES + 2
            apart |= beyond & (outer - inner > gap and is_odd and np.count_nonzero(~beyond) >= LEAST_VALUES)
    return apart


def _refuse_any(is_wrong: Flags, column: Column, path: Path, why: str) -> None:
    if is_wrong.any():
        row = int(np.argmax(is_wrong))
        name = column.name[:40] or "the value"
        raise BadInput(f"{path}, {column.where(row)}: {name} is {column.values[row]:g}, which {why}.")
