"""One experiment, new or resumed, from its settings to its report."""

import itertools
import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from analysis.report.run_page import write_report, write_summary
from analysis.scoring.scored import Scored
from analysis.scoring.summary import RunSummary
from analysis.storage import sigmf_writer
from analysis.storage.folder_check import check_folder
from analysis.storage.kept_laws import keep_texts
from analysis.storage.locks import locked_folder
from analysis.storage.manifest import Manifest
from analysis.storage.new_run import new_run_folder
from analysis.storage.raw_writer import check_raw_space
from analysis.storage.run_reader import parts_of, read_manifest, read_run
from analysis.storage.run_writer import new_manifest, write_manifest
from analysis.theory.message_design import ENVELOPE_BYTES
from configs.building import scenario_of
from configs.building.derived import resumed
from configs.building.refusals import check_together
from configs.errors import BadInput, Failure, describe_os_error
from configs.keying import Key
from configs.loader import named_files
from configs.schema import Settings
from testbed.calibration.units import resolve
from testbed.experiment.own_slots import count_own_slots
from testbed.experiment.quota import first_quota, further_quota
from testbed.experiment.reuse import check_same_run, request_of
from testbed.network.hub import joined
from testbed.session.file_transfer import (
    OutgoingFile,
    block_bytes,
    cut_into,
    kept_outgoing,
    read_outgoing,
    rebuild_received,
    wrapped_bytes,
)
from testbed.session.run_key import Keying, keep_key, kept_key, key_to_resume, new_key
from testbed.session.session import Options, QuotaStop, Session, precision_stop
from testbed.session.trust import require_trusted_recording
from testbed.session.user_files import UserFiles
from testbed.supervision import radio_safety
from testbed.supervision.media_plan import new_run_tag, plan_medium
from testbed.supervision.node_plan import plan_nodes

log = logging.getLogger(__name__)


