"""A run's recorded samples through the nodes again."""

import shutil
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from analysis.scoring.summary import RunSummary
from analysis.storage import sigmf_writer
from analysis.storage.columns import Column
from analysis.storage.kept_laws import TEXTS, keep_texts
from analysis.storage.new_run import new_run_folder
from analysis.storage.run_reader import Run, read_run
from analysis.storage.run_writer import new_manifest
from configs.arrays import Table
from configs.building.derived import replayed
from configs.data_files import is_checksum
from configs.detectors import PREFIX
from configs.errors import BadInput, Failure
from configs.loader import changed_within
from configs.schema import NetworkSettings, Settings
from testbed.experiment.experiment import score_and_report
from testbed.session.run_key import Keying, kept_key, stored_secrets
from testbed.session.session import Options, Session
from testbed.session.trust import remedy_for_wardens
from testbed.session.user_files import CONTENT_OF, UserFiles
from testbed.supervision.media_plan import plan_playback
from testbed.supervision.node_plan import plan_nodes

# The settings that a replay may change, because they do not affect what was sent.
REPLAYABLE = (
    *("willie.detectors", "willie.strongest", "willie.tau", "willie.guard"),
    *("bob.taps", "bob.canceller", "bob.wrong_key", "run.margin", "run.batch"),
)


def prepare(source: Path, overrides: Iterable[str]) -> tuple[Run, Settings]:
    """The recorded run, and the settings of its replay."""
    run = read_run(source)
    settings = run.manifest.settings
    if not (slots := run.slots) or not (source / "iq").is_dir():
        raise BadInput(f"{source} holds no recorded samples. Make a run with --record.")
    sigmf_writer.check_whole(source, run.manifest.scenario, slots)
    recorded: dict[str, object] = {"run.slots": slots, "run.precision": None}
    if willie := run.manifest.scenario.nodes.get("willie"):
        recorded |= {"willie.antennas": willie.antennas, "willie.samples_per_symbol": willie.samples_per_symbol}
        recorded |= {"willie.raw": bool(willie.raw)} if willie.radio else {}
    settings = settings.with_sections(network=NetworkSettings()).replace(recorded)
    return run, changed_within(settings, overrides, REPLAYABLE, "a replay")


def replay(run: Run, settings: Settings, folder: Path, options: Options) -> RunSummary:
    """Play a stored run to nodes with these settings, into `folder`, and give the summary."""
    # The interference is in the samples already, and its file need not be there.
    files = UserFiles.of(settings.replace({"air.interference": None}))
    wardens = files.allowed_wardens(settings, options.named, run.folder)
    if (edited := _edited(run, files)) and not options.named:
        raise BadInput(
            f"{edited[0]} has changed since {run.folder} was made, so a replay would not give its figures again. "
            f"Put it back. {remedy_for_wardens(settings.willie.detectors)}"
        )
    scenario = replayed(settings, run.folder.absolute(), run.manifest.scenario.description)
    settings = settings.with_scenario(scenario)
    recordings = {name: sigmf_writer.data_path(run.folder.absolute(), name) for name in scenario.nodes}
    key = kept_key(run.folder, run.manifest, "A replay")
    plan = plan_nodes(
        settings,
        stored_secrets(run.manifest, key),
        wardens,
        None,
        run.manifest.restarts,
        means_at=run.manifest.means_at,
    )
    plan |= plan_playback(settings, recordings)
    manifest = new_manifest(settings)
    manifest.seeds, manifest.inputs, manifest.edited = run.manifest.seeds, files.fingerprints, edited
    manifest.radios, manifest.replay_of = run.manifest.radios, str(run.folder.absolute())
    manifest.optimal_q, manifest.optimal_rate = run.manifest.optimal_q, run.manifest.optimal_rate
    if sent := run.manifest.file:
        manifest.file = sent.model_copy(update={"packets": 0, "received": None, "slots_taken": None})
    with new_run_folder(folder):
        keep_texts(folder, wardens)
        if (run.folder / TEXTS).is_dir():
            shutil.copytree(run.folder / TEXTS, folder / TEXTS / "recorded", symlinks=True)
        Session(folder, manifest, 0, options, Keying(key)).run(plan, partial(_with_the_mediums, run.columns))
    return score_and_report(folder, options.report, options.style)


def _edited(run: Run, files: UserFiles) -> list[str]:
    """The code and the data that differ now, of those of the run's own wardens that the replay has too."""
    before = run.manifest.inputs
    if not before.keys() & files.code.keys():
        return []
    is_data = {path for path, then in before.items() if is_checksum(then) and not path.startswith(CONTENT_OF)}
    watched = {path: then for path, then in before.items() if path in files.fingerprints or path in is_data}
    return files.changed_since(watched, "willie" in run.manifest.settings.network.remote)


def _with_the_mediums(original: Mapping[str, Column], rows: Table) -> Table:
    """What only the air or the radios knew comes from the first run: true gains, the referee's, losses and validity."""
    slots = slice(rows["slot"][0], rows["slot"][-1] + 1)
    kept = {name: column[slots] for name, column in original.items() if PREFIX not in name}
    for role, name in (("alice", "g_ab_est"), ("willie", "t")):
        if name in kept and not np.allclose(rows[name], kept[name], rtol=1e-3, atol=0, equal_nan=True):
            raise Failure(
                f"The recording of {role} is damaged: near slot {rows['slot'][0]:,} it no longer gives {name}."
            )
    # What Alice sent is in the samples, though her predictor may have had another past, as in a resumed run.
    return (
        kept | rows | {name: kept[name] for name in ("valid", "sent", "truncated", "pa", "g_ab_pred") if name in kept}
    )
