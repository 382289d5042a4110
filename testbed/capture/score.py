"""Scoring captures: Willie is played each one's slots, and their columns take the place of the run's own."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from analysis.scoring.joint import CAPTURE_PREFIX
from analysis.scoring.summary import RunSummary
from analysis.storage.files import DRAFT, json_safe
from analysis.storage.kept_laws import keep_texts
from analysis.storage.manifest import Capture, Manifest
from analysis.storage.new_run import new_run_folder
from analysis.storage.run_reader import Run, read_run, read_table
from analysis.storage.run_writer import PART_SLOTS, RunWriter, new_manifest
from configs.arrays import Columns, Table
from configs.building import scenario_of
from configs.building.derived import captured, source_of, with_one_warden
from configs.detectors import JOINT_COLUMNS, PREFIX
from configs.errors import BadInput
from configs.geometry import SlotFormat
from configs.loader import changed_within
from configs.plugins import UserCode, files_of, is_file
from configs.schema import NetworkSettings, Settings
from nodes.capture.nulling import Array
from nodes.phy.slot_layout import SlotLayout
from nodes.programs.referee import Referee
from testbed.capture.diagnosis import have_same_noise
from testbed.capture.hearing import Hearing, Source, hear
from testbed.experiment.experiment import score_and_report
from testbed.session.file_transfer import kept_outgoing
from testbed.session.run_key import Keying, kept_key, stored_secrets
from testbed.session.session import Options, Session
from testbed.session.user_files import UserFiles
from testbed.supervision.media_plan import plan_playback
from testbed.supervision.node_plan import plan_nodes, plan_referee, plan_willie

# The settings that `cipc score` may change, because they do not affect what was sent.
CHANGEABLE = ("willie.", "run.margin", "model.epsilon", "model.constraint")
WILLIES_OWN = ("t", "tau", "alarm", "g_bw_est", "g_bw_pilot", "tone", "stray", "others_willie")
FOLDER = "captures"


def prepare(source: Path, overrides: Iterable[str]) -> tuple[Run, Settings]:
    """The run, and the settings with which its captures are scored. A stranger's wardens are not run unasked."""
    run = read_run(source)
    settings = run.manifest.settings
    if original := source_of(run.manifest.scenario):
        raise BadInput(f"{source} was made from {original}. Give that run.")
    if not (radios := run.manifest.scenario.radios) or not run.slots:
        raise BadInput(
            f"{source} sent no frames that a receiver could capture: it is empty, or ran on the ideal loopback."
        )
    changes: dict[str, object] = {
        "run.slots": run.slots,
        "run.precision": None,
        "willie.strongest": True,
        "willie.antennas": "auto",
        "willie.detectors": tuple(d for d in settings.willie.detectors if not is_file(d)),
    }
    if settings.willie.samples_per_symbol == 1:  # A capture is sampled afresh, for whichever wardens it gets.
        changes["willie.samples_per_symbol"] = "auto"
    if settings.willie.raw is False:
        changes["willie.raw"] = "auto"
    if "willie" not in radios or radios["willie"].stream:
        changes |= dict.fromkeys(("radio.willie.uri", "radio.willie.sample_rate_hz", "radio.willie.centre_hz"))
    settings = settings.with_sections(network=NetworkSettings()).replace(changes)
    settings = changed_within(settings, overrides, CHANGEABLE, "a score")
    if settings.willie.count != run.manifest.settings.willie.count or settings.willie.antennas not in ("auto", 1):
        raise BadInput("A capture is one antenna of one warden. Leave out willie.count and antennas, and give several.")
    settings = settings.with_scenario(with_one_warden(scenario_of(settings)))
    if settings.willie.tracking != run.manifest.settings.willie.tracking:
        raise BadInput("willie.tracking changes the pilots that Bob sends, and so must be as it was in the run.")
    return run, settings


def score(run: Run, settings: Settings, sources: Sequence[Source], folder: Path, options: Options) -> RunSummary:
    """Score the captures into `folder`, and give the summary. Several also get a folder each, within it."""
    files = UserFiles.of(settings.replace({"air.interference": None}))
    wardens = files.allowed_wardens(settings, options.named, run.folder)
    referee = referee_of(run, settings)
    with new_run_folder(folder), tempfile.TemporaryDirectory(prefix=DRAFT, dir=folder) as scratch:
        hearings = [
            hear(source, run, settings, referee, Path(scratch, str(k)).absolute()) for k, source in enumerate(sources)
        ]
        _check_overlap(hearings)
        _note_copies(hearings)
        if len(hearings) == 1:
            _play(run, settings, hearings[0], wardens, folder, options)
        else:
            shutil.rmtree(folder / FOLDER, ignore_errors=True)  # What an unfinished score left.
            for number, hearing in enumerate(hearings, 1):
                (own := folder / FOLDER / str(number)).mkdir(parents=True)
                with new_run_folder(own):
                    _play(run, settings, hearing, wardens, own, options)
                if (summary := score_and_report(own, options.report, options.style))["status"] != "complete":
                    return summary
                hearing.record.alone = json_safe({**summary["covertness"], "message": summary["message"]})
            _write_joint(run, settings, hearings, folder)
    return score_and_report(folder, options.report, options.style)


