"""What a setting is made of: a default, a meaning, and the values that it may take."""

import math
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from configs.plugins import is_file


class Section(BaseModel):
    """A table of a settings file. Each value is checked against the `Range` or the `Choices` of its setting."""

    model_config = ConfigDict(extra="forbid", frozen=True, ser_json_inf_nan="strings")

    @field_validator("*")
    @classmethod
    def _is_allowed(cls, value: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields[info.field_name or ""]
        allowed, choices = range_of(field), choices_of(field)
        if allowed and isinstance(value, int | float) and not allowed.may_hold(value):
            raise ValueError(f"{value} is out of range: it takes {allowed}")
        for word in value if isinstance(value, tuple) else (value,):
            if choices and word not in choices:
                raise ValueError(f"{word!r:.80} is none of {', '.join(choices.words)}")
        return value


@dataclass(frozen=True)
class Range:
    """The numbers that a setting takes, ends included. `decibels` allows the `_db` spelling.

    A `computed` setting may also be worked out by cipc, as an optimal Q is, and then be any positive number.
    """

    low: float
    high: float
    decibels: bool = False
    infinite: bool = False
    computed: bool = False

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high or (self.infinite and value == float("inf"))

    def may_hold(self, value: float) -> bool:
        """Whether a stored setting may have this value, typed or computed."""
        return value in self or (self.computed and 0 < value < math.inf)

    def __str__(self) -> str:
        ends = (f"{end:,}" if isinstance(end, int) else f"{end:g}" for end in (self.low, self.high))
        return " to ".join(ends) + (", or inf" if self.infinite else "")


@dataclass(frozen=True)
class Choices:
    """The words that a setting takes. `files` allows a user's Python file too."""

    words: tuple[str, ...]
    files: bool = False

    def __contains__(self, word: str) -> bool:
        return word in self.words or (self.files and is_file(word))


# Wide enough for any radio, and narrow enough that products of them fit a float32.
POWER = Range(1e-9, 1e12, decibels=True)
GAIN = Range(1e-9, 1e9, decibels=True)
SHARE = Range(0, 1)


def setting(default: Any, meaning: str, allowed: Range | Choices | None = None) -> Any:
    """A field of a `Section`."""
    field: Any = Field(default, description=meaning)
    if allowed:
        field.metadata.append(allowed)
    return field


def range_of(field: FieldInfo) -> Range | None:
    """The numbers that a setting takes, if it takes numbers."""
    return next((item for item in field.metadata if isinstance(item, Range)), None)


def choices_of(field: FieldInfo) -> Choices | None:
    """The words that a setting takes, where its type does not list them."""
    return next((item for item in field.metadata if isinstance(item, Choices)), None)


def fields_of(section: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every setting under `section`, by its dotted key."""
    found: dict[str, FieldInfo] = {}
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            found |= fields_of(field.annotation, f"{prefix}{name}.")
        else:
            found[prefix + name] = field
    return found
