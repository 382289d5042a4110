"""The user's own files that settings name: wardens, laws, a trace of gains, and a recording for interference."""

from collections.abc import Collection
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from configs.errors import BadInput
from configs.law_plugins import with_law_tables
from configs.laws.fading import Trace
from configs.laws.tables import LawTables
from configs.plugins import UserCode, files_of
from configs.schema import Settings
from configs.seeds import derive
from nodes.channel.interference import Interference
from testbed.session.gain_trace import read_trace
from testbed.session.trust import require_trusted_wardens
from testbed.session.user_code import read_user_code


@dataclass
class UserFiles:
    """Each by its path. `fingerprints` has something of each file that changes when it does."""

    code: dict[str, UserCode] = field(default_factory=dict)
    traces: dict[str, Trace] = field(default_factory=dict)
    fingerprints: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, settings: Settings, known: "UserFiles | None" = None) -> "UserFiles":
        """Those that a run's processes need. It refuses now what one would only fail on later.

        What is `known` need not be on this host.
        """
        found = cls()
        for path in files_of(settings.willie.detectors):
            found._add_code(path, known.code.get(path) if known else None)
        if (air := settings.air).interference:
            with closing(Interference(air)) as played:
                found.fingerprints[air.interference] = f"{played.recording.samples} samples, {played.power:.9g}"
                found.notes += [f"air.interference: {note}" for note in played.recording.notes]
        return found

    def update(self, other: "UserFiles") -> None:
        self.code |= other.code
        self.fingerprints |= other.fingerprints

    def with_laws(self, settings: Settings) -> Settings:
        """The settings with the code of their laws, and any trace. What is not here yet is read, and none is run."""
        for path in settings.law_files.values():
            self._add_code(path, self.code.get(path))
        trace = None
        if settings.air.fading == "trace":
            if not (path := settings.air.trace or ""):
                raise BadInput(
                    "air.fading = trace needs air.trace: a table of power gains, or an earlier run's folder."
                )
            if path not in self.traces:
                self.traces[path] = read_trace(Path(path))
                self.fingerprints[path] = derive(repr(self.traces[path]), "trace")
            trace = self.traces[path]
        return settings.with_tables(
            LawTables(trace=trace), {path: self.code[path] for path in settings.law_files.values()}
        )

    def add_values(self, settings: Settings) -> None:
        """Fingerprint what each plug-in gives at one Q, which shows a change in any data that it reads."""
        at_one = settings.replace({key: 1.0 for key in ("model.q", "model.rate") if settings.flat()[key] == "optimal"})
        for key, path in settings.law_files.items():
            with suppress(BadInput):  # Each point reports its own faults.
                tables = replace(with_law_tables(at_one, (key,)).tables, trace=None)
                self.fingerprints.setdefault(f"What {path} gives", derive(repr(tables), "values"))

    def allowed_wardens(self, settings: Settings, named: Collection[str], folder: Path) -> dict[str, UserCode]:
        """The code for Willie to run. Raises BadInput for any that only the stored run in `folder` asks for."""
        wardens = {path: self.code[path] for path in files_of(settings.willie.detectors)}
        require_trusted_wardens(wardens, named, settings.willie.detectors, folder)
        return wardens

    def check_unchanged(self, before: dict[str, str], folder: Path) -> None:
        """Raises BadInput if a file is not as it was when the work in `folder` began."""
        for path, fingerprint in before.items():
            if fingerprint != self.fingerprints.get(path):
                raise BadInput(f"{path} has changed since {folder} began. Put it back, or choose another --out.")

    def _add_code(self, path: str, known: UserCode | None) -> None:
        self.code[path] = known or read_user_code(path)
        self.fingerprints |= {file.path: derive(file.text, "warden") for file in self.code[path].files}
