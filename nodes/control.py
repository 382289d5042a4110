"""A process's line to the supervisor, with its heartbeat."""

import threading
from typing import TypeVar

from nodes.link import Link, narrow
from nodes.wire import Beat, Message

Kind = TypeVar("Kind", bound=Message)

BEAT_SECONDS = 0.5


class Control:
    """The heartbeat has a thread of its own, so a long computation is not taken for a hang."""

    def __init__(self, address: str) -> None:
        self._link = Link(queue=256)
        self._link.connect(address)
        self._lock = threading.Lock()
        self._closed = threading.Event()

    def send(self, message: Message) -> None:
        with self._lock:
            self._link.send(message)

    def expect(self, kind: type[Kind]) -> Kind:
        while True:
            with self._lock:
                if self._link.waiting(0.05):
                    return narrow(self._link.receive(), kind)
            self._closed.wait(0.001)  # Lets the heartbeat take the lock.

    def start_beating(self) -> None:
        threading.Thread(target=self._beat, daemon=True).start()

    def _beat(self) -> None:
        while not self._closed.wait(BEAT_SECONDS):
            self.send(Beat())
