"""Starting child processes quickly, from one fork server that lasts as long as this process does."""

import atexit
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass

from configs.errors import Failure
from nodes.runtime import prctl
from testbed.environment import child_environment

# glibc hands large blocks back to the kernel, and each batch would then fault its pages in again.
TUNING = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_ARENA_MAX": "1",
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
}
ALWAYS_LOADED = (
    *(
        "nodes.process",
        "nodes.programs.alice",
        "nodes.programs.bob",
        "nodes.programs.willie",
        "nodes.runtime.guard",
        "nodes.runtime.logs",
    ),
    *("numpy.ma", "zmq.utils.garbage"),  # numba and pyzmq would import these in each child, at its first slot.
)
POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Orders:
    """To run `python -m module` under a `name`. It keeps the open files in `share`, by their numbers.

    A process that `is_batch` has no deadline to meet. When it wakes, Linux lets the one that woke it run on.
    """

    name: str
    module: str
    arguments: Sequence[str]
    environment: dict[str, str]
    share: Sequence[int]
    is_batch: bool


@dataclass
class Child:
    """`status` is its exit status once it has ended, or minus the signal that killed it."""

    pid: int
    status: int | None = None

    def poll(self) -> int | None:
        if self.status is None:
            try:
                ended, status = os.waitpid(self.pid, os.WNOHANG)
            except ChildProcessError:  # Whoever started us has told the kernel to keep no statuses.
                ended, status = self.pid, 0
            self.status = os.waitstatus_to_exitcode(status) if ended else None
        return self.status

    def end_by(self, deadline: float) -> None:
        """Wait for it to end, and kill it once `time.monotonic` has passed the deadline."""
        while self.poll() is None:
            if time.monotonic() > deadline:
                os.kill(self.pid, signal.SIGKILL)
            time.sleep(0.001)


class Launcher:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._server: subprocess.Popen[bytes] | None = None
        self._environment: dict[str, str] = {}
        atexit.register(self._stop)

    def warm_up(self) -> None:
        """Start the server if need be, so that its imports go on beside the caller's."""
        environment = child_environment() | TUNING
        with self._lock:
            if self._server and self._server.poll() is None and environment == self._environment:
                return
            self._stop()
            self._line, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            with theirs:
                self._server = subprocess.Popen(
                    [sys.executable, "-P", "-m", "nodes.runtime.fork_server", *ALWAYS_LOADED],
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.PIPE,
                    env=environment,
                    start_new_session=True,
                )
            self._environment = environment

    def launch(self, orders: Orders, preload: Sequence[str], stdin: int, log: int, stop: threading.Event) -> Child:
        """The server first imports `preload`, for later children too.

        A first run waits here while the kernels compile. It raises KeyboardInterrupt if `stop` is set meanwhile.
        """
        with self._lock, ExitStack() as stack:
            self.warm_up()
            told = stack.enter_context(os.fdopen(os.memfd_create("orders"), "w+"))
            json.dump(asdict(orders), told)
            told.seek(0)
            stack.callback(os.close, folder := os.open(".", os.O_PATH))
            prctl.adopt_orphans()
            stack.callback(prctl.adopt_orphans, False)
            try:
                files = [told.fileno(), folder, stdin, log, *orders.share]
                socket.send_fds(self._line, [json.dumps(preload).encode()], files)
                pid, _ = int(self._answer(stop)), self._answer(stop)
            except (ConnectionError, ValueError):
                cause = self._stop() or "It may have been killed, or be short of memory."
                raise Failure(f"The process {orders.name} could not be started. {cause}") from None
            except BaseException:
                self._stop()  # Its late answer would be taken for the next child's.
                raise
            return Child(pid)

    def _answer(self, stop: threading.Event) -> bytes:
        while not select.select([self._line], [], [], POLL_SECONDS)[0]:
            if stop.is_set():
                raise KeyboardInterrupt
        if not (answer := self._line.recv(64)):
            raise ConnectionResetError
        return answer

    def _stop(self) -> str:
        """Gives the last line that the server wrote."""
        if not (server := self._server):
            return ""
        self._server = None
        self._line.close()
        server.kill()
        return server.communicate()[1].decode(errors="replace").strip().rpartition("\n")[2]


LAUNCHER = Launcher()
