"""Ends a child process when its parent asks, or is gone. Imports nothing heavy, so that it holds from the start."""

import os
import select
import shutil
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import NoReturn

# Time to tidy up, such as to silence a radio, before the process ends regardless.
GRACE_SECONDS = 3.5
KNOCK_SECONDS = 0.1
# A parent that is alive and not suspended writes a byte this often.
KEEPALIVE_SECONDS = 0.5
STALL_SECONDS = 5.0
STOPS = signal.SIGTERM, signal.SIGINT

_last_acts = ExitStack()
_needs_parent = threading.Event()


def on_shutdown(act: Callable[[], object]) -> None:
    """`act` may break into the work anywhere. The latest runs first, and if one raises the exit status is 1."""
    _last_acts.callback(act)


def end_if_parent_stalls() -> None:
    """From now on, also end when the parent is suspended, as by Ctrl-Z. A transmitter must not run unattended."""
    _needs_parent.set()


def run_until_parent_exits(work: Callable[[], object], sockets: str | None = None) -> NoReturn:
    """Do `work` until standard input closes, which even a SIGKILL of the parent brings about.

    No `finally` clause runs then: use `on_shutdown`. `sockets` is a folder to remove, because a killed parent cannot.
    """
    for number in STOPS:
        signal.signal(number, _end)
    threading.Thread(target=_watch, args=(threading.get_ident(), sockets), daemon=True).start()
    with suppress(SystemExit):
        work()
    _end()


def _end(*_: object) -> NoReturn:
    """It raises nothing into the work, where a destructor or a C extension could swallow that with the radio on."""
    status = 1
    try:
        for number in STOPS:
            signal.signal(number, signal.SIG_IGN)
        _last_acts.close()
        status = 0
    finally:
        os._exit(status)  # Tearing down numba and the sockets takes time and gains nothing.


def _wait_for_parent_to_leave() -> bool:
    """True if it has closed the pipe, and False if it has stalled."""
    # Counted in waits and not by the clock, in case this process was suspended too.
    quiet = 0.0
    while quiet < STALL_SECONDS or not _needs_parent.is_set():
        if not select.select([0], [], [], KEEPALIVE_SECONDS)[0]:
            quiet += KEEPALIVE_SECONDS
        elif os.read(0, 4096):
            quiet = 0.0
        else:
            return True
    return False


def _watch(main: int, sockets: str | None) -> NoReturn:
    if _wait_for_parent_to_leave() and sockets:
        shutil.rmtree(sockets, ignore_errors=True)
    deadline = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline:
        signal.pthread_kill(main, signal.SIGTERM)  # Again and again: one that lands just before a wait wakes nobody.
        time.sleep(KNOCK_SECONDS)
    os._exit(1)
