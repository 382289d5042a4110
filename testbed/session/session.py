"""One stretch of a run: its processes, and where their rows, samples and blocks go."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.metrics.counts import with_outcomes
from analysis.metrics.interference import BurstMarker
from analysis.metrics.precision import PrecisionStop
from analysis.storage.manifest import Manifest, Status
from analysis.storage.raw_writer import RawWriter
from analysis.storage.run_reader import read_parts
from analysis.storage.run_writer import RunWriter
from analysis.storage.sigmf_writer import SigmfWriter
from configs.arrays import Table
from configs.building.derived import source_of
from configs.data_files import is_checksum
from configs.errors import Failure, describe_os_error
from configs.names import PAPERS_NODES, WARDENS
from configs.schema import Settings
from configs.wardens import directions_last
from nodes.transport.messages import Blocks, DataRead, Message, RawSamples, RxBatch, Spectrum
from testbed.monitor.feed import Feed
from testbed.network.hub import Hub
from testbed.session.file_transfer import FileReassembler, block_bytes
from testbed.session.run_key import Keying
from testbed.session.supervisor import Outputs, Supervisor
from testbed.session.user_files import UserFiles, has_changed
from testbed.supervision import signals
from testbed.supervision.node_plan import Plan, plan_referee
from testbed.terminal import progress_bar

if TYPE_CHECKING:
    from nodes.capture.nulling import Colluders
    from nodes.programs.referee import Referee


@dataclass(frozen=True)
class Options:
    """How to go about a run. None of these changes its result. `hub` has the remote nodes, if they have joined."""

    transmit: bool = False  # The user's consent, without which no radio is touched.
    report: bool = True
    progress: bool = True
    feed: Feed | None = None
    hub: Hub | None = None
    files: UserFiles | None = None  # The user's own, where they were read on another host.
    named: frozenset[str] = frozenset()  # The user's files that this command names, and so allows.
    style: str = "default"  # Of the report's plots.


def precision_stop(folder: Path, settings: Settings) -> PrecisionStop:
    """The rule for `run.precision`, as it stands after the slots that are stored."""
    stop = PrecisionStop.of(settings)
    for part in read_parts(folder) if settings.run.precision else ():
        stop.wanted(part)
    return stop


class QuotaStop:
    """It ends a run with the last packet that Alice sends. `left` is None if she never stops."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.left = manifest.file.quota if manifest.file else None
        for part in read_parts(folder) if self.left else ():
            self.wanted(part)

    @property
    def is_reached(self) -> bool:
        return self.left == 0

    def wanted(self, rows: Table) -> Table:
        """The next rows, as far as the run is to go."""
        if self.left is None:
            return rows
        count = int(np.searchsorted(np.cumsum(rows["sent"]), self.left)) + 1
        self.left = max(self.left - int(rows["sent"].sum()), 0)
        return {name: column[:count] for name, column in rows.items()}


