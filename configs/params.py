"""The table [params]: a user's own numbers, under names of their choosing."""

import keyword
import math

from pydantic import ConfigDict, Field, StrictFloat, StrictInt, model_validator

from configs.fields import Section

PREFIX = "params."


class Params(Section):
    """Your own numbers, such as exponent = 0.8. A plug-in reads it as settings.params.exponent."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, StrictInt | StrictFloat] = Field(init=False)

    @model_validator(mode="after")
    def _is_sound(self) -> "Params":
        for name, value in self:
            if problem := name_problem(name):
                raise ValueError(problem)
            if not math.isfinite(value):
                raise ValueError(f"{name} must be finite")
        return self


def name_problem(name: str) -> str | None:
    """Why `settings.params.NAME` could not be read, if it could not."""
    if not (name.isidentifier() and name.isascii()) or name.startswith("_") or len(name) > 40:
        return "A name in [params] is a letter, then up to 39 letters, digits or underscores"
    if keyword.iskeyword(name) or hasattr(Section, name):
        return f"Python reserves the name {name}. Use another, such as {name}_"
    return None
