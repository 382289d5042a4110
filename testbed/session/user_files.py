"""The user's own files that settings name: wardens, and a recording for interference."""

import ast
import tokenize
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from configs.errors import BadInput
from configs.plugins import files_of
from configs.schema import Settings
from configs.seeds import derive
from nodes.channel.interference import Interference

MAX_WARDEN_BYTES = 200_000


@dataclass
class UserFiles:
    """`wardens` has each one's text, and `fingerprints` something of each file that changes when it does."""

    wardens: dict[str, str] = field(default_factory=dict)
    fingerprints: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, *each: Settings, known: Mapping[str, str] | None = None) -> "UserFiles":
        """Refuses now what a process would only fail on later. `known` wardens need not be on this host."""
        found = cls()
        for settings in each:
            for path in files_of(settings.willie.detectors):
                found.wardens[path] = known[path] if known and path in known else _read_warden(path)
                found.fingerprints[path] = derive(found.wardens[path], "warden")
            if (air := settings.air).interference and air.interference not in found.fingerprints:
                with closing(Interference(air)) as played:
                    found.fingerprints[air.interference] = f"{played.recording.samples} samples, {played.power:.9g}"
                    found.notes += [f"air.interference: {note}" for note in played.recording.notes]
        return found

    def check_unchanged(self, before: dict[str, str], folder: Path) -> None:
        """Raises BadInput if a file is not as it was when the work in `folder` began."""
        for path, fingerprint in before.items():
            if fingerprint != self.fingerprints.get(path):
                raise BadInput(f"{path} has changed since {folder} began. Put it back, or start afresh.")


def _read_warden(path: str) -> str:
    try:
        with tokenize.open(path) as file:
            source = file.read(MAX_WARDEN_BYTES + 1)
        if len(source.encode()) > MAX_WARDEN_BYTES:
            raise ValueError(f"it is over the limit of {MAX_WARDEN_BYTES:,} bytes")
        ast.parse(source, path)
    except (OSError, SyntaxError, ValueError) as error:
        raise BadInput(f"Cannot read the warden {path}: {getattr(error, 'strerror', error)}.") from None
    return source
