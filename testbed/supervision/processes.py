"""The table of child processes: start them, notice their deaths, and stop them all."""

import os
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from configs.errors import Failure
from nodes.runtime import linux
from nodes.runtime.guard import Orders
from nodes.runtime.shutdown import GRACE_SECONDS
from testbed.supervision.keepalive import Keepalive
from testbed.supervision.launcher import LAUNCHER, Child

NICENESS = 10


class ProcessGroup:
    """Each child ends when its standard input closes (`nodes.runtime.shutdown`), so none outlives this process.

    Starting one raises KeyboardInterrupt if it has to wait once `interrupted` is set.
    """

    def __init__(self, logs: Path, interrupted: threading.Event | None = None) -> None:
        self._logs, self.keepalive, self._interrupted = logs, Keepalive(), interrupted or threading.Event()
        self._processes: dict[str, Child] = {}
        self._pipes: list[int] = []

    def start(
        self,
        name: str,
        module: str,
        *arguments: str,
        preload: tuple[str, ...] = (),
        share: tuple[int, ...] = (),
        scratch: str | None = None,
        is_batch: bool = False,
    ) -> None:
        """Run `python -m module`, with its output in NAME.log. The modules in `preload` are imported once for all.

        It inherits the open files in `share`, and finds their numbers after its `arguments`. The folder `scratch` is
        removed when the group stops, even if this process is killed.
        """
        self._logs.mkdir(exist_ok=True)
        orders = Orders(name, module, arguments, scratch, is_batch)
        stdin, pipe = os.pipe()
        self._pipes.append(pipe)
        with os.fdopen(stdin), (self._logs / f"{name}.log").open("ab") as log:
            self._processes[name] = LAUNCHER.launch(orders, preload, (stdin, log.fileno(), *share), self._interrupted)
        self.keepalive.add(pipe)

    def demote(self, name: str) -> None:
        """Lower a child's priority, so that the others have the processor first."""
        pid = self._processes[name].pid
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + NICENESS)
        linux.set_session_niceness(pid, NICENESS)

    def check(self, cite_log: bool = True) -> None:
        """Raises Failure if any child has ended."""
        for name, process in self._processes.items():
            if (status := process.poll()) is not None:
                how = f"was killed by {_signal_name(-status)}" if status < 0 else f"ended with status {status}"
                where = f" Its log is {self._logs / name}.log." if cite_log else ""
                raise Failure(f"The process {name} {how}.{where}")

    def exited_uncleanly(self) -> list[str]:
        """The names of the children that were killed, or failed to tidy up."""
        return [name for name, process in self._processes.items() if process.status]

    def stop(self) -> None:
        """Ask each to end, and kill those that have not done so in time."""
        self.keepalive.stop()
        while self._pipes:
            os.close(self._pipes.pop())
        deadline = time.monotonic() + GRACE_SECONDS
        for process in self._processes.values():
            process.end_by(deadline)


def socket_folder() -> str:
    """A new folder that only its owner can enter. It avoids a long TMPDIR: macOS allows a socket's path 103 bytes."""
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
