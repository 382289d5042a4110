"""Ends a child process when its parent asks, or is gone. Imports nothing heavy, so that it holds from the start."""

import os
import shutil
import signal
import threading
import time
from collections.abc import Callable
from typing import NoReturn

# Time to tidy up, such as to silence a radio, before the process ends regardless.
GRACE_SECONDS = 3.5


def hold(work: Callable[[], object], sockets: str | None = None) -> NoReturn:
    """Do `work` until standard input closes, which even a SIGKILL of the parent brings about.

    Its `finally` clauses then run. `sockets` is a folder to remove, because a killed parent cannot.
    """

    def stop(*_: object) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_IGN)
        raise SystemExit

    def watch() -> None:
        while os.read(0, 4096):
            pass
        if sockets:
            shutil.rmtree(sockets, ignore_errors=True)
        signal.pthread_kill(main, signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    main = threading.get_ident()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    try:
        threading.Thread(target=watch, daemon=True).start()
        work()
    except SystemExit:
        pass
    os._exit(0)  # Tearing down numba and the sockets takes time and gains nothing.
