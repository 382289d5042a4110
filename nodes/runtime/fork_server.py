"""`python -P -m nodes.runtime.fork_server MODULE…`: it imports once what every child needs, and forks each from itself.

Willie is one of those children, so this process must never hold a secret. A request names only modules to import. What
a child is told comes in an open file, which the child alone reads. `testbed.supervision.launcher` is the other end.
"""

import fcntl
import gc
import importlib
import json
import os
import runpy
import socket
import sys
from collections.abc import Iterable
from contextlib import suppress

from nodes.runtime import prctl

NAME = "cipc-forks"
MOST_BYTES, MOST_FILES = 4096, 16


def preload(modules: Iterable[str]) -> None:
    """A module may have a function `preload`, for other work that need be done only once."""
    for name in modules:
        if name not in sys.modules:
            with suppress(Exception):  # A child that needs it will meet the same error, and can report it.
                getattr(importlib.import_module(name), "preload", lambda: None)()
    gc.freeze()  # Or a child's collector would write to every page, and so copy it.


def await_fork(line: socket.socket) -> list[int]:
    """Serve until the line closes. It returns in each new child, with the files of that child's request."""
    while True:
        request, files, *_ = socket.recv_fds(line, MOST_BYTES, MOST_FILES)
        if not request:
            os._exit(0)
        preload(json.loads(request))
        # By way of a parent that ends at once, so that the caller adopts the child and can wait for it.
        if not (between := os.fork()):
            os.setsid()  # Ctrl-C is for the caller, which stops its children in order.
            if not (child := os.fork()):
                return files
            line.send(b"%d" % child)
            os._exit(0)
        os.waitpid(between, 0)
        for file in files:
            os.close(file)
        line.send(b"adopted")


def become_child(files: list[int]) -> None:
    """Run a module as `python -m` would. The files are its orders, its folder, its input, its log and any to share."""
    with os.fdopen(files[0]) as told:
        orders = json.load(told)
    os.fchdir(files[1])
    places = {0: files[2], 1: files[3], 2: files[3]} | dict(zip(orders["share"], files[4:], strict=True))
    clear = {place: fcntl.fcntl(file, fcntl.F_DUPFD, max(places) + 1) for place, file in places.items()}
    for file in files[1:]:
        os.close(file)
    for place, file in clear.items():
        os.dup2(file, place)
        os.close(file)
    prctl.set_name(orders["name"])
    if orders["is_batch"]:
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    os.environ.update(orders["environment"])
    if legacy := sys.modules.get("numpy.random"):
        legacy.seed()  # Or a user's warden would draw the same numbers in every run.
    sys.argv[1:] = orders["arguments"]
    gc.enable()
    runpy.run_module(orders["module"], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    prctl.die_with_parent()
    prctl.set_name(NAME)
    gc.disable()  # Imports leave no garbage, and looking for it slows them by a sixth.
    with socket.socket(fileno=os.dup(0)) as requests:
        preload(sys.argv[1:])
        request_files = await_fork(requests)
    become_child(request_files)
