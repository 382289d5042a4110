"""Linux's settings for a process. Python has no call for them."""

import ctypes
import signal

PR_SET_PDEATHSIG, PR_SET_NAME, PR_SET_CHILD_SUBREAPER = 1, 15, 36


def die_with_parent() -> None:
    """It does not pass to a child."""
    _prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def adopt_orphans(adopts: bool = True) -> None:
    """A descendant whose parent ends then becomes this process's child, even if it has left its session."""
    _prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(adopts))


def set_name(name: str) -> None:
    """As `top` and `pgrep` show it. Only 15 bytes are kept."""
    _prctl(PR_SET_NAME, ctypes.c_char_p(name.encode()))


def _prctl(option: int, value: object) -> None:
    ctypes.CDLL(None).prctl(option, value, 0, 0, 0)
