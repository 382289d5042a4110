"""Writing files so that a reader finds the old one or the new one, never half of either."""

import itertools
import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from configs.errors import BadInput

Record = TypeVar("Record", bound=BaseModel)


@contextmanager
def atomic_write(path: Path, durable: bool = False) -> Iterator[Path]:
    """A hidden path to write to, which takes the place of `path` if all goes well. If `durable`, across a power cut."""
    draft = path.with_name(f".{os.getpid()}.{path.name[-200:]}")
    try:
        yield draft
        if durable:
            with draft.open("rb") as file:
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def strict_json(value: Any, indent: int | None = 2) -> str:
    """JSON has no NaN or infinity: the first becomes null, and the second the text "inf"."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False) + "\n"


class StreamedList(list[Any]):
    """A list for `json.dump` alone, whose items are made as they are written and are never all in memory."""

    def __init__(self, items: Iterable[Any]) -> None:
        self._items = iter(items)
        super().__init__(itertools.islice(self._items, 1))

    def __iter__(self) -> Iterator[Any]:
        return itertools.chain(super().__iter__(), self._items)


def _finite(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def write_text(path: Path, text: str, durable: bool = False) -> None:
    """Write UTF-8 text, as `atomic_write` does."""
    with atomic_write(path, durable) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def read_record(kind: type[Record], path: Path, what: str, newest: int) -> Record:
    """A JSON file of ours, which says its format version."""
    try:
        stored: dict[str, Any] = json.loads(path.read_text(encoding="utf-8-sig"))
        if stored["format"] <= newest:
            return kind.model_validate(stored)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise BadInput(f"{path} is damaged, or from a later cipc: {place}: {problem['msg']}.") from None
    except OSError as error:
        raise BadInput(f"Cannot read the {what} {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BadInput(f"{path} is damaged, or is not a cipc {what}: {type(error).__name__}: {error}.") from None
    raise BadInput(f"{path} has format {stored['format']}, and this cipc reads up to {newest}. Upgrade cipc.")
