"""Shows the children that their parent is running, and notices when it has not been."""

import os
import threading
import time
from contextlib import suppress

from configs.errors import Failure
from nodes.runtime.shutdown import KEEPALIVE_SECONDS

# A pause of over PAUSE_SECONDS can upset radios and other hosts. A failure within AFTERMATH_SECONDS is blamed on it.
PAUSE_SECONDS, AFTERMATH_SECONDS = 2.5, 10.0


class Keepalive:
    """A thread that writes a byte to each child's standard input, a few times a second."""

    def __init__(self) -> None:
        self._pipes: list[int] = []
        self._stopped, self._lock = threading.Event(), threading.Lock()
        self._ticked = time.monotonic()
        self._pause = (-float("inf"), 0.0)  # When the last pause ended, and its length.
        threading.Thread(target=self._run, daemon=True).start()

    def add(self, pipe: int) -> None:
        os.set_blocking(pipe, False)  # A frozen child must not hold up the others.
        self._pipes.append(pipe)

    def stop(self) -> None:
        """Stop writing, so that the caller can close the pipes."""
        with self._lock:
            self._stopped.set()

    def blame(self, failure: Failure, who: str) -> Failure:
        """A failure that says `who` was suspended, if this process just has been. Otherwise `failure` itself."""
        self._tick()
        ended, seconds = self._pause
        if time.monotonic() - ended > AFTERMATH_SECONDS:
            return failure
        return Failure(
            f"{who} was suspended for {seconds:.0f} s, as by Ctrl-Z. Radios and nodes on other hosts cannot wait, "
            "and have stopped."
        )

    def _run(self) -> None:
        while not self._stopped.wait(KEEPALIVE_SECONDS):
            self._tick()

    def _tick(self) -> None:
        with self._lock:
            before, self._ticked = self._ticked, time.monotonic()
            if self._ticked - before > PAUSE_SECONDS:
                self._pause = self._ticked, self._ticked - before
            for pipe in () if self._stopped.is_set() else self._pipes:
                with suppress(OSError):
                    os.write(pipe, b".")
