"""Making sure that only one cipc writes to a folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from configs.errors import BadInput


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Make a folder ours alone for a while. One that is made here, and still empty at the end, is removed."""
    try:
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        handle = _lock(folder)
    except OSError as error:
        raise BadInput(f"Cannot use {folder} as a folder: {error.strerror}.") from None
    if handle is None:
        raise BadInput(f"Another cipc is writing to {folder}, and cipc never overwrites results.")
    try:
        yield
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        os.close(handle)


def _lock(folder: Path) -> int | None:
    """A handle that marks the folder as being written until it is closed or its process dies; None if one exists."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        return None
    except OSError:
        pass  # Some network file systems have no locks.
    return handle


def is_being_written(folder: Path) -> bool:
    """Whether a live cipc holds the folder's lock."""
    if (handle := _lock(folder)) is not None:
        os.close(handle)
    return handle is None
