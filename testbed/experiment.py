"""One experiment, from its settings to its report."""

import itertools
import re
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from analysis.measures import with_outcomes
from analysis.recorder import Recorder, claimed, new_manifest
from analysis.records import read_run
from analysis.report.run_page import write_report, write_summary
from analysis.scoring import Scored
from configs.errors import Failure
from configs.schema import Settings
from testbed import interrupts
from testbed.display import progress_bar
from testbed.plan import Part, plan
from testbed.supervisor import Supervisor


@dataclass(frozen=True)
class Options:
    """How to go about a run. None of these changes its result."""

    report: bool = True
    progress: bool = True


def fresh_folder(config: str) -> Path:
    """A new folder under runs/, even if another run starts in the same second."""
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-" + re.sub(r"[^\w.-]", "_", Path(config).stem)[:60]
    Path("runs").mkdir(exist_ok=True)
    for count in itertools.count(1):
        folder = Path("runs", stem if count == 1 else f"{stem}-{count}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def perform(settings: Settings, folder: Path, options: Options) -> dict[str, Any]:
    """Run resolved settings into `folder`, and give the summary. A run that fails or is interrupted has one too."""
    with claimed(folder), ExitStack() as stack:
        manifest = new_manifest(settings)
        if settings.radio.kind == "pluto":
            from testbed import hardware

            parts, manifest.radios = stack.enter_context(hardware.prepared(settings, folder))
        else:
            parts = plan(settings)
        record(parts, Recorder(folder, manifest), options)
    return conclude(folder, options.report)


def record(parts: dict[str, Part], recorder: Recorder, options: Options) -> None:
    """Run the slots that the recorder still lacks."""
    settings = recorder.manifest.settings
    slots, rate = range(recorder.next_slot, settings.run.slots), settings.model.point().rate
    status, error = "failed", None
    with interrupts.deferred() as interrupted:
        try:
            with (
                Supervisor(parts, slots, recorder.folder / "logs", interrupted) as supervisor,
                progress_bar("slots", slots.stop, slots.start, options.progress) as advance,
            ):
                supervisor.start()
                recorder.begin()
                for rows in supervisor.rows():
                    if rows:
                        recorder.add(with_outcomes(rows, rate))
                        advance(len(rows["slot"]))
                    recorder.tick()
            status = "complete"
        except KeyboardInterrupt:
            status = "interrupted"
        except Failure as failure:
            error = str(failure)
        finally:
            recorder.close(status, error)


def conclude(folder: Path, report: bool = True) -> dict[str, Any]:
    """Score a stored run, write its summary and report, and give the summary."""
    scored = Scored(read_run(folder))
    write_summary(scored)
    if report:
        write_report(scored)
    return scored.summary
