"""How a setting names a user's own Python file."""

from collections.abc import Iterable


def is_file(entry: str) -> bool:
    """Whether an entry names a user's Python file, and not something built in."""
    return entry.lower().endswith(".py")


def files_of(entries: Iterable[str]) -> list[str]:
    """Those entries of a list that name a user's Python file."""
    return list(filter(is_file, entries))
