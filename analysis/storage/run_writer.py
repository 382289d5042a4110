"""Writing a run folder as the slots come in."""

import functools
import platform
import secrets
import time
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

from analysis.storage.files import strict_json, write_bytes, write_text
from analysis.storage.kept_laws import keep_tables
from analysis.storage.manifest import FORMAT, Manifest, Segment, Status
from analysis.storage.parts import Part, read_part, write_part
from analysis.storage.run_reader import STARTING, parts_of
from configs.arrays import Table
from configs.building import scenario_of
from configs.errors import Failure
from configs.schema import Settings
from configs.seeds import stream_seeds

FLUSH_SECONDS = 1.0
# The open part is rewritten at each flush until it is this long, so a slow run does not leave a file a second.
PART_SLOTS = 8192
# Room that is given back at the end, so that a full disk still takes the last slots, the status and the report.
RESERVE, RESERVE_BYTES = ".reserve", 4 << 20
FIRST_COLUMNS = ("slot", "valid", "sent", "truncated", "pa", "pb", "g_ab_est", "g_bw_est", "t", "tau", "alarm", "sinr")


@functools.cache
def versions() -> dict[str, str]:
    """The versions of cipc, and of each library that could change a result."""
    packages = ("cipc", "numpy", "scipy", "numba", "pyzmq")
    return {name: version(name) for name in packages} | {"python": platform.python_version()}


def new_manifest(settings: Settings) -> Manifest:
    """The record of a run that has not begun."""
    return Manifest(
        settings=settings, scenario=scenario_of(settings), seeds=stream_seeds(settings.run.seed), versions=versions()
    )


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Store `run.json`, in the newest format."""
    write_text(folder / "run.json", strict_json(manifest.model_dump() | {"format": FORMAT}), durable=True)


class RunWriter:
    """It adds one segment to a run, from `first_slot` on. It has a `salt` if its draws are keyed."""

    def __init__(self, folder: Path, manifest: Manifest, first_slot: int = 0, salt: str | None = None) -> None:
        self.folder, self.manifest = folder, manifest
        started = datetime.now(UTC).isoformat(timespec="seconds")
        self._segment = Segment(
            first_slot=first_slot, started=started, versions=versions(), stamp=secrets.token_hex(8), salt=salt
        )
        if first_slot:
            last = manifest.segments[-1]
            # A stream must align afresh, a predictor learn afresh, and another version may draw or round otherwise.
            is_seamless = (
                not any(node.radio or node.predicts for node in manifest.scenario.nodes.values())
                and last.versions == versions()
                and last.salt == salt
            )
            self._segment.mark = last.mark if is_seamless else last.mark + 1
        manifest.segments.append(self._segment)
        manifest.status, manifest.error = "running", None
        stored = parts_of(folder)
        self._names: list[str] = list(read_part(stored[0]).columns) if stored else []
        self._open: list[Table] = []
        self._unwritten = False
        self._began = self._flushed = self._latest = time.monotonic()
        write_bytes(folder / RESERVE, bytes(RESERVE_BYTES))
        for stale in (folder / "report.html", folder / "summary.json", *folder.glob("plots/*.pdf")):
            stale.unlink(missing_ok=True)
        (folder / "slots").mkdir(exist_ok=True)
        if not first_slot:
            keep_tables(folder, manifest.settings)
        self._save()
        (folder / STARTING).unlink(missing_ok=True)

    @property
    def next_slot(self) -> int:
        """The first slot that is not on disk."""
        return self._segment.first_slot + self._segment.slots

    def begin(self) -> None:
        """The first slot is about to be made."""
        self._began = time.monotonic()

    def add(self, rows: Table) -> None:
        """Take the next rows. They reach the disk at the next flush."""
        self._open.append({"segment": np.full(len(rows["slot"]), self._segment.mark, np.int32)} | rows)
        self._unwritten, self._latest = True, time.monotonic()

    def tick(self) -> None:
        """Flush, if it is time to."""
        if time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Write the rows so far, and the record that counts them."""
        self._flushed = time.monotonic()
        if not self._unwritten:
            return
        self._names = self._names or [
            *(name for name in FIRST_COLUMNS if name in self._open[0]),
            *sorted(set(self._open[0]) - set(FIRST_COLUMNS)),
        ]
        if lacking := [name for name in self._names if any(name not in rows for rows in self._open)]:
            self._unwritten = False
            raise Failure(f"The slots so far have a column {lacking[0]}, and the new ones do not.")
        part = {name: np.concatenate([rows[name] for rows in self._open]) for name in self._names}
        write_part(self.folder / "slots" / f"{part['slot'][0]:010d}.parquet", Part(part, self._segment.stamp))
        self._open, self._unwritten = [part] if len(part["slot"]) < PART_SLOTS else [], False
        self._segment.slots = int(part["slot"][-1]) + 1 - self._segment.first_slot
        self._segment.seconds = self._latest - self._began
        self._save()

    def close(self, status: Status, error: str | None) -> None:
        """Write what is left, and how the run ended."""
        (self.folder / RESERVE).unlink(missing_ok=True)
        with suppress(OSError, Failure):  # The run has ended early, and `error` says why.
            self.flush()
        self.manifest.status, self.manifest.error = status, error
        self._save()

    def _save(self) -> None:
        write_manifest(self.folder, self.manifest)
