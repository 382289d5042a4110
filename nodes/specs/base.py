"""What the specs of all processes have in common."""

import base64
import json
from typing import Annotated, ClassVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer

from configs.arrays import Bits
from configs.radios.config import RadioConfig

Base64 = Annotated[
    bytes,
    BeforeValidator(lambda value: base64.b64decode(value) if isinstance(value, str) else value),
    PlainSerializer(lambda value: base64.b64encode(value).decode(), return_type=str),
]
_KINDS: dict[str, type["ProcessSpec"]] = {}


class Spec(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        hide_input_in_errors=True,  # It may hold a key, and errors reach the logs.
    )


class ProcessSpec(Spec):
    program: ClassVar[str]

    def __init_subclass__(cls) -> None:
        _KINDS[cls.__name__] = cls

    def encoded(self) -> Bits:
        """As JSON. Python's own keeps infinities, and file names that are not UTF-8."""
        return np.frombuffer(json.dumps(self.model_dump()).encode(), np.uint8)

    @property
    def target(self) -> str:
        """The class that takes this spec, as module:Class, so that a process imports its own program alone."""
        return self.program

    @property
    def modules(self) -> tuple[str, ...]:
        """What its process imports."""
        return (self.target.partition(":")[0],)

    @property
    def serves(self) -> tuple[str, ...]:
        """The nodes whose samples this process carries. A node serves none."""
        return ()

    @property
    def device(self) -> RadioConfig | None:
        """The radio that its process holds through a driver."""
        return None


def decode_spec(kind: str, encoded: Bits) -> ProcessSpec:
    """The reverse of `ProcessSpec.encoded`, for the spec whose class is named `kind`."""
    return _KINDS[kind].model_validate(json.loads(encoded.tobytes()))
