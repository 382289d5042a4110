"""A user's own Python file: how a setting names it, the form in which it travels, and examples."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from configs.errors import BadInput

EXAMPLES = Path(__file__).parent / "presets" / "plugins"
OUR_PACKAGES = {Path(__file__).resolve().parents[1] / name for name in ("testbed", "nodes", "analysis", "configs")}
# Each kind, with its other names.
KINDS = {
    "scheme": ("model.scheme", "power", "rule", "power-rule"),
    "an-law": ("bob.an-law", "an"),
    "fading": ("air.fading", "fading-law"),
    "warden": ("willie.detectors", "detector", "detectors"),
}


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


def working_folder() -> str:
    """The working folder, which a user's code may change. It is "" if the folder has been deleted."""
    with suppress(FileNotFoundError):
        return str(Path.cwd())
    return ""


def example_of(kind: str) -> str:
    """The text of a plug-in to start from."""
    for name, others in KINDS.items():
        if kind.strip().lower().replace("_", "-") in (name, *others):
            return (EXAMPLES / f"{name}.py").read_text(encoding="utf-8")
    raise BadInput(f"--plugin takes {', '.join(KINDS)}, not {kind[:80]!r}.")
