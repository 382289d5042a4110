"""What a setting is made of: a default, a meaning, and the values that it may take."""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo


class Section(BaseModel):
    """A table of a settings file."""

    model_config = ConfigDict(extra="forbid", frozen=True, ser_json_inf_nan="strings")


@dataclass(frozen=True)
class Range:
    """The numbers that a setting takes, ends included. `decibels` allows the `_db` spelling."""

    low: float
    high: float
    decibels: bool = False
    infinite: bool = False

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high or (self.infinite and value == float("inf"))

    def __str__(self) -> str:
        ends = (f"{end:,}" if isinstance(end, int) else f"{end:g}" for end in (self.low, self.high))
        return " to ".join(ends) + (", or inf" if self.infinite else "")


# Wide enough for any radio, and narrow enough that products of them fit a float32.
POWER = Range(1e-9, 1e12, decibels=True)
GAIN = Range(1e-9, 1e9, decibels=True)
SHARE = Range(0, 1)


def setting(default: Any, meaning: str, allowed: Range | None = None) -> Any:
    field: Any = Field(default, description=meaning)
    if allowed:
        field.metadata.append(allowed)
    return field


def range_of(field: FieldInfo) -> Range | None:
    return next((item for item in field.metadata if isinstance(item, Range)), None)


def fields_of(section: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every setting under `section`, by its dotted key."""
    found: dict[str, FieldInfo] = {}
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            found |= fields_of(field.annotation, f"{prefix}{name}.")
        else:
            found[prefix + name] = field
    return found
