"""The table of child processes: start them, notice their deaths, and stop them all."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from configs.errors import Failure
from nodes.runtime.guard import GUARDED
from nodes.runtime.shutdown import GRACE_SECONDS
from testbed.environment import child_environment
from testbed.supervision.keepalive import Keepalive

# glibc hands large blocks back to the kernel, and each batch would then fault its pages in again.
TUNING = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_ARENA_MAX": "1",
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
}
NICENESS = 10


class ProcessGroup:
    """Each child ends when its standard input closes (`nodes.runtime.shutdown`), so none outlives this process."""

    def __init__(self, logs: Path) -> None:
        self._logs, self.keepalive = logs, Keepalive()
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(
        self, name: str, module: str, *arguments: str, share: tuple[int, ...] = (), guarded: bool = False
    ) -> None:
        """Run `python -m module`, with its output in NAME.log. It inherits the file handles in `share`.

        A node that will run a user's code must be `guarded`.
        """
        self._logs.mkdir(exist_ok=True)
        with (self._logs / f"{name}.log").open("ab") as log:
            process = self._processes[name] = subprocess.Popen(
                [sys.executable, "-P", "-m", module, *arguments],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=share,
                env=child_environment() | TUNING | {GUARDED: "1" if guarded else ""},
                start_new_session=True,  # Ctrl-C is for the parent, which stops them in order.
            )
        assert process.stdin
        self.keepalive.add(process.stdin.fileno())

    def demote(self, name: str) -> None:
        """Let the others have the processor first. Linux may go by the priority of its session, and not by its own."""
        pid = self._processes[name].pid
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + NICENESS)
            Path(f"/proc/{pid}/autogroup").write_text(str(NICENESS))

    def check(self, cite_log: bool = True) -> None:
        """Raises Failure if any has ended."""
        for name, process in self._processes.items():
            if (status := process.poll()) is not None:
                how = f"was killed by {_signal_name(-status)}" if status < 0 else f"ended with status {status}"
                where = f" Its log is {self._logs / name}.log." if cite_log else ""
                raise Failure(f"The process {name} {how}.{where}")

    def exited_uncleanly(self) -> list[str]:
        """Those that were killed, or failed to tidy up."""
        return [name for name, process in self._processes.items() if process.returncode]

    def stop(self) -> None:
        """Ask each to end, and kill those that have not done so in time."""
        self.keepalive.stop()
        for process in self._processes.values():
            assert process.stdin
            process.stdin.close()
        deadline = time.monotonic() + GRACE_SECONDS
        for process in self._processes.values():
            try:
                process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def socket_folder() -> str:
    """Only its owner can enter it. A socket's path must be short and plain, which TMPDIR need not be."""
    is_fit = re.fullmatch(r"[\w/.-]{1,59}", tempfile.gettempdir(), re.ASCII)
    return tempfile.mkdtemp(prefix="cipc-", dir=None if is_fit else "/tmp")


def _signal_name(number: int) -> str:
    return signal.Signals(number).name if number in set(signal.Signals) else f"signal {number}"


@contextmanager
def scratch_logs() -> Iterator[Path]:
    """A folder for logs where there is no run folder. It is kept after a Failure, which may point into it."""
    folder = Path(tempfile.mkdtemp(prefix="cipc-logs-"))
    keep = False
    try:
        yield folder
    except Failure as error:
        keep = str(folder) in str(error)
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
