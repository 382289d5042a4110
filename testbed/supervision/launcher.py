"""Starting child processes quickly, from one fork server that lasts as long as this process does."""

import atexit
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait

from configs.errors import Failure
from nodes.runtime.guard import Orders
from testbed.environment import child_environment

TUNING = {
    # glibc hands large blocks back to the kernel, and each batch would then fault its pages in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_ARENA_MAX": "1",
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
    # A pool of threads does not survive a fork, and macOS aborts a forked child that loads some of its frameworks.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "OBJC_DISABLE_INITIALIZE_FORK_SAFETY": "YES",
}
ALWAYS_LOADED = (
    *("nodes.process", "nodes.programs.alice", "nodes.programs.bob", "nodes.programs.willie", "nodes.runtime.logs"),
    *("numpy.ma", "zmq.utils.garbage"),  # numba and pyzmq would import these in each child, at its first slot.
)
POLL_SECONDS = 0.1
# The longest wait for a guard to report a child that has been killed.
REPORT_SECONDS = 2.0


class Child:
    """A process, as its guard reports it on `line`. `status` is its exit status, or minus the signal that killed it."""

    def __init__(self, line: Connection) -> None:
        self._line, self.pid = line, int(line.recv())
        self.status: int | None = None

    def poll(self, seconds: float = 0) -> int | None:
        """Its status, or None if it still runs after `seconds`."""
        if self.status is None and self._line.poll(seconds):
            self.status = -signal.SIGKILL
            with self._line, suppress(EOFError):  # A guard that is killed sends no status.
                self.status = self._line.recv()
        return self.status

    def end_by(self, deadline: float) -> None:
        """Wait for it to end, and kill it once `time.monotonic` has passed the deadline."""
        if self.poll(max(deadline - time.monotonic(), 0)) is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
            if self.poll(REPORT_SECONDS) is None:
                self.status = -signal.SIGKILL


class Launcher:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._server: subprocess.Popen[bytes] | None = None
        self._environment: dict[str, str] = {}
        atexit.register(self._stop)

    def warm_up(self) -> None:
        """Start the server if need be, so that it imports its modules while the caller imports its own.

        The children inherit its environment and its working folder.
        """
        environment = child_environment() | TUNING
        with self._lock:
            if self._server and self._server.poll() is None and environment == self._environment:
                return
            self._stop()
            self._requests, theirs = socket.socketpair()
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

    def launch(self, orders: Orders, preload: Sequence[str], files: Sequence[int], stop: threading.Event) -> Child:
        """`files` are the child's standard input, its log, and any to share. The server first imports `preload`.

        A first run waits here while the kernels compile. It raises KeyboardInterrupt if `stop` is set meanwhile.
        """
        line, theirs = Pipe()
        with self._lock:
            self.warm_up()
            try:
                with theirs:
                    line.send(preload)
                    socket.send_fds(self._requests, [b"."], [theirs.fileno(), *files])
                    self._await_fork(stop)
                line.send(orders)
                return Child(line)
            except (ConnectionError, EOFError):
                cause = self._stop() or "It may have been killed, or be short of memory."
                raise Failure(f"The process {orders.name} could not be started. {cause}") from None
            except BaseException:
                self._stop()  # The server's late answer would be taken for the next child's.
                raise

    def _await_fork(self, stop: threading.Event) -> None:
        while not wait([self._requests], POLL_SECONDS):
            if stop.is_set():
                raise KeyboardInterrupt
        if not self._requests.recv(1):
            raise EOFError

    def _stop(self) -> str:
        """Kill the server, and give the last line that it wrote. Its children go on."""
        if not (server := self._server):
            return ""
        self._server = None
        self._requests.close()
        server.kill()
        return server.communicate()[1].decode(errors="replace").strip().rpartition("\n")[2]


LAUNCHER = Launcher()