class Session:
    """It runs the slots from `first_slot` on. However they end, the manifest says how."""

    def __init__(self, folder: Path, manifest: Manifest, first_slot: int, options: Options, keying: Keying) -> None:
        self._folder, self._manifest, self._options, self._salt = folder, manifest, options, keying.salt
        settings, self._slots = manifest.settings, range(first_slot, manifest.settings.run.slots)
        self._recordings = SigmfWriter(folder, manifest.scenario, first_slot) if manifest.recorded else None
        self._reassembler = (
            FileReassembler(folder, manifest.file, keying.key, block_bytes(settings), first_slot)
            if manifest.file
            else None
        )
        self._raw = RawWriter(folder, manifest.scenario) if manifest.recorded_raw else None
        self._observers: list[Referee | Colluders] = []  # Each adds columns, from the samples of its `ears`.
        is_live = manifest.scenario.measures_gains and not source_of(manifest.scenario)
        self._marker = BurstMarker(manifest.as_calibrated()) if is_live else None

    def run(self, plan: Plan, amend: Callable[[Table], Table] = lambda rows: rows) -> None:
        """`amend` may change each batch of rows before it is stored."""
        if self._manifest.scenario.has_referee:
            from nodes.programs.referee import Referee  # Its kernels take time to load.

            self._observers.append(Referee(plan_referee(plan)))
        if len(wardens := [name for name in plan if name in WARDENS]) > 1:
            from nodes.capture.nulling import Array, Colluders

            settings, has_radios = self._manifest.settings, bool(self._manifest.scenario.radios)
            array = Array(settings, own_oscillators=has_radios, directions_last=directions_last(settings, has_radios))
            self._observers.append(Colluders(array, settings.model.noise_w, wardens))
        status: Status = "failed"
        error = None
        with signals.deferred() as interrupted:
            writer, logs = RunWriter(self._folder, self._manifest, self._slots.start, self._salt), self._folder / "logs"
            try:
                with Supervisor(plan, self._slots, logs, interrupted, self._options.hub) as supervisor:
                    self._gather(supervisor, writer, amend)
                writer.flush()
                status = "complete"
            except KeyboardInterrupt:
                status = "interrupted"
            except Failure as failure:
                error = str(failure)
            except OSError as failure:
                error = f"{describe_os_error(failure)} The slots so far are kept: continue with cipc run --resume."
            finally:
                writer.close(status, error)
                if self._recordings:
                    with suppress(OSError):  # On a full disk they stay readable, without their annotations.
                        self._recordings.close(writer.next_slot)

    def _gather(self, supervisor: Supervisor, writer: RunWriter, amend: Callable[[Table], Table]) -> None:
        settings, feed = self._manifest.settings, self._options.feed
        ears = {ear for observer in self._observers for ear in observer.ears}
        samples = tuple(name for name in self._manifest.scenario.nodes if self._recordings or name in ears)
        tap_port = settings.network.tap_port if feed else None
        outputs = Outputs(samples, self._recordings is not None, tap_port, self._raw is not None)
        taps = supervisor.start(outputs)
        rate = settings.model.point().rate
        if feed:
            feed.begin(self._manifest, self._slots.start, taps)
        stop, quota = precision_stop(self._folder, settings), QuotaStop(self._folder, self._manifest)
        writer.begin()
        with progress_bar("slots", self._slots.stop, self._slots.start, self._options.progress) as advance:
            for joined in supervisor.rows(self._take):
                if joined:
                    for observer in self._observers:
                        joined |= observer.columns(joined)
                    joined |= self._marker.columns(joined) if self._marker else {}
                    writer.add(rows := quota.wanted(stop.wanted(with_outcomes(amend(joined), rate))))
                    advance(len(rows["slot"]))
                    if feed:
                        feed.add(rows)
                    if stop.is_reached or quota.is_reached:
                        break
                writer.tick()

    def _take(self, name: str, message: Message) -> None:
        for observer in self._observers:
            if isinstance(message, RxBatch) and name in observer.ears:
                observer.hear(name, message)
        if isinstance(message, RxBatch) and self._recordings:
            self._recordings.add(name, message.samples, message.raw, message.marks)
        elif isinstance(message, RawSamples) and self._raw:
            self._raw.add(message.name, message.samples, message.sample_rate_hz, message.centre_hz, message.time)
        elif isinstance(message, Blocks) and self._reassembler and name == "bob":
            self._reassembler.add(message)
        elif isinstance(message, DataRead) and name in WARDENS:
            self._note_data(message.checksums)
        elif isinstance(message, Spectrum) and self._options.feed and name in PAPERS_NODES:
            self._options.feed.spectra[name] = message.power

    def _note_data(self, checksums: dict[str, str | None]) -> None:
        inputs = self._manifest.inputs
        for path, checksum in checksums.items():
            if path in inputs and not is_checksum(inputs[path]):
                continue
            if checksum is None:
                inputs.pop(path, None)
            elif inputs.setdefault(path, checksum) != checksum:
                raise Failure(has_changed(path, self._folder))