@contextmanager
def output_folder(out: Path | None, config: str) -> Iterator[Path]:
    """`out`, or a new folder under runs/ that is removed again if nothing comes of it."""
    if out:
        yield out
        return
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-" + re.sub(r"[^\w.-]", "_", Path(config).stem)[:50]
    Path("runs").mkdir(exist_ok=True)
    for count in itertools.count(1):  # Another run may start in the same second.
        folder = Path("runs", stem if count == 1 else f"{stem}-{count}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()


@dataclass(frozen=True)
class Experiment:
    """A new run. Its settings hold numbers for Q and R, and `optimal` has the keys of those that were designed."""

    settings: Settings
    optimal: frozenset[str] = frozenset()
    outgoing: OutgoingFile | None = None
    record: bool = False
    record_raw: bool = False
    request: str | None = None  # A fingerprint of all that was asked for.
    key: Key | None = None
    most_slots: int | None = None  # The run.slots that was asked for, if a design may shorten the run.

    @property
    def to_design(self) -> dict[str, object]:
        """The values that a calibration's design is to start from."""
        return dict.fromkeys(self.optimal, "optimal") | ({"run.slots": self.most_slots} if self.most_slots else {})

    def allowing_its_files(self, options: Options) -> Options:
        """The command gave these settings, and so named their files."""
        return replace(options, named=named_files(self.settings.flat()))


def prepare(settings: Settings, send: Path | None, record: bool, record_raw: bool, transmit: bool) -> Experiment:
    """What can be refused is refused here, before there is a folder."""
    radio_safety.require_consent(settings, transmit)
    files = UserFiles.of(settings)
    if record_raw and not scenario_of(settings).radios:
        raise BadInput(
            "--record-raw needs radios, a room or an impairment: the ideal loopback has no stream. Use --record."
        )
    if send and settings.run.precision:
        raise BadInput("run.precision could end the run before the file has arrived. Leave out one, or --send.")
    if send and settings.alice.waveform == "plain-qpsk":
        raise BadInput("--send needs the coded waveform, and alice.waveform is plain-qpsk.")
    key = new_key(settings, sends_file=send is not None)
    outgoing = read_outgoing(send, is_sealed=key is not None) if send else None
    resolved = resolve(_for_sending(settings, outgoing) if outgoing else settings, files)
    optimal = settings.model.optimal
    if outgoing:
        cut_into(outgoing.record, block_bytes(resolved))
        # A rate that was designed for capacity might leave the real code's range after a calibration.
        optimal -= set() if settings.message.xi else {"model.rate"}
    request = request_of(settings, resolved, files, outgoing and outgoing.record.sha256, record, record_raw)
    return Experiment(resolved, optimal, outgoing, record, record_raw, request, key, settings.run.slots)


def _for_sending(settings: Settings, outgoing: OutgoingFile) -> Settings:
    size = max(outgoing.record.bytes, wrapped_bytes(outgoing.record) - ENVELOPE_BYTES, 1)
    return check_together(settings.replace({"alice.waveform": "coded", "message.bytes": size}))


def run_or_reuse(experiment: Experiment, folder: Path, options: Options) -> RunSummary:
    """As `run`, but a folder that holds this very experiment is finished if need be, and reported."""
    if not parts_of(folder):
        return run(experiment, folder, options)
    manifest = read_manifest(folder)
    check_same_run(manifest, experiment.settings, experiment.request, experiment.key, folder)
    settings = manifest.settings.with_sections(network=experiment.settings.network)
    manifest.adopt(settings.with_scenario(resumed(manifest.scenario, settings, folder)))
    return resume(manifest, folder, experiment.allowing_its_files(options))


def run(experiment: Experiment, folder: Path, options: Options) -> RunSummary:
    """Run into `folder`, and give the summary. A run that fails or is interrupted has one too."""
    with new_run_folder(folder):
        manifest, outgoing = new_manifest(experiment.settings), experiment.outgoing
        manifest.file = outgoing.record if outgoing else None
        manifest.recorded, manifest.optimal_q = experiment.record, "model.q" in experiment.optimal
        manifest.recorded_raw = experiment.record_raw
        manifest.optimal_rate, manifest.request = "model.rate" in experiment.optimal, experiment.request
        manifest.seeds = {} if experiment.key else manifest.seeds
        _run(
            folder, manifest, 0, experiment.allowing_its_files(options), experiment.key, outgoing, experiment.to_design
        )
    return score_and_report(folder, options.report, options.style)


def run_point(experiment: Experiment, folder: Path, options: Options) -> RunSummary:
    """As `run`, for one run of many: it draws nothing, and raises unless the run is complete."""
    summary = run(experiment, folder, replace(options, report=False, progress=False))
    if summary["status"] == "interrupted":
        raise KeyboardInterrupt
    if summary["status"] == "failed":
        raise Failure(summary["error"])
    return summary


def resume(manifest: Manifest, folder: Path, options: Options) -> RunSummary:
    """Run the slots that a stored run lacks."""
    settings = manifest.settings
    with locked_folder(folder):
        check_folder(folder, to_continue=True)
        stored = count_own_slots(folder, manifest)
        if settings.run.slots < stored:
            raise BadInput(f"run.slots cannot be below the {stored:,} slots that {folder} holds.")
        if precision_stop(folder, settings).is_reached:
            _end_as_it_is(folder, manifest, f"{folder} has reached run.precision = {settings.run.precision:g}")
        elif (stored < settings.run.slots or manifest.status != "complete") and _has_more_to_send(folder, manifest):
            radio_safety.require_consent(settings, options.transmit)
            # Trust the stored parts over run.json: a kill may have come between writing one and the other.
            manifest.segments = [segment for segment in manifest.segments if segment.first_slot < stored]
            for last in manifest.segments[-1:]:
                last.slots = stored - last.first_slot
            outgoing = kept_outgoing(folder, manifest.file) if manifest.file else None
            _run(folder, manifest, stored, options, key_to_resume(folder, manifest), outgoing, {})
        elif manifest.file and manifest.file.received and not (folder / manifest.file.received).exists():
            key = kept_key(folder, manifest, "Writing the received file again")
            rebuild_received(folder, manifest.file, key, block_bytes(settings), stored)
    return score_and_report(folder, options.report, options.style)


def _has_more_to_send(folder: Path, manifest: Manifest) -> bool:
    """If Alice has stopped and Bob lacks the file, whoever resumes the run has told her so, and she sends more."""
    if not (manifest.file and QuotaStop(folder, manifest).is_reached):
        return True
    if not manifest.file.received:
        manifest.file.quota = further_quota(manifest.file, manifest.settings)
        return True
    if not any((folder / kept).exists() for kept in (manifest.file.received, "blocks.bin")):
        manifest.file.quota = (manifest.file.quota or 0) + (first_quota(manifest) or 0)
        return True
    _end_as_it_is(folder, manifest, f"the file in {folder} has arrived and Alice has stopped")
    return False


def _end_as_it_is(folder: Path, manifest: Manifest, reason: str) -> None:
    log.info(f"Note: {reason}, so no slot is added.")
    manifest.status, manifest.error = "complete", None
    write_manifest(folder, manifest)


def _run(
    folder: Path,
    manifest: Manifest,
    first_slot: int,
    options: Options,
    key: Key | None,
    outgoing: OutgoingFile | None,
    to_design: dict[str, object],
) -> None:
    settings = manifest.settings
    if settings.air.interference:
        require_trusted_recording(settings.air.interference, options.named, folder)
    inputs = UserFiles.of(settings, options.files)
    before = manifest.inputs if first_slot else {}
    inputs.check_unchanged(before, folder, "willie" in settings.network.remote)
    wardens = inputs.allowed_wardens(settings, options.named, folder)
    manifest.inputs, manifest.monitored = before | inputs.fingerprints, options.feed is not None
    for note in inputs.notes:
        log.warning(f"{note}")
    if manifest.recorded:
        sigmf_writer.check_space(folder, manifest.scenario, settings.run.slots - first_slot)
    if manifest.recorded_raw:
        check_raw_space(folder, manifest.scenario, settings.run.slots - first_slot)
    keying = Keying.new_segment(key)
    secrets = keying.secrets(settings)
    with ExitStack() as stack:
        options = replace(options, hub=options.hub or stack.enter_context(joined(settings.network)))
        if manifest.scenario.sounding:
            from testbed.hardware import setup

            calibrated, media, manifest.radios, amend = stack.enter_context(
                setup.prepared(manifest, secrets, folder, options, first_slot, to_design)
            )
            manifest.adopt(calibrated)
        else:
            media, amend = plan_medium(settings, secrets, run_tag=new_run_tag(settings, first_slot)), dict
        if not first_slot:
            keep_texts(folder, manifest.settings.plugins | inputs.code)
        if key:
            keep_key(folder, manifest, key)
        if outgoing:
            outgoing.keep(folder)
        if manifest.file and not first_slot:
            cut_into(manifest.file, block_bytes(manifest.settings))
            manifest.file.quota = first_quota(manifest)
        file, quota = outgoing.wrapped(key) if outgoing else None, QuotaStop(folder, manifest).left
        nodes = plan_nodes(manifest.settings, secrets, wardens, file, quota=quota, means_at=manifest.means_at)
        Session(folder, manifest, first_slot, options, keying).run(nodes | media, amend)
        if options.hub:
            options.hub.error = manifest.error or ""


def score_and_report(folder: Path, report: bool = True, style: str = "default") -> RunSummary:
    """Score a stored run, write its summary and report, and give the summary."""
    scored = Scored(read_run(folder))
    try:
        write_summary(scored)
        if report:
            write_report(scored, style)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"The slots are stored. To draw them: cipc report {folder}") from None
    except OSError as error:
        if scored.summary["status"] != "failed":
            raise
        log.warning(f"the report could not be written either. {describe_os_error(error)}")
    return scored.summary
