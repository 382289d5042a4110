"""What a column of a trace holds, going by its name: which link, and in which unit."""

import logging
import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from configs.arrays import Reals
from configs.errors import BadInput
from configs.laws.fading import LINKS

log = logging.getLogger(__name__)

NAMES = ", ".join(f"g_{link}" for link in LINKS)
LINK = re.compile(r"g_?(ab|aw|bw|bb)(?=$|_|db)_?(.*)")
LINK_UNIT = re.compile(r"(in_)?(db[mw]?|lin(ear)?|mw|)")
DECIBELS = re.compile(r"db[mwic]?(fs)?(_|$)|decibel|rssi|rsrp|(^|_)rss(_|$)")
LINEAR = re.compile(r"(^|_)(lin(ear)?|[mun]?w|watts?)(_|$)")
LOSS = re.compile(r"loss|attenuation|(^|_)pl(_|$)")
AMPLITUDE = re.compile(r"amplitude|magnitude|envelope|volt|^(abs_)?h(_ab)?(_2|_?²)?$|(^|_)(mag|amp)(_|$)")
SQUARED = re.compile(r"(_2|²|squared?)(_|$)")
GAIN = re.compile(r"gain|snr|sinr|power|level")
# People give these in decibels as often as not.
EITHER = re.compile(r"snr|sinr|level")
# Values with a median of at most the first, or a tenth above the second, make no sense as decibels.
LINEAR_BELOW, LINEAR_ABOVE = 2, 200
MOST_GAIN = 1e60
# Fading leaves no such gap at the top of its values, and one at the bottom in one trace of 10,000.
GAP_ABOVE_DB, GAP_BELOW_DB = 30, 40
LEAST_VALUES = 5
NO_READING = 'lies far from all the rest, like a code for "no reading". Take out the rows that have it'


class Column(NamedTuple):
    """`where` names the place of a row in the file."""

    name: str
    values: Reals
    where: Callable[[int], str]


def tidy(name: str) -> str:
    """`G_AB (dB)` as `g_ab_db`, and a structure's field without the structure."""
    field = name.rpartition(".")[2] if re.fullmatch(r"\w+(\.\w+)+", name) else name
    return re.sub(r"[\W_]+", "_", field.lower()).strip("_")


def link_of(name: str) -> str | None:
    """The link whose gains a column is named for, with or without a unit."""
    match = LINK.fullmatch(tidy(name))
    return match[1] if match and LINK_UNIT.fullmatch(match[2]) else None


def rank(name: str) -> int:
    """How surely a column of this name holds gains. A sentence is a title, and no name."""
    if link_of(name):
        return 100
    words = tidy(name)
    return int(words.count("_") < 4 and any(each.search(words) for each in (GAIN, DECIBELS, LOSS, AMPLITUDE)))


def links_among(names: list[str], path: Path) -> dict[str, int]:
    """The place of each link's column. If none names a link, a lone column is g_ab, or the only one of gains."""
    named = [place for place, name in enumerate(names) if name and not name.startswith("Unnamed: ")] or range(
        len(names)
    )
    if len(named) == 1:
        return {match[1] if (match := LINK.fullmatch(tidy(names[named[0]]))) else "ab": named[0]}
    if not any(names):
        raise BadInput(f"{path} has several columns and no names. Add a first line that names them, from {NAMES}.")
    places: dict[str, int] = {}
    for place, name in enumerate(names):
        if (link := link_of(name)) and places.setdefault(link, place) != place:
            raise BadInput(f"{path} has two columns for g_{link}: {names[places[link]]} and {name}. Keep one.")
    for name in names:
        if (match := LINK.fullmatch(tidy(name))) and match[1] not in places:
            raise BadInput(
                f"{path}: cipc cannot tell what {name[:40]} holds. Head it g_{match[1]} for linear power gains or "
                f"g_{match[1]}_db for decibels, or take it out."
            )
    if not places and len(likely := [place for place, name in enumerate(names) if rank(name)]) == 1:
        log.info(f"Note: of the columns of {path}, {names[likely[0]]} is taken as g_ab.")
        return {"ab": likely[0]}
    if not places:
        raise BadInput(f"{path} has the columns {', '.join(names)[:200]}. Name at least one of them {NAMES}.")
    return {link: places[link] for link in LINKS if link in places}


