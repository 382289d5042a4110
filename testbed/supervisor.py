"""Starts the processes of a run, gathers their rows, and stops them however the run ends."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from configs.errors import Failure
from nodes.arrays import Columns
from nodes.joiner import Joiner
from nodes.link import narrow
from nodes.wire import Beat, Fault, Hello, Message, Ready, Rows, Start
from testbed import safety
from testbed.children import Children
from testbed.plan import Part
from testbed.switchboard import Switchboard

POLL_SECONDS = 0.1


class Supervisor:
    """Use it in a `with`: `start()`, then iterate over `rows()`. Both raise KeyboardInterrupt once `interrupted`."""

    def __init__(self, parts: dict[str, Part], slots: range, logs: Path, interrupted: threading.Event) -> None:
        self._parts, self._slots, self._interrupted = parts, slots, interrupted
        self._children = Children(logs)
        # Only its owner can enter this folder. A socket's path must be short, which TMPDIR need not be.
        self._sockets = tempfile.mkdtemp(prefix="cipc-", dir=None if len(tempfile.gettempdir()) < 60 else "/tmp")
        self._board = Switchboard(f"ipc://{self._sockets}/control")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._children.stop()
        for part in (self._parts[name] for name in self._children.killed()):
            if part.program == "head":
                safety.silence(part.serves[0], part.settings["radio"][part.serves[0]]["uri"])
        self._board.close()
        shutil.rmtree(self._sockets, ignore_errors=True)

    def start(self) -> None:
        for name in self._parts:
            self._children.start(name, "nodes", name, self._sockets)
        endpoints: dict[str, str] = {}
        unready = set(self._parts)
        while unready:
            name, message = self._next()
            if isinstance(message, Hello):
                listen = {role: f"ipc://{self._sockets}/{role}" for role in self._parts[name].serves}
                self._board.send(name, self._parts[name].setup(self._slots, listen))
            elif not isinstance(message, Beat):
                endpoints |= narrow(message, Ready).endpoints
                unready.discard(name)
        for name in self._parts:
            self._board.send(name, Start(endpoint=endpoints.get(name, "")))

    def rows(self) -> Iterator[Columns | None]:
        """Whole rows as they come, and None whenever there is time for other work."""
        joiner = Joiner(self._parts, self._slots.start)
        while joiner.next_slot < self._slots.stop:
            name, message = self._next()
            yield None if isinstance(message, Beat) else joiner.add(name, narrow(message, Rows))

    def _next(self) -> tuple[str, Message]:
        if self._interrupted.is_set():
            raise KeyboardInterrupt
        name, message = self._board.receive(POLL_SECONDS) or ("", Beat())
        if isinstance(message, Fault):
            raise Failure(f"The process {name} failed: {message.text}")
        self._children.check()
        self._board.check()
        return name, message
