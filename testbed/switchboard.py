"""The supervisor's end of every control line."""

import time

import zmq

from configs.errors import Failure
from nodes import wire
from nodes.link import open_socket

SILENCE_SECONDS = 7.0


class Switchboard:
    def __init__(self, address: str) -> None:
        self._socket = open_socket(zmq.ROUTER, queue=256)
        self._socket.bind(address)
        self._roles: dict[bytes, str] = {}
        self._heard: dict[str, float] = {}
        self._looked = time.monotonic()

    def send(self, role: str, message: wire.Message) -> None:
        identity = next(identity for identity, name in self._roles.items() if name == role)
        self._socket.send_multipart([identity, *wire.encode(message)])

    def receive(self, seconds: float) -> tuple[str, wire.Message] | None:
        if not self._socket.poll(int(seconds * 1000)):
            return None
        identity, *frames = self._socket.recv_multipart()
        message = wire.decode(frames)
        if isinstance(message, wire.Hello):
            self._roles[identity] = message.role
        role = self._roles[identity]
        self._heard[role] = time.monotonic()
        return role, message

    def check(self) -> None:
        """Name a process whose heartbeat has stopped."""
        now = time.monotonic()
        if now - self._looked > 2:  # It is we who were stopped, as by Ctrl-Z.
            self._heard = dict.fromkeys(self._heard, now)
        self._looked = now
        role = min(self._heard, key=self._heard.__getitem__, default=None)
        if role and now - self._heard[role] > SILENCE_SECONDS:
            raise Failure(f"The process {role} has been silent for {SILENCE_SECONDS:g} s: it hangs, or is cut off.")

    def close(self) -> None:
        self._socket.close()
