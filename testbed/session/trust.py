"""Which of the files that a stored run names may be used: those that this user has named, now or before.

Each that he has used leaves an empty file in his own state folder, named for a hash: of a warden's text and its
helpers', or of a recording's path.
"""

import hashlib
import json
import logging
import shlex
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import platformdirs

from configs.errors import BadInput
from configs.loader import full_path
from configs.plugins import UserCode

log = logging.getLogger(__name__)


def remember(files: Iterable[UserCode | str]) -> None:
    """For code, and the paths of recordings, that this command names."""
    try:
        for mark in map(_mark_of, files):
            mark.parent.mkdir(0o700, parents=True, exist_ok=True)
            mark.touch()
    except OSError as error:
        log.warning(f"cannot write to {_folder()}: {error.strerror}. To replay or resume, name your files again.")


def require_trusted_wardens(
    wardens: Mapping[str, UserCode], named: Collection[str], detectors: Iterable[str], folder: Path
) -> None:
    """Raises BadInput for a warden of the run in `folder` that is neither `named` by this command nor remembered.

    `detectors` is the run's whole list, for the remedy.
    """
    for path, code in wardens.items():
        if full_path(path) not in named and not _is_remembered(code):
            helpers = ", ".join(file.path for file in code.helpers.values())
            raise BadInput(
                f"{folder} names the warden {path}{helpers and f', which imports {helpers}'}. You have not run that "
                f"code as it is now, and it can do whatever you can. Read it. {remedy_for_wardens(detectors)}"
            )
    remember(wardens.values())


def require_trusted_recording(path: str, named: Collection[str], folder: Path) -> None:
    """The same for `air.interference`. Any file can pass for raw samples, which would carry it into the folder."""
    if (whole := full_path(path)) not in named and not _is_remembered(whole):
        raise BadInput(
            f"{folder} names the file {path}, whose bytes it would take in as interference. You have not used it so "
            f"before. {_remedy('air.interference', path)}"
        )
    remember([whole])


def remedy_for_wardens(detectors: Iterable[str]) -> str:
    """How to name a run's whole list of wardens."""
    entries = list(detectors)
    return _remedy(
        "willie.detectors", json.dumps(entries) if any("," in each for each in entries) else ",".join(entries)
    )


def _remedy(key: str, value: str) -> str:
    return f"To allow it, add --set {shlex.quote(f'{key}={value}')}"


def _is_remembered(file: UserCode | str) -> bool:
    try:
        return _mark_of(file).is_file()
    except OSError:
        return False


def _mark_of(file: UserCode | str) -> Path:
    if isinstance(file, UserCode):
        text = json.dumps([file.main.text, {name: helper.text for name, helper in sorted(file.helpers.items())}])
    else:
        text = json.dumps(file)
    return _folder() / hashlib.sha256(text.encode()).hexdigest()


def _folder() -> Path:
    return platformdirs.user_state_path("cipc") / "trusted"
