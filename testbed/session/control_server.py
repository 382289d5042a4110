"""The supervisor's end of every control line."""

from collections.abc import Collection

import zmq

from configs.errors import Failure
from nodes.runtime.control_client import BEAT_SECONDS
from nodes.transport import messages
from nodes.transport.connection import open_socket
from testbed.network.hub import Hub
from testbed.supervision.heartbeat import SILENCE_SECONDS, HeartbeatMonitor

Line = tuple[zmq.Socket[bytes], bytes]

OVERDUE_SECONDS = 2 * BEAT_SECONDS
SUSPECT_SECONDS = 4.0


class ControlServer:
    """`names` are the processes that may call, at `address` or through the hub."""

    def __init__(self, address: str, names: Collection[str], hub: Hub | None) -> None:
        self._socket, self._hub, self._names = open_socket(zmq.ROUTER), hub, names
        self._socket.bind(address)
        self._poller, self._heartbeats, self._turn = zmq.Poller(), HeartbeatMonitor(), 0
        for socket in (self._socket, *([hub.socket] if hub else [])):
            self._poller.register(socket, zmq.POLLIN)
        self._callers: dict[Line, str] = {}

    def send(self, name: str, message: messages.Message) -> None:
        socket, identity = next(line for line, caller in self._callers.items() if caller == name)
        socket.send_multipart([identity, *messages.encode(message)])

    def receive(self, seconds: float) -> tuple[str, messages.Message] | None:
        """The next message with the name of its process, or None if none comes in time."""
        if not (ready := self._poller.poll(int(seconds * 1000))):
            return None
        self._turn += 1
        if (socket := ready[self._turn % len(ready)][0]) is self._socket:
            caller, *frames = socket.recv_multipart(copy=False)
            identity, message = caller.bytes, messages.decode(frames)
        elif self._hub and (passed := self._hub.receive()):
            identity, message = passed
        else:
            return None
        if isinstance(message, messages.Hello) and message.role in set(self._names) - set(self._callers.values()):
            self._callers[socket, identity] = message.role
        if (name := self._callers.get((socket, identity))) is None:
            return None  # The last words of an earlier run's process.
        self._heartbeats.record(name)
        return name, message

    def check(self, patience: float = SILENCE_SECONDS) -> None:
        """Raises Failure for a host whose heartbeat has stopped, or a process that has been silent this long."""
        if self._hub:
            self._hub.check()
        if name := self._heartbeats.stopped(patience):
            raise Failure(f"The process {name} has been silent for {patience:g} s: it hangs, or is cut off.")

    def rule_out_a_hang(self) -> None:
        """Waits for each process whose heartbeat is overdue, and raises Failure for one that stays silent.

        What comes meanwhile is dropped, so this is for a run that has already failed.
        """
        suspects = list(self._callers.values())
        while suspects := [name for name in suspects if self._heartbeats.quiet_for(name) > OVERDUE_SECONDS]:
            self.receive(0.1)
            self.check(SUSPECT_SECONDS)

    def close(self) -> None:
        self._socket.close()
