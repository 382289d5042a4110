"""Claiming the folder of a new run. A start that stored no slot leaves it fit for the same command again."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.storage.files import DRAFT
from analysis.storage.folder_check import check_folder
from analysis.storage.kept_laws import TABLES, TEXTS
from analysis.storage.locks import locked_folder
from analysis.storage.manifest import KEY_FILE
from analysis.storage.run_reader import STARTING, parts_of, read_manifest
from analysis.storage.run_writer import RESERVE
from configs.errors import BadInput

# All that a run can make before its first slot.
OWN_NAMES = {STARTING, RESERVE, "run.json", "summary.json", "report.html", "calibration.json", "blocks.bin"}
OWN_NAMES |= {"logs", "slots", "sent", "iq", "raw", "captures", KEY_FILE, TABLES, TEXTS}


@contextmanager
def new_run_folder(folder: Path) -> Iterator[None]:
    """Lock a folder that holds no results, for a run to be written into."""
    with locked_folder(folder):
        names = _names(folder)
        if names <= OWN_NAMES:
            check_folder(folder, to_continue=True)
        if names and not _is_false_start(folder, names):
            advice = "Choose another --out"
            if "run.json" in names:
                advice += ", or continue that run with --resume"
            raise BadInput(f"{folder} is not empty, and cipc never overwrites results. {advice}.")
        (folder / STARTING).touch()
        for name in ("iq", "raw", TEXTS):  # What was kept for no slot.
            shutil.rmtree(folder / name, ignore_errors=True)
        (folder / KEY_FILE).unlink(missing_ok=True)
        try:
            yield
        except (BadInput, KeyboardInterrupt):  # Neither message points into the logs.
            if not names and not (folder / "run.json").exists():
                shutil.rmtree(folder / "logs", ignore_errors=True)
            raise
        finally:
            if _names(folder) == {STARTING}:
                (folder / STARTING).unlink()


def _names(folder: Path) -> set[str]:
    return {path.name for path in folder.iterdir() if not path.name.startswith(DRAFT)}


def _is_false_start(folder: Path, names: set[str]) -> bool:
    if not names <= OWN_NAMES or parts_of(folder):
        return False
    if "run.json" not in names:
        return STARTING in names
    try:
        return not any(segment.slots for segment in read_manifest(folder).segments)
    except BadInput:
        return False
