"""Writing files so that a reader finds the old one or the new one, never half of either."""

import codecs
import itertools
import json
import math
import os
import secrets
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TextIO, TypeVar, cast

import numpy as np
from pydantic import BaseModel, ValidationError

from configs.errors import BadInput

Record = TypeVar("Record", bound=BaseModel)


DRAFT = ".cipc-draft-"
MAX_RECORD_BYTES = 100_000_000


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts `path` in any OSError. The system names no file when a write fails."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


@contextmanager
def atomic_write(path: Path, durable: bool = False, private: bool = False) -> Iterator[BinaryIO]:
    """A hidden file, which takes the place of `path` if all goes well. If `durable`, it outlasts a power cut.

    If `private`, only its owner can ever read it.

    Hand libraries this file and never a name: some take a name for a URI, expand its `~`, or need it to be UTF-8.
    """
    draft = path.with_name(DRAFT + secrets.token_hex(4))
    with naming(path):
        try:
            with open(draft, "xb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def atomic_text(path: Path, durable: bool = False) -> Iterator[TextIO]:
    """As `atomic_write`, for UTF-8 text."""
    with atomic_write(path, durable) as file:
        yield cast(TextIO, codecs.getwriter("utf-8")(file, "backslashreplace"))


def write_bytes(path: Path, data: bytes, durable: bool = False, private: bool = False) -> None:
    with atomic_write(path, durable, private) as file:
        file.write(data)


def first_bytes(path: Path, most: int) -> bytes:
    """The start of a plain file, by which to tell whose it is. Nothing, for anything else."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(most)
    return b""


def append_bytes(path: Path, data: bytes | memoryview) -> None:
    with naming(path), path.open("ab") as file:
        file.write(data)


def strict_json(value: Any, indent: int | None = 2) -> str:
    """The JSON of `json_safe(value)`, and a line end."""
    return json.dumps(json_safe(value), indent=indent, allow_nan=False) + "\n"


class StreamedList(list[Any]):
    """A list for `json.dump` alone, whose items are made as they are written and are never all in memory."""

    def __init__(self, items: Iterable[Any]) -> None:
        self._items = iter(items)
        super().__init__(itertools.islice(self._items, 1))

    def __iter__(self) -> Iterator[Any]:
        return itertools.chain(super().__iter__(), self._items)


def json_safe(value: Any) -> Any:
    """JSON has no NaN or infinity: the first becomes null, and the second the text "inf"."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {key: json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def write_text(path: Path, text: str, durable: bool = False) -> None:
    """Write UTF-8 text, as `atomic_write` does."""
    with atomic_text(path, durable) as file:
        file.write(text)


def read_record(
    kind: type[Record],
    path: Path,
    what: str,
    newest: int,
    data: bytes | None = None,
    migrated: Callable[[dict[str, Any]], dict[str, Any]] = dict,
) -> Record:
    """A JSON file of ours, which says its format version. `what` names its kind in an error.

    `data` is its content, if that has been read already.
    """
    try:
        if not data and (not stat.S_ISREG((status := path.stat()).st_mode) or status.st_size > MAX_RECORD_BYTES):
            raise BadInput(f"{path} is no cipc {what}: that is a plain file of at most {MAX_RECORD_BYTES:,} bytes.")
        stored: dict[str, Any] = json.loads((data or path.read_bytes()).decode("utf-8-sig"))
        is_readable = stored["format"] <= newest
    except OSError as error:
        raise BadInput(f"Cannot read the {what} {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BadInput(f"{path} is damaged, or is not a cipc {what}: {type(error).__name__}: {error}.") from None
    if not is_readable:
        raise BadInput(f"{path} has format {stored['format']}, and this cipc reads up to {newest}. Upgrade cipc.")
    return validated(kind, migrated(stored), f"{path} is damaged, or from a later cipc")


def validated(kind: type[Record], stored: Any, complaint: str) -> Record:
    """Stored values as a `kind`, or BadInput with the `complaint` and the first value that is wrong."""
    try:
        return kind.model_validate(stored)
    except ValidationError as error:
        problem = error.errors()[0]
        place, cause = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
        raise BadInput(f"{complaint}: {place}: {cause}." if place else f"{complaint}: {cause}.") from None
