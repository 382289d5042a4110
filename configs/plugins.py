"""A user's own Python file: how a setting names it, and the form in which it travels."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class SourceFile:
    path: str  # Where the user keeps it. It need not be there on the host that runs it.
    text: str


@dataclass(frozen=True)
class UserCode:
    """A file, and the `helpers` in its folder that it imports, by their dotted names."""

    main: SourceFile
    helpers: dict[str, SourceFile]

    @property
    def files(self) -> list[SourceFile]:
        return [self.main, *self.helpers.values()]


def is_file(entry: str) -> bool:
    """Whether an entry names a user's Python file, and not something built in."""
    return entry.lower().endswith(".py")


def files_of(entries: Iterable[str]) -> list[str]:
    """Those entries of a list that name a user's Python file."""
    return list(filter(is_file, entries))
