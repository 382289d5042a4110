"""The settings with which a stored run may go on."""

import logging
from collections.abc import Sequence
from pathlib import Path

from analysis.storage.manifest import Manifest
from analysis.storage.run_reader import read_manifest
from configs.building.derived import resumed
from configs.errors import BadInput
from configs.loader import changed_within, full_path, overridden
from configs.plugins import is_file
from configs.schema import Settings
from testbed.session.session import precision_stop

log = logging.getLogger(__name__)

# What may differ between the stretches of one run.
RESUMABLE = (
    "run.slots",
    "run.precision",
    "run.batch",
    "network.",
    "radio.alice.uri",
    "radio.bob.uri",
    "radio.willie.uri",
)
# These may be given again as they were, which allows the files that they name.
NAMING = ("willie.detectors", "air.interference")


def reopen(folder: Path, overrides: Sequence[str]) -> Manifest:
    """The record of a run that is to go on, with the few settings that may change laid over it."""
    manifest = read_manifest(folder)
    before = manifest.settings
    resumed(manifest.scenario, before, folder)
    after = changed_within(before, overrides, (*RESUMABLE, *NAMING), "a resumed run")
    if _wardens_in(after) != _wardens_in(before):
        raise BadInput(
            f"A resumed run keeps its wardens, {', '.join(before.willie.detectors)}. To try others, replay it."
        )
    if full_path(after.air.interference or "") != full_path(before.air.interference or ""):
        raise BadInput(f"A resumed run keeps its air.interference, which is {before.air.interference or 'none'}.")
    named = overridden(overrides)
    wants_more = "run.precision" not in named and named.get("run.slots", 0) > sum(
        each.slots for each in manifest.segments
    )
    if wants_more and precision_stop(folder, after).is_reached:
        log.info(
            f"Note: the run has reached run.precision = {after.run.precision:g}. It goes on to run.slots without it."
        )
        after = after.replace({"run.precision": None})
    after = after.with_sections(willie=before.willie, air=before.air)
    manifest.adopt(after.with_scenario(resumed(manifest.scenario, after, folder)))
    return manifest


def _wardens_in(settings: Settings) -> set[str]:
    return {"radiometer", *(full_path(entry) if is_file(entry) else entry for entry in settings.willie.detectors)}
