"""Starts the processes of a run, gathers their rows, and stops them however the run ends."""

import shutil
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

from configs.arrays import Columns
from configs.errors import Failure
from configs.schema import ROLES
from nodes.runtime.row_joiner import RowJoiner
from nodes.transport.connection import narrow
from nodes.transport.messages import Fault, Heartbeat, Hello, Message, Order, Ready, Rows, Start
from testbed.network.hub import Hub
from testbed.session.control_server import ControlServer
from testbed.supervision import radio_safety
from testbed.supervision.heartbeat import HeartbeatMonitor
from testbed.supervision.plan import ProcessSpec
from testbed.supervision.processes import ProcessGroup, socket_folder

POLL_SECONDS = 0.1
# A process can be stuck with its heart still beating, as in a user's warden.
STALL_SECONDS = 300


class Supervisor:
    """Use it in a `with`: `start()`, then iterate over `rows()`. Both raise KeyboardInterrupt once `interrupted`."""

    def __init__(
        self, parts: dict[str, ProcessSpec], slots: range, logs: Path, interrupted: threading.Event, hub: Hub | None
    ) -> None:
        self._parts, self._slots, self._interrupted, self._hub = parts, slots, interrupted, hub
        self._children, self._sockets = ProcessGroup(logs), socket_folder()
        self._server = ControlServer(f"ipc://{self._sockets}/control", parts, hub)
        self._remote = hub.network.remote if hub else ()
        if hub:
            hub.logs = logs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._hub:
            self._hub.halt()
        self._children.stop()
        for role in ROLES:
            if f"{role}-radio" in self._children.exited_uncleanly():
                radio_safety.silence(role, self._uri(role))
        self._server.close()
        shutil.rmtree(self._sockets, ignore_errors=True)

    def start(self) -> dict[str, str]:
        """Gives the address of each node's tap, if they have one."""
        for name in self._parts:
            if self._hub and name in self._remote:
                self._hub.tell(name, Order(verb="launch", text=self._uri(name)))
            elif name.removesuffix("-radio") not in self._remote:
                self._children.start(name, "nodes", name, self._sockets)
        ready: dict[str, Ready] = {}
        while len(ready) < len(self._parts):
            name, message = self._next()
            if isinstance(message, Hello):
                listen = {role: self._address(name, role, message.sockets) for role in self._parts[name].serves}
                keys = self._hub.network.keys if self._hub and name == "air" else None
                self._server.send(name, self._parts[name].setup(self._slots, listen, keys))
            elif not isinstance(message, Heartbeat):
                ready[name] = narrow(message, Ready)
        endpoints = {role: ready[name].endpoints[role] for name, part in self._parts.items() for role in part.serves}
        for name in self._parts:
            self._server.send(name, Start(endpoint=endpoints.get(name, "")))
        return {role: ready[role].tap for role in ROLES if ready[role].tap}

    def rows(self, other: Callable[[str, Message], None] = lambda *_: None) -> Iterator[Columns | None]:
        """Whole rows as they come, and None whenever there is time for other work. `other` takes all else."""
        joiner, progress = RowJoiner(self._parts, self._slots.start), HeartbeatMonitor(STALL_SECONDS)
        progress.record("rows")
        while joiner.next_slot < self._slots.stop:
            name, message = self._next()
            if isinstance(message, Rows):
                progress.record("rows")
                yield joiner.add(name, message)
            elif progress.stopped():
                raise Failure(
                    f"No slot has come for {STALL_SECONDS} s. The process {joiner.slowest()} is furthest behind."
                )
            else:
                other(name, message)
                yield None

    def _uri(self, role: str) -> str:
        head = self._parts.get(f"{role}-radio")
        return str(head.settings["radio"][role]["uri"]) if head else ""

    def _address(self, medium: str, role: str, sockets: str) -> str:
        """A head is on its node's host. The air is on ours."""
        if not (self._hub and medium == "air" and role in self._remote):
            return f"ipc://{sockets}/{role}"
        first = self._hub.network.iq_port
        return f"tcp://{self._hub.host}:{first and first + ROLES.index(role)}"

    def _next(self) -> tuple[str, Message]:
        if self._interrupted.is_set():
            raise KeyboardInterrupt
        name, message = self._server.receive(POLL_SECONDS) or ("", Heartbeat())
        self._children.check()
        if isinstance(message, Fault):
            raise Failure(f"The process {name} failed: {message.text}")
        self._server.check()
        return name, message
