"""From a value as the user typed it to the value of a setting."""

import difflib
import functools
import json
import math
import re
import types
from contextlib import suppress
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from configs.errors import BadInput
from configs.fields import Range, choices_of, range_of
from configs.names import MOST_WARDENS
from configs.parsing.keys import FIELDS, is_param
from configs.parsing.text import TYPOGRAPHY
from configs.plugins import is_file
from configs.room import Position, Positions
from configs.schema import NO_RADIO

QUANTITY = re.compile(r"([+-]?(?:(?:\d[\d_]*\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf))\s*([a-z/]*)", re.IGNORECASE)
HERTZ = {"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "ks/s": 1e3, "ms/s": 1e6, "ksps": 1e3, "msps": 1e6}
# A comma or a space, but not the space before the unit m.
BETWEEN_COORDINATES = re.compile(r"(?<!\s)(?:\s*,\s*|\s+(?![\sm]))")
BETWEEN_PLACES = re.compile(r";|[\])]\s*,?\s*[\[(]")
AFTER_LAST_PLACE = re.compile(r"\]\s*,\s*\]")  # TOML allows that comma.


@functools.cache
def kinds_of(key: str) -> tuple[Any, ...]:
    """The types that a setting may have."""
    annotation = FIELDS[key].annotation
    return get_args(annotation) if get_origin(annotation) in (Union, types.UnionType) else (annotation,)


@functools.cache
def words_of(key: str) -> tuple[str, ...]:
    """The words that a setting takes, such as "auto"."""
    literals = (word for kind in kinds_of(key) if get_origin(kind) is Literal for word in get_args(kind))
    choices = choices_of(FIELDS[key])
    return choices.words if choices else tuple(literals)


def describe(key: str) -> str:
    """The values that a setting takes, in words."""
    kinds, parts = kinds_of(key), [f'"{word}"' for word in words_of(key)]
    if allowed := range_of(FIELDS[key]):
        parts.insert(0, f"a whole number from {allowed}" if int in kinds else str(allowed))
    if bool in kinds:
        parts = ["true", "false"]
    if Position in kinds:
        several = f", or a list of up to {MOST_WARDENS} of those" if Positions in kinds else ""
        return f"[x, y] or [x, y, z], in metres{several}"
    if get_origin(kinds[0]) is tuple:
        listed, choices = ", ".join(parts) or "text", choices_of(FIELDS[key])
        return f"a list of {listed} or Python files" if choices and choices.files else f"a list of {listed}"
    if (choices := choices_of(FIELDS[key])) and choices.files:
        parts.append("a Python file")
    elif parts and str in kinds and not choices:
        parts.append("a file")
    if len(parts) > 1:
        return f"{', '.join(parts[:-1])} or {parts[-1]}"
    return parts[0] if parts else "text"


def read_value(key: str, typed: Any, decibels: bool = False) -> Any:
    """Check one value, and give it in the setting's own type and linear units."""
    if is_param(key):
        return _read_param(key, typed)
    try:
        return _validator(key).validate_python(_normalised(key, typed, decibels))
    except ValidationError:
        raise _refusal(key, typed) from None


@functools.cache
def _validator(key: str) -> TypeAdapter[Any]:
    return TypeAdapter(FIELDS[key].annotation or Any)


def _normalised(key: str, typed: Any, decibels: bool) -> Any:
    """The value without the spellings that pydantic does not know: units, letter case, and lists as text."""
    kinds, word = kinds_of(key), str(typed).strip().lower()
    if key == "radio.willie.uri" and typed is not None and word == NO_RADIO:
        return NO_RADIO
    if key == "radio.calibration" and word in ("off", "false"):
        return "off"
    if type(None) in kinds and word == "none":
        return None
    if Position in kinds:
        return _places(typed)
    if get_origin(kinds[0]) is tuple:
        return _read_list(key, typed)
    if (allowed := range_of(FIELDS[key])) and word not in words_of(key):
        return _read_number(key, typed, allowed, decibels)
    return _read_text(key, typed) if isinstance(typed, str) else typed


def _read_text(key: str, typed: str) -> str:
    """One of the setting's words, in any letter case, or else a name that it takes."""
    text, choices = typed.strip(), choices_of(FIELDS[key])
    if (word := text.lower().replace("_", "-")) in words_of(key):
        return word
    if choices and text not in choices:
        raise _refusal(key, typed)
    return text


def _read_param(key: str, typed: Any) -> int | float:
    number, unit = (split_quantity(key, typed) if isinstance(typed, str) else None) or (typed, "")
    if unit or type(number) not in (int, float) or not abs(number) < 1e300:
        raise BadInput(f"{key} cannot be {repr(typed)[:80]}: [params] takes finite numbers, with no unit.")
    return int(number) if isinstance(number, int) else float(number)


def _refusal(key: str, typed: Any) -> BadInput:
    near = difflib.get_close_matches(str(typed)[:80].lower(), words_of(key), 1)
    hint = f' Did you mean "{near[0]}"?' if near else ""
    return BadInput(f"{key} cannot be {repr(typed)[:80]}: it takes {describe(key)}.{hint}")


def split_list(key: str, text: str) -> list[str]:
    """The items of `A,B,C` or of `["A", "B"]`. The name of a Python file may hold commas."""
    with suppress(ValueError, RecursionError):
        if isinstance(items := json.loads(text), list) and items and all(isinstance(item, str) for item in items):
            return items
    text, items = text.strip(), []
    for piece in (text.strip("[]") if text.endswith("]") else text).split(","):
        items.append(f"{items.pop()},{piece}" if items and _is_unfinished(key, items[-1].strip(" \"'")) else piece)
    return [item.strip(" \"'") for item in items]


def _is_unfinished(key: str, item: str) -> bool:
    """Whether an item can only be the start of a Python file's name. A misspelt word is left for `_refusal`."""
    choices = None if is_param(key) else choices_of(FIELDS[key])
    if not (item and choices and choices.files) or is_file(item):
        return False
    return "/" in item or not difflib.get_close_matches(item.lower(), choices.words)


def _read_list(key: str, typed: Any) -> list[str]:
    items = typed
    if isinstance(typed, str):
        items = [typed] if key == "sweep.vary" else split_list(key, typed)
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise _refusal(key, typed)
    return list(dict.fromkeys(_read_text(key, item.strip(" \"'")) for item in items if item.strip()))


def _places(typed: Any) -> Any:
    """One position, or several: from a list of lists, or from text such as `[[3, 0], [1, 2]]` or `3 0; 1 2`."""
    if isinstance(typed, str):
        places = [place for place in BETWEEN_PLACES.split(AFTER_LAST_PLACE.sub("]", typed)) if place.strip(" []()")]
    else:
        is_nested = isinstance(typed, list | tuple) and all(isinstance(place, list | tuple) for place in typed)
        places = typed if is_nested else [typed]
    return _coordinates(places[0]) if len(places) == 1 else [_coordinates(place) for place in places]


def _coordinates(typed: Any) -> Any:
    """From a list, or from text such as `3,0`, `[3, 0]` or `3 m 0 m`."""
    items = BETWEEN_COORDINATES.split(typed.translate(TYPOGRAPHY).strip(" []()")) if isinstance(typed, str) else typed
    if not isinstance(items, list | tuple):
        return items
    return [str(item).translate(TYPOGRAPHY).removesuffix("m").strip() for item in items]


def split_quantity(name: str, text: str) -> tuple[int | float, str] | None:
    """`"20 dB"` as `(20, "db")`, or None where the text is no number."""
    text = text.translate(TYPOGRAPHY).strip()
    if re.match(r"[+-]?\d*,\d", text):
        raise BadInput(
            f"{name} = {text[:80]} is ambiguous: the comma may be a decimal comma or separate thousands. "
            "Use a decimal point, and no separator."
        )
    if not (match := QUANTITY.fullmatch(text)) or len(text) > 80:
        return None
    digits = match[1].replace("_", "")
    return int(digits) if digits.lstrip("+-").isdigit() else float(digits), match[2].lower()


def _read_number(key: str, typed: Any, allowed: Range, decibels: bool) -> int | float:
    if not (quantity := split_quantity(key, str(typed))):
        raise _refusal(key, typed)
    if int in kinds_of(key) and re.fullmatch(r"\d{1,3}\.\d{3}", str(typed).strip()):
        raise BadInput(f"{key} = {typed} is ambiguous: the point may separate thousands. Write the number without it.")
    number, unit = quantity
    if isinstance(number, int) and abs(number) > 1e30:
        raise _refusal(key, typed)
    shown = f"{key}_db = {typed}" if decibels else f"{key} = {typed}"
    if allowed.decibels and (unit == "db" or (decibels and not unit)):
        number = math.inf if number > 3000 else 10 ** (number / 10)
        shown += f", which is {number:g},"
    elif key.endswith("_hz") and unit in HERTZ:
        number *= HERTZ[unit]
    elif unit == "dbm" and f"{key}_dbm" in FIELDS:
        raise BadInput(f"{key} cannot be {typed!r} here. Write it as {key}_dbm.")
    elif unit and not key.endswith(f"_{unit}"):
        raise BadInput(f"{key} cannot be {typed!r}: it does not take that unit. It takes {describe(key)}.")
    if number not in allowed:
        raise BadInput(f"{shown} is out of range: {key} takes {describe(key)}.")
    return number
