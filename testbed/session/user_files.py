"""The user's own files that settings name: wardens, laws, a trace of gains, a calibration, and interference."""

import io
import logging
import math
from collections.abc import Collection, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.storage.files import MAX_RECORD_BYTES, first_bytes
from configs.building import scenario_of
from configs.building.channel import interference_of
from configs.data_files import ABSENT, checksum, checksum_of, is_checksum
from configs.errors import BadInput
from configs.fields import GAIN
from configs.law_plugins import with_law_tables
from configs.laws.room_trace import RoomTrace
from configs.laws.tables import LawTables
from configs.plugins import UserCode, files_of
from configs.schema import Settings
from configs.seeds import derive
from nodes.channel.interference import Interference
from testbed.session.gain_trace import MeasuredTrace, read_trace
from testbed.session.room_trace import read_room_trace
from testbed.session.trust import require_trusted_wardens
from testbed.session.user_code import read_user_code

log = logging.getLogger(__name__)

CONTENT_OF = "The content of "


@dataclass
class UserFiles:
    """The files that have been read, by path. `fingerprints` has a digest of each, to detect a change."""

    code: dict[str, UserCode] = field(default_factory=dict)
    traces: dict[tuple[str, str], MeasuredTrace] = field(default_factory=dict)
    room_traces: dict[tuple[str, str], RoomTrace] = field(default_factory=dict)
    calibrations: dict[str, bytes] = field(default_factory=dict)
    fingerprints: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, settings: Settings, known: "UserFiles | None" = None) -> "UserFiles":
        """Read a run's wardens and interference, so that a bad file is refused before any process starts.

        Code in `known` is not read again, and need not be on this host.
        """
        found = cls()
        for path in files_of(settings.willie.detectors):
            found._add_code(path, known.code.get(path) if known else None)
        if air := interference_of(settings.air):
            with closing(Interference(air)) as played:
                found.fingerprints[air.path] = f"{played.recording.samples} samples, {played.power:.9g}"
                found.fingerprints[CONTENT_OF + air.path] = checksum(played.recording.file)
                found.notes += [f"air.interference: {note}" for note in played.recording.notes]
        return found

    def update(self, other: "UserFiles") -> None:
        self.code |= other.code
        self.fingerprints |= other.fingerprints

    def with_laws(self, settings: Settings) -> Settings:
        """The settings with the code of their laws, any trace and its mean gains, and any calibration.

        Each file is read on its first use, and no code is run.
        """
        for path in settings.law_files.values():
            self._add_code(path, self.code.get(path))
        if (sounding := scenario_of(settings).sounding) and (calibration := sounding.file) and calibration != "off":
            self._add_calibration(calibration)
        trace, ratios = self._trace_of(settings) if settings.air.fading == "trace" else (None, {})
        plugins = {path: self.code[path] for path in settings.law_files.values()}
        settings = settings.with_means(ratios).with_tables(LawTables(trace=trace), plugins)
        return self.with_room_trace(settings).with_calibrations(self.calibrations)

    def with_room_trace(self, settings: Settings) -> Settings:
        """The settings with the gains that `room.trace` names, if it names any."""
        if not (path := settings.room.trace):
            return settings
        if not scenario_of(settings).measures_gains:
            raise BadInput("room.trace needs a room. Start from the preset lab, or use air.trace, which has no times.")
        if (key := (path, settings.air.trace_unit)) not in self.room_traces:
            self.room_traces[key] = read_room_trace(Path(path), settings.air.trace_unit)
            self.fingerprints[path] = derive(repr(self.room_traces[key]), "trace")
        return settings.with_tables(replace(settings.tables, room_trace=self.room_traces[key]))

    def _add_calibration(self, path: str) -> None:
        """Keep a calibration's bytes. An unreadable file is skipped here, and refused by the step that needs it."""
        if (
            path not in self.calibrations
            and 0 < len(data := first_bytes(Path(path), MAX_RECORD_BYTES)) < MAX_RECORD_BYTES
        ):
            self.calibrations[path], self.fingerprints[path] = data, checksum(io.BytesIO(data))

    def add_values(self, settings: Settings) -> None:
        """Fingerprint what each plug-in gives at one Q, which shows a change in any data that it reads."""
        for key, path in settings.law_files.items():
            with suppress(BadInput):  # A faulty plug-in is reported by each point that uses it.
                self.fingerprints.setdefault(f"What {path} gives", _values_of(settings, (key,)))

    def add_values_along(self, points: Iterable[Settings]) -> None:
        """Fingerprint what the plug-ins give over a sweep's points, because a setting may choose their data."""
        values = []
        for point in points:
            with suppress(BadInput):
                values.append(_values_of(self.with_laws(point), tuple(point.law_files)))
        self.fingerprints["What a plug-in gives"] = derive(repr(values), "values")

    def allowed_wardens(self, settings: Settings, named: Collection[str], folder: Path) -> dict[str, UserCode]:
        """The code for Willie to run. Raises BadInput for any that only the stored run in `folder` asks for."""
        wardens = {path: self.code[path] for path in files_of(settings.willie.detectors)}
        require_trusted_wardens(wardens, named, settings.willie.detectors, folder)
        return wardens

    def changed_since(self, before: dict[str, str], is_elsewhere: bool = False) -> list[str]:
        """The files that differ from `before`. If Willie `is_elsewhere`, his data may be absent from this host."""
        changed = []
        for path, then in before.items():
            is_data = is_checksum(then) and not is_checksum(self.fingerprints.get(path, ""))
            now = checksum_of(path) if is_data else self.fingerprints.get(path)
            if now != then and not (is_data and is_elsewhere and ABSENT in (now, then)):
                changed.append(path)
        return changed

    def check_unchanged(self, before: dict[str, str], folder: Path, is_elsewhere: bool = False) -> None:
        """Raises BadInput if a file is not as it was when the work in `folder` began."""
        for path in self.changed_since(before, is_elsewhere):
            raise BadInput(has_changed(path, folder))

    def _add_code(self, path: str, known: UserCode | None) -> None:
        self.code[path] = known or read_user_code(path)
        self.fingerprints |= {file.path: derive(file.text, "warden") for file in self.code[path].files}

    def _trace_of(self, settings: Settings) -> MeasuredTrace:
        if not (path := settings.air.trace or ""):
            raise BadInput("air.fading = trace needs air.trace: a table of power gains, or an earlier run's folder.")
        if (key := (path, settings.air.trace_unit)) not in self.traces:
            trace, ratios = self.traces[key] = read_trace(Path(path), settings.air.trace_unit)
            self.fingerprints[path] = derive(repr(trace) + (repr(ratios) if len(ratios) > 1 else ""), "trace")
            for link, ratio in list(ratios.items())[1:]:
                if (mean := getattr(settings.model, f"lambda_{link}")) != "auto" and abs(math.log(mean / ratio)) > 0.2:
                    log.warning(
                        f"model.lambda_{link} = {mean:g} replaces the {ratio:.3g} that {path} measured. "
                        'Set it to "auto" to keep that.'
                    )
        for link, ratio in self.traces[key].ratios.items():
            if ratio not in GAIN and getattr(settings.model, f"lambda_{link}") == "auto":
                raise BadInput(
                    f"{path}: the mean of g_{link} is {ratio:.3g} times that of g_{self.traces[key].trace.links[0]}, "
                    f"and a mean gain must be {GAIN}. Check the columns' units, or set model.lambda_{link}."
                )
        return self.traces[key]


def _values_of(settings: Settings, keys: tuple[str, ...]) -> str:
    at_one = settings.replace({key: 1.0 for key in ("model.q", "model.rate") if settings.flat()[key] == "optimal"})
    return derive(repr(replace(with_law_tables(at_one, keys).tables, trace=None)), "values")


def has_changed(path: str, folder: Path) -> str:
    return f"{path} has changed since {folder} began. Put it back, or choose another --out."
