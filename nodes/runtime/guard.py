"""The parent of one child process. It reports how the child ended, and leaves nothing of it running.

A child may run a user's code, which may never return, ignore signals, or start processes. The guard runs none of it.
"""

import os
import shutil
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

from nodes.runtime import linux
from nodes.runtime.shutdown import GRACE_SECONDS, STOPS

NAME = "guard"


class Orders(NamedTuple):
    """Run `python -m module arguments` as the process `name`."""

    name: str
    module: str
    arguments: Sequence[str]
    scratch: str | None  # A folder for the guard to remove, because a launcher that is killed cannot.
    is_batch: bool  # Whether the process has no deadline to meet.


def continue_under_guard(line: Connection, scratch: str | None) -> None:
    """Fork, and return in the child alone. The guard sends on `line` the child's id, and later its exit status."""
    os.setsid()  # Ctrl-C is for the launcher, which stops its children in order.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    linux.set_name(NAME)
    linux.adopt_orphans()
    if child := os.fork():
        try:
            _guard(child, line, scratch)
        finally:
            os.killpg(0, signal.SIGKILL)  # The guard itself, and whatever the child left in its process group.
    line.close()
    linux.die_with_parent()


def _guard(child: int, line: Connection, scratch: str | None) -> None:
    for number in STOPS:  # The child must have time to silence its radio.
        signal.signal(number, signal.SIG_IGN)
    line.send(child)
    threading.Thread(target=_kill_if_abandoned, args=(child, line), daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    _kill_adopted()
    if scratch and _lifeline_has_closed():
        shutil.rmtree(scratch, ignore_errors=True)
    line.send(status)


def _kill_if_abandoned(child: int, line: Connection) -> None:
    """The launcher sends nothing more, so the line becomes readable only when the launcher has died."""
    line.poll(None)
    with suppress(ProcessLookupError):
        os.kill(child, signal.SIGCONT)  # A suspended child could not tidy up.
        time.sleep(GRACE_SECONDS)
        os.kill(child, signal.SIGKILL)


def _kill_adopted() -> None:
    """Kill the daemons that the child started. Their own children are then adopted, and killed in the next round."""
    with suppress(ChildProcessError):
        while True:
            os.waitpid(-1, os.WNOHANG)  # Raises once no child is left, which is usually before psutil is imported.
            import psutil

            for orphan in psutil.Process().children():
                os.kill(orphan.pid, signal.SIGKILL)


def _lifeline_has_closed() -> bool:
    os.set_blocking(0, False)
    with suppress(BlockingIOError):
        while os.read(0, 4096):
            pass
        return True
    return False
