"""Which of the Python files that a stored run names may run: those that this user has named, now or before.

Each that he has run leaves an empty file in his own state folder, named for a hash of its text and its helpers'.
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


def remember(codes: Iterable[UserCode]) -> None:
    """For files that this command names."""
    try:
        for mark in map(_mark_of, codes):
            mark.parent.mkdir(0o700, parents=True, exist_ok=True)
            mark.touch()
    except OSError as error:
        log.warning(f"cannot write to {_folder()}: {error.strerror}. To replay or resume, name your wardens again.")


def require_trust(
    wardens: Mapping[str, UserCode], named: Collection[str], detectors: Iterable[str], folder: Path
) -> None:
    """Raises BadInput for a warden of the run in `folder` that is neither `named` by this command nor remembered.

    `detectors` is the run's whole list, for the remedy.
    """
    for path, code in wardens.items():
        if full_path(path) not in named and not _is_remembered(code):
            entries = list(detectors)
            listed = json.dumps(entries) if any("," in entry for entry in entries) else ",".join(entries)
            helpers = (
                f", which imports {', '.join(file.path for file in code.helpers.values())}" if code.helpers else ""
            )
            raise BadInput(
                f"{folder} names the warden {path}{helpers}. You have not run that code as it is now, and it can do "
                f"whatever you can. Read it. To allow it, add --set {shlex.quote(f'willie.detectors={listed}')}"
            )
    remember(wardens.values())


def _is_remembered(code: UserCode) -> bool:
    try:
        return _mark_of(code).is_file()
    except OSError:
        return False


def _mark_of(code: UserCode) -> Path:
    texts = [code.main.text, sorted((name, file.text) for name, file in code.helpers.items())]
    return _folder() / hashlib.sha256(json.dumps(texts).encode()).hexdigest()


def _folder() -> Path:
    return platformdirs.user_state_path("cipc") / "trusted"
