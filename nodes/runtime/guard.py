"""A guard for a process that runs a user's code, which may never return, ignore signals, or start processes.

The guard is that process's parent, and runs none of the code, so it can always end it.
"""

import os
import select
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from nodes.runtime import prctl
from nodes.runtime.shutdown import STOPS

# The variable by which a process is told to run under a guard.
GUARDED = "CIPC_GUARDED"
# Less than the grace that a parent gives, so that the guard is never killed first.
GRACE_SECONDS = 2.0
POLL_MILLISECONDS = 50


def continue_under_guard(sockets: str) -> None:
    """Fork, and return in the child alone. Call it before any thread starts. `sockets` is as in `shutdown`."""
    prctl.adopt_orphans()
    if worker := os.fork():
        _guard(worker, sockets)
    prctl.die_with_parent()


def _guard(worker: int, sockets: str) -> NoReturn:
    for number in STOPS:
        signal.signal(number, lambda number, _: os.kill(worker, number))
    parent, deadline = select.poll(), None
    parent.register(0, 0)  # Only its closing is of interest. The worker reads it.
    while not (ended := os.waitpid(worker, os.WNOHANG))[0]:
        if deadline is None:
            if parent.poll(POLL_MILLISECONDS):
                deadline = time.monotonic() + GRACE_SECONDS
        elif time.monotonic() < deadline:
            time.sleep(0.005)
        else:
            os.kill(worker, signal.SIGKILL)
    for number in STOPS:
        signal.signal(number, signal.SIG_DFL)
    _kill_descendants()
    if parent.poll(0):
        shutil.rmtree(sockets, ignore_errors=True)
    if (status := os.waitstatus_to_exitcode(ended[1])) < 0:
        os.kill(os.getpid(), -status)  # End as the worker did, so that the supervisor names the true signal.
    os._exit(status if status >= 0 else 128 - status)


def _kill_descendants() -> None:
    """A killed child's own children become the guard's, for the next round."""
    while children := _children():
        for child in children:
            os.kill(child, signal.SIGKILL)
        for child in children:
            os.waitpid(child, 0)


def _children() -> list[int]:
    found = []
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):  # It has just ended.
            if int((path / "stat").read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(path.name))
    return found
