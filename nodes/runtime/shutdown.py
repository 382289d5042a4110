"""Ends a child process when the supervisor or `cipc node`, here called its parent, asks or is gone."""

import os
import select
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import NoReturn

# Time to tidy up, such as to silence a radio, before the process ends regardless.
GRACE_SECONDS = 3.5
RESEND_SECONDS = 0.1
# A parent that is alive and not suspended writes a byte this often.
KEEPALIVE_SECONDS = 0.5
STALL_SECONDS = 5.0
STOPS = signal.SIGTERM, signal.SIGINT

_last_acts = ExitStack()
_needs_parent = threading.Event()


def on_shutdown(act: Callable[[], object]) -> None:
    """Call `act` at the end, from a signal handler. The last one added runs first. If one raises, the status is 1."""
    _last_acts.callback(act)


def end_if_parent_stalls() -> None:
    """From now on, also end when the parent is suspended, as by Ctrl-Z. A transmitter must not run unattended."""
    _needs_parent.set()


def run_until_parent_exits(work: Callable[[], object]) -> NoReturn:
    """Do `work` until standard input closes, which even a SIGKILL of the parent brings about.

    No `finally` clause runs then: use `on_shutdown`.
    """
    for number in STOPS:
        signal.signal(number, _end)
    threading.Thread(target=_watch, args=(threading.get_ident(),), daemon=True).start()
    with suppress(SystemExit):
        work()
    _end()


def _end(*_: object) -> NoReturn:
    """Tidy up and exit. An exception could be swallowed by a destructor or a C extension, leaving the radio on."""
    status = 1
    try:
        for number in STOPS:
            signal.signal(number, signal.SIG_IGN)
        _last_acts.close()
        status = 0
    finally:
        os._exit(status)  # Tearing down numba and the sockets takes time and gains nothing.


def _wait_for_parent_to_leave() -> None:
    """Returns when the parent closes the pipe, or stalls after `end_if_parent_stalls`."""
    # The quiet time is counted in waits and not by the clock, in case this process was suspended too.
    quiet = 0.0
    while quiet < STALL_SECONDS or not _needs_parent.is_set():
        if not select.select([0], [], [], KEEPALIVE_SECONDS)[0]:
            quiet += KEEPALIVE_SECONDS
        elif os.read(0, 4096):
            quiet = 0.0
        else:
            return


def _watch(main: int) -> NoReturn:
    _wait_for_parent_to_leave()
    deadline = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline:
        signal.pthread_kill(main, signal.SIGTERM)  # Repeated: one that lands just before a blocking call is missed.
        time.sleep(RESEND_SECONDS)
    os._exit(1)
