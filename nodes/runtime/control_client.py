"""A process's line to the supervisor, with its heartbeat."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from nodes.transport.connection import Connection, narrow
from nodes.transport.messages import Heartbeat, Message

Kind = TypeVar("Kind", bound=Message)

BEAT_SECONDS = 0.5


@dataclass(frozen=True)
class RemoteEndpoint:
    """How a process on another host reaches the supervisor's."""

    role: str
    address: str
    keys: str | None

    def connect(self, link: Connection, port: str, lost: Callable[[str], None], patience: float | None = None) -> None:
        """Connect to a port of the supervisor's host. `lost` is told why, if the link ends or never begins."""
        from nodes.transport import auth

        if self.keys:
            auth.identify(link.socket, self.keys, self.role)
        auth.watch(link.socket, lost, patience)
        link.connect(f"tcp://{self.address.rpartition(':')[0]}:{port}")

    @property
    def port(self) -> str:
        return self.address.rpartition(":")[2]


class ControlClient:
    """The heartbeat has a thread of its own, so a long computation is not taken for a hang."""

    def __init__(self) -> None:
        self.link = Connection()
        self._lock = threading.Lock()
        self._closed = threading.Event()

    def send(self, message: Message) -> None:
        with self._lock:
            self.link.send(message)

    def receive(self) -> Message | None:
        """The next message, or None if none comes within a moment."""
        self._closed.wait(0.001)  # Lets the heartbeat take the lock.
        with self._lock:
            return self.link.receive() if self.link.waiting(0.05) else None

    def expect(self, kind: type[Kind]) -> Kind:
        """Wait for the next message, which must be of this kind."""
        while (message := self.receive()) is None:
            pass
        return narrow(message, kind)

    def start_beating(self) -> None:
        threading.Thread(target=self._beat, daemon=True).start()

    def _beat(self) -> None:
        while not self._closed.wait(BEAT_SECONDS):
            with self._lock:
                if self.link.has_room():  # A full queue will be news enough, and must not hold the lock.
                    self.link.send(Heartbeat())
