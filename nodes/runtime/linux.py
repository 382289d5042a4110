"""Every call that only Linux has. Each is optional: where it is missing or refused, it does nothing."""

import ctypes
import os
import signal
from contextlib import suppress
from pathlib import Path

PR_SET_PDEATHSIG, PR_SET_NAME, PR_SET_CHILD_SUBREAPER = 1, 15, 36


def die_with_parent() -> None:
    """Be killed when the parent ends. A forked child does not inherit this."""
    _prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def adopt_orphans() -> None:
    """Become the parent of any descendant whose own parent ends, even a daemon."""
    _prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))


def set_name(name: str) -> None:
    """Name this process in `top` and `pgrep`. Only 15 bytes are kept."""
    _prctl(PR_SET_NAME, ctypes.c_char_p(name.encode()))


def schedule_as_batch() -> None:
    """On waking, do not preempt the process that woke this one. That saves context switches."""
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def set_session_niceness(pid: int, niceness: int) -> None:
    """Linux may share the processor between sessions first, and then a process's own niceness has no effect."""
    with suppress(OSError):
        Path(f"/proc/{pid}/autogroup").write_text(str(niceness))


def _prctl(option: int, value: object) -> None:
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)