def referee_of(run: Run, settings: Settings) -> Referee:
    """A referee who can make again all that Alice and Bob sent in a stored run."""
    key, file = kept_key(run.folder, run.manifest, "Scoring a capture"), run.manifest.file
    sent = kept_outgoing(run.folder, file).wrapped(key) if file else None
    return Referee(plan_referee(plan_nodes(settings, stored_secrets(run.manifest, key), {}, sent)))


def _check_overlap(hearings: list[Hearing]) -> None:
    if not np.logical_and.reduce([hearing.heard for hearing in hearings]).any():
        names = " and ".join(hearing.record.file for hearing in hearings)
        raise BadInput(f"{names} have no slot in common, and so no joint test. Score each by itself.")


def _note_copies(hearings: list[Hearing]) -> None:
    for first, second in combinations(hearings, 2):
        if have_same_noise(first.found, second.found):
            second.record.faults.append(
                f"It has the same noise as {first.record.name}, so the two are one receiver, and no test of a pair. "
                "Leave one of them out."
            )


def _manifest(run: Run, settings: Settings, captures: list[Capture]) -> Manifest:
    heard = captured(
        settings, run.folder.absolute(), run.manifest.scenario.description, [each.name for each in captures]
    )
    manifest = new_manifest(settings.with_scenario(heard))
    manifest.seeds = run.manifest.seeds
    manifest.radios, manifest.capture_of, manifest.captures = run.manifest.radios, str(run.folder.absolute()), captures
    manifest.optimal_q, manifest.optimal_rate = run.manifest.optimal_q, run.manifest.optimal_rate
    if left_out := set(files_of(run.manifest.settings.willie.detectors)) - set(settings.willie.detectors):
        note = (
            f"The run's own wardens were left out: {', '.join(sorted(left_out))}. Add them with --set willie.detectors."
        )
        manifest.captures = [captures[0].model_copy(update={"notes": [*captures[0].notes, note]}), *captures[1:]]
    return manifest


def _play(
    run: Run, settings: Settings, hearing: Hearing, wardens: dict[str, UserCode], folder: Path, options: Options
) -> None:
    """Willie is a process of his own, and gets the samples and the public settings alone."""
    willie = plan_willie(settings.with_measured(hearing.record.model), wardens, run.manifest.restarts)
    plan = {"willie": willie} | plan_playback(settings, {"willie": hearing.samples}, hearing.heard, hearing.scale)
    kept = {
        name: column
        for name, column in run.table.items()
        if not _is_willies(name) and name not in ("g_aw", "g_bw", "g_jw") and not _is_of_others(name)
    }
    keep_texts(folder, wardens)
    Session(folder, _manifest(run, settings, [hearing.record]), 0, options, Keying()).run(
        plan, partial(_with_rest, kept | hearing.columns)
    )


def _is_willies(column: str) -> bool:
    return column in WILLIES_OWN or column.startswith(PREFIX)


def _is_of_others(column: str) -> bool:
    """Whether it is of the run's further wardens, who take no part in a score."""
    return column in JOINT_COLUMNS or bool(re.search(r"willie\d|^g_.w\d", column))


def _with_rest(rest: Table, rows: Table) -> Table:
    return {name: column[rows["slot"]] for name, column in rest.items()} | rows


def _write_joint(run: Run, settings: Settings, hearings: list[Hearing], folder: Path) -> None:
    """The first capture's table, on the slots that all of them hold, with each one's columns beside it."""
    tables = [read_table(folder / FOLDER / str(number)) for number in range(1, len(hearings) + 1)]
    table = tables[0] | {"valid": np.logical_and.reduce([each["valid"] for each in tables])}
    for number, each in enumerate(tables, 1):
        table |= {CAPTURE_PREFIX.format(number) + name: column for name, column in each.items() if _is_willies(name)}
    table |= _joint_columns(settings, hearings, table["valid"])
    writer = RunWriter(folder, _manifest(run, settings, [hearing.record for hearing in hearings]))
    for first in range(0, run.slots, PART_SLOTS):
        writer.add({name: column[first : first + PART_SLOTS] for name, column in table.items()})
        writer.flush()
    writer.close("complete", None)


def _joint_columns(settings: Settings, hearings: list[Hearing], shared: np.ndarray) -> Columns:
    """Taken as antennas, the captures can null Bob and any jammer. Powers are over the noise."""
    layout, length = SlotLayout(SlotFormat.of(settings)), scenario_of(settings).heard_shape("willie")[1]
    oversampling, places = length // layout.length, [np.cumsum(hearing.heard) - 1 for hearing in hearings]
    array = Array(settings, own_oscillators=True, directions_last=True)
    columns = {name: np.zeros(len(shared)) for name in JOINT_COLUMNS}
    for slot in np.flatnonzero(shared):
        y = np.array(
            [
                np.fromfile(hearing.samples, np.complex64, length, offset=8 * length * place[slot])[::oversampling]
                * (hearing.scale / np.sqrt(hearing.record.noise_w))
                for hearing, place in zip(hearings, places, strict=True)
            ],
            complex,
        )
        for name, found in array.columns(y[None]).items():
            columns[name][slot] = found[0]
    return columns
