"""One stretch of a run: its processes, and where their rows, samples and blocks go."""

import errno
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from analysis.measures import with_outcomes
from analysis.recorder import Recorder
from analysis.records import Manifest, Table
from analysis.tapes import Tapes
from configs.errors import Failure
from configs.schema import ROLES
from nodes.wire import Blocks, Heard, Message, Spectrum
from testbed import interrupts
from testbed.display import progress_bar
from testbed.monitor.feed import Feed
from testbed.network.hub import Hub
from testbed.plan import Part
from testbed.post import Letterbox
from testbed.supervisor import Supervisor


@dataclass(frozen=True)
class Options:
    """How to go about a run. None of these changes its result. `hub` has the remote nodes, if they have joined."""

    report: bool = True
    progress: bool = True
    feed: Feed | None = None
    hub: Hub | None = None
    wardens: dict[str, str] | None = None  # The text of the user's own, where their files are on another host.


class Session:
    """It runs the slots from `first_slot` on. However they end, the manifest says how."""

    def __init__(self, folder: Path, manifest: Manifest, first_slot: int, options: Options) -> None:
        self._folder, self._manifest, self._options = folder, manifest, options
        settings, self._slots = manifest.settings, range(first_slot, manifest.settings.run.slots)
        self._tapes = Tapes(folder, settings, first_slot) if manifest.recorded else None
        self._letterbox = Letterbox(folder, manifest.file, settings, first_slot) if manifest.file else None

    def run(self, parts: dict[str, Part], amend: Callable[[Table], Table] = lambda rows: rows) -> None:
        tap_port = self._manifest.settings.network.tap_port
        for place, role in enumerate(ROLES):
            parts[role].extras["record"] = self._manifest.recorded
            if self._options.feed:
                parts[role].extras["tap_port"] = tap_port and tap_port + place
        status, error = "failed", None
        with interrupts.deferred() as interrupted:
            recorder, logs = Recorder(self._folder, self._manifest, self._slots.start), self._folder / "logs"
            try:
                with Supervisor(parts, self._slots, logs, interrupted, self._options.hub) as supervisor:
                    self._gather(supervisor, recorder, amend)
                recorder.flush()
                status = "complete"
            except KeyboardInterrupt:
                status = "interrupted"
            except Failure as failure:
                error = str(failure)
            except OSError as failure:
                cause = "The disk is full" if failure.errno in (errno.ENOSPC, errno.EDQUOT) else failure.strerror
                error = f"{cause}. The slots so far are kept: make room, and continue with cipc run --resume."
            finally:
                recorder.close(status, error)
                if self._tapes:
                    with suppress(OSError):  # On a full disk they stay readable, without their annotations.
                        self._tapes.close(recorder.next_slot)

    def _gather(self, supervisor: Supervisor, recorder: Recorder, amend: Callable[[Table], Table]) -> None:
        feed, rate, taps = self._options.feed, self._manifest.settings.model.point().rate, supervisor.start()
        if feed:
            feed.begin(self._manifest, self._slots.start, taps)
        recorder.begin()
        with progress_bar("slots", self._slots.stop, self._slots.start, self._options.progress) as advance:
            for joined in supervisor.rows(self._take):
                if joined:
                    recorder.add(rows := with_outcomes(amend(joined), rate))
                    advance(len(rows["slot"]))
                    if feed:
                        feed.add(rows)
                recorder.tick()

    def _take(self, name: str, message: Message) -> None:
        if isinstance(message, Heard) and self._tapes and name in ROLES:
            self._tapes.add(name, message.samples)
        elif isinstance(message, Blocks) and self._letterbox and name == "bob":
            self._letterbox.add(message)
        elif isinstance(message, Spectrum) and self._options.feed:
            self._options.feed.spectra[name] = message.power
