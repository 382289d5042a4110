"""A results folder may come from anyone. Nothing in it is opened until all of it is known to be plain data."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from configs.errors import BadInput

# The files that grow in place. Every other is written under a new name, which then takes the old one's place.
APPENDED = (".log", ".sigmf-data", "blocks.bin", "points.jsonl")


def check_folder(folder: Path, to_continue: bool = False) -> None:
    """Raises BadInput unless it holds only plain files and folders. `folder` itself may be a link.

    A link would lead a write elsewhere, and a pipe or a device would never end. A hard link, as backups make,
    matters only for a folder that cipc is `to_continue`.
    """
    try:
        for entry in _entries(folder):
            if kind := _odd_kind(entry, to_continue):
                raise BadInput(
                    f"{entry.path} is {kind}. A results folder may hold only plain files and folders, so that cipc "
                    "reads and writes nothing outside it. Remove it, or put a copy in its place."
                )
    except OSError as error:
        raise BadInput(f"Cannot look into {error.filename}: {error.strerror}.") from None


def _entries(folder: Path) -> Iterator[os.DirEntry[str]]:
    waiting = [os.fspath(folder)]
    while waiting:
        with suppress(FileNotFoundError), os.scandir(waiting.pop()) as entries:  # Its writer may still be at work.
            for entry in entries:
                yield entry
                if entry.is_dir(follow_symlinks=False):
                    waiting.append(entry.path)


def _odd_kind(entry: os.DirEntry[str], to_continue: bool) -> str | None:
    if entry.is_symlink():
        return "a link"
    if not (entry.is_file() or entry.is_dir()):
        return "a pipe, a socket or a device"
    if to_continue and entry.is_file() and entry.name.endswith(APPENDED) and entry.stat().st_nlink > 1:
        return "a hard link"
    return None
