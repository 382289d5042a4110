"""The two ways in which a command fails without a traceback."""

import errno
from pathlib import Path


class BadInput(ValueError):
    """The user's mistake: exit status 2. The text says what was wrong, where, and what to do."""


class Failure(RuntimeError):
    """Sound input, but the work could not be done: exit status 1."""


REMEDIES = {
    errno.ENOSPC: "Make room on its disk.",
    errno.EDQUOT: "Make room within your quota.",
    errno.EFBIG: "Raise the limit on the size of a file (ulimit -f), or use another disk.",
}


def describe_os_error(error: OSError) -> str:
    """The file, the cause, and any remedy, in whole sentences."""
    if isinstance(error, FileNotFoundError) and not str(error.filename).startswith("/"):
        try:
            Path.cwd()
        except FileNotFoundError:
            return "The working folder has been deleted. Change to one that exists."
    cause = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
    return f"{cause} {REMEDIES.get(error.errno or 0, '')}".rstrip()
