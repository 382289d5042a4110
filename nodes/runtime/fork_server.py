"""`python -P -m nodes.runtime.fork_server MODULE…`: it imports once what every child needs, and forks each from itself.

Willie is one of those children, so this process must never hold a secret. It reads only the names of modules, and a
child's orders are read after the fork. `testbed.supervision.launcher` is the other end.
"""

import gc
import importlib
import io
import os
import runpy
import signal
import socket
import sys
from collections.abc import Iterable
from contextlib import redirect_stderr, suppress
from multiprocessing.connection import Connection

from nodes.runtime import linux
from nodes.runtime.guard import Orders, continue_under_guard

NAME = "cipc-forks"
MOST_FILES = 16

_import_warnings = io.StringIO()  # The server has no log, so each child copies these into its own.


def preload(modules: Iterable[str]) -> None:
    """Import each module, and call its function `preload` if it has one."""
    for name in modules:
        if name not in sys.modules:
            # A child that needs the module will meet the same error, and can report it.
            with suppress(Exception), redirect_stderr(_import_warnings):
                getattr(importlib.import_module(name), "preload", lambda: None)()
    gc.freeze()  # Otherwise a child's garbage collector would write to every shared page, and so copy it.


def await_fork(requests: socket.socket) -> tuple[Connection, list[int]]:
    """Serve until the socket closes. Returns only in a new child, with its line to the launcher and its other files."""
    while files := socket.recv_fds(requests, 1, MOST_FILES)[1]:
        line = Connection(files.pop(0))
        preload(line.recv())
        if not os.fork():
            return line, files
        line.close()
        for file in files:
            os.close(file)
        requests.send(b".")
    os._exit(0)


def become_child(line: Connection, lifeline: int, log: int, *shared: int) -> None:
    """Run a module as `python -m` would, under a guard."""
    for place, file in enumerate((lifeline, log, log)):
        os.dup2(file, place)
    os.close(lifeline)
    os.close(log)
    orders: Orders = line.recv()
    continue_under_guard(line, orders.scratch)
    sys.stderr.write(_import_warnings.getvalue())
    linux.set_name(orders.name)
    if orders.is_batch:
        linux.schedule_as_batch()
    if legacy := sys.modules.get("numpy.random"):
        legacy.seed()  # Or a user's warden would draw the same numbers in every run.
    sys.argv[1:] = [*orders.arguments, *map(str, shared)]
    gc.enable()
    runpy.run_module(orders.module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    linux.die_with_parent()  # While it compiles kernels, it does not see its socket close.
    linux.set_name(NAME)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # So that a guard which ends leaves no zombie.
    gc.disable()  # Imports leave no garbage, and looking for it slows them by a sixth.
    preload(sys.argv[1:])
    with socket.socket(fileno=os.dup(0)) as server:
        child_line, child_files = await_fork(server)
    become_child(child_line, *child_files)