def power_gains(column: Column, stated_unit: str, path: Path) -> Reals:
    """Linear power gains. `stated_unit` is `air.trace_unit`, for a column whose name gives none."""
    words, values = tidy(column.name), column.values
    _refuse_any(np.isnan(values), column, path, "is not a number")
    if _is_in_decibels(column, stated_unit, path):
        if LOSS.search(words) and values.max() <= 0 and values.min() < 0:
            raise BadInput(f"{path}: {column.name} is a loss, but negative. If it holds gains, head it g_ab_db.")
        decibels = -values if LOSS.search(words) else values
        _refuse_any(_stands_apart(decibels), column, path, f"{NO_READING}. If it was measured, give linear gains")
        with np.errstate(over="ignore"):
            gains = 10 ** (decibels / 10 + (3 if "dbw" in words else 0))
    else:
        remedy = "For decibels, end the column's name in _db, as in g_ab_db, or set air.trace_unit=db"
        _refuse_any(values < 0, column, path, f"no power gain can be. {remedy}")
        with np.errstate(all="ignore"):
            is_code = _stands_apart(10 * np.log10(values)) & (values >= 99) & (values % 1 == 0) & (values % 10 != 0)
            _refuse_any(is_code, column, path, NO_READING)
            is_amplitude = AMPLITUDE.search(words) and not SQUARED.search(words)
            gains = values ** ((2.0 if is_amplitude else 1.0) * (-1 if LOSS.search(words) else 1))
    _refuse_any(gains > MOST_GAIN, column, path, f"overflows: a gain must be at most {MOST_GAIN:g}")
    if len(gains) > LEAST_VALUES and values[-1] and np.isclose(values[-1], values[:-1].sum(), rtol=1e-6, atol=0):
        _refuse_any(np.arange(len(gains)) == len(gains) - 1, column, path, "is the total of the rest. Take it out")
    return gains


def _is_in_decibels(column: Column, stated_unit: str, path: Path) -> bool:
    words, values = tidy(column.name), column.values
    if LINEAR.search(words) or DECIBELS.search(words):
        return not LINEAR.search(words) or bool(re.search(r"(^|_)db", words))
    if stated_unit != "auto":
        return stated_unit == "db"
    is_linear = np.mean(values <= LINEAR_BELOW) >= 0.5 or np.mean(values > LINEAR_ABOVE) >= 0.1
    if link_of(column.name) or AMPLITUDE.search(words) or values.min() < 0 or (is_linear and not EITHER.search(words)):
        return False
    raise BadInput(
        f"{path} does not say whether {column.name[:40] or 'its column'} is in decibels, and its values could be "
        "either. Head it g_ab_db or g_ab, or set air.trace_unit to db or linear."
    )


def _stands_apart(decibels: Reals) -> np.ndarray:
    """Which values are among the one or two greatest, or least, and far from the rest. Radios write 127 or -128 so."""
    levels, apart = np.unique(decibels[np.isfinite(decibels)]), np.zeros(len(decibels), bool)
    for sign, gap in ((1, GAP_ABOVE_DB), (-1, GAP_BELOW_DB)):
        ordered = (sign * levels)[::-sign][:3]
        for outer, inner in pairwise(ordered):
            beyond = np.isfinite(decibels) & (sign * decibels >= outer)
            is_odd = beyond.mean() < 0.25 or len(levels) > LEAST_VALUES + 2
            apart |= beyond & (outer - inner > gap and is_odd and np.count_nonzero(~beyond) >= LEAST_VALUES)
    return apart


def _refuse_any(is_wrong: np.ndarray, column: Column, path: Path, why: str) -> None:
    if is_wrong.any():
        row = int(np.argmax(is_wrong))
        name = column.name[:40] or "the value"
        raise BadInput(f"{path}, {column.where(row)}: {name} is {column.values[row]:g}, which {why}.")
