"""A ZeroMQ socket that carries the messages of `wire`."""

from typing import Any, TypeVar

import zmq
import zmq.backend

from configs.errors import Failure
from nodes.transport import messages

Kind = TypeVar("Kind", bound=messages.Message)

# Messages that may wait in each direction. A full queue blocks its sender: nothing is dropped.
QUEUE = 6
# What the kernel holds of a large message then stays in the processor's cache.
KERNEL_BUFFER_BYTES = 1 << 19
# Lending an array to ZeroMQ wakes a Python thread to take it back, which costs more than a copy of this size.
COPIED_BYTES = 1 << 19


# pyzmq's own send_multipart, recv_multipart and poll spend most of a small message's time on their enums and checks.
MORE, EVENTS, POLLIN, POLLOUT = int(zmq.SNDMORE), int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.POLLOUT)
_send: Any = zmq.backend.Socket.send
_receive: Any = zmq.backend.Socket.recv
_get: Any = zmq.backend.Socket.get


def receive_frames(socket: zmq.Socket[bytes]) -> list[Any]:
    """Wait for the frames of the next message."""
    frames = [_receive(socket, 0, False)]
    while frames[-1].more:
        frames.append(_receive(socket, 0, False))
    return frames


def open_socket(kind: int, queue: int = QUEUE) -> zmq.Socket[bytes]:
    """A socket whose queues hold `queue` messages, and that waits for nothing when it closes."""
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.copy_threshold = COPIED_BYTES
    socket.sndhwm = socket.rcvhwm = queue
    socket.sndbuf = socket.rcvbuf = KERNEL_BUFFER_BYTES
    socket.maxmsgsize = messages.MAX_BYTES
    socket.reconnect_ivl = 50
    return socket


def bind(socket: zmq.Socket[bytes], address: str) -> str:
    """Listen, and give the address in full."""
    try:
        socket.bind(address)
    except zmq.ZMQError as error:
        raise Failure(f"Cannot listen at {address}: {zmq.strerror(error.errno or 0)}.") from None
    return bytes(socket.last_endpoint).decode()  # type: ignore[arg-type]


class Connection:
    """One end of a connection between two processes."""

    def __init__(self) -> None:
        self.socket = open_socket(zmq.DEALER)

    def connect(self, address: str) -> None:
        self.socket.connect(address)

    def send(self, message: messages.Message) -> None:
        """Large arrays leave without a copy, so the caller must not change them afterwards."""
        *early, last = messages.encode(message)
        for frame in early:
            _send(self.socket, frame, MORE, copy=False)
        _send(self.socket, last, 0, copy=False)

    def has_room(self) -> bool:
        """Whether a message could be sent without waiting."""
        return bool(_get(self.socket, EVENTS) & POLLOUT)

    def waiting(self, seconds: float = 0) -> bool:
        """Whether a message has come, or comes within this time."""
        return bool(self.socket.poll(int(seconds * 1000)) if seconds else _get(self.socket, EVENTS) & POLLIN)

    def receive(self) -> messages.Message:
        return messages.decode(receive_frames(self.socket))

    def expect(self, kind: type[Kind]) -> Kind:
        """Wait for the next message, which must be of this kind."""
        return narrow(self.receive(), kind)


def narrow(message: messages.Message, kind: type[Kind]) -> Kind:
    """The message, or WireError if it is of another kind."""
    if not isinstance(message, kind):
        raise messages.WireError(f"Expected a {kind.__name__} message, and got {type(message).__name__}.")
    return message
