"""The user's own files that settings name: wardens, and a recording for interference."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from configs.errors import BadInput
from configs.plugins import UserCode, files_of
from configs.schema import Settings
from configs.seeds import derive
from nodes.channel.interference import Interference
from testbed.session.user_code import read_user_code


@dataclass
class UserFiles:
    """`wardens` has each one's code, and `fingerprints` something of each file that changes when it does."""

    wardens: dict[str, UserCode] = field(default_factory=dict)
    fingerprints: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, *each: Settings, known: Mapping[str, UserCode] | None = None) -> "UserFiles":
        """Refuses now what a process would only fail on later. `known` wardens need not be on this host."""
        found = cls()
        for settings in each:
            for path in files_of(settings.willie.detectors):
                found.wardens[path] = known[path] if known and path in known else read_user_code(path)
                found.fingerprints |= {file.path: derive(file.text, "warden") for file in found.wardens[path].files}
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
