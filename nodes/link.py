"""A ZeroMQ socket that carries the messages of `wire`."""

from typing import Any, TypeVar

import zmq

from nodes import wire

Kind = TypeVar("Kind", bound=wire.Message)

# Messages that may wait in each direction. A full queue blocks its sender: nothing is dropped.
QUEUE = 8
KERNEL_BUFFER_BYTES = 4 << 20


def open_socket(kind: int, queue: int = QUEUE) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.sndhwm = socket.rcvhwm = queue
    socket.sndbuf = socket.rcvbuf = KERNEL_BUFFER_BYTES
    socket.maxmsgsize = wire.MAX_BYTES
    socket.reconnect_ivl = 50
    return socket


class Link:
    """One end of a connection between two processes."""

    def __init__(self, queue: int = QUEUE) -> None:
        self.socket = open_socket(zmq.DEALER, queue)

    def bind(self, address: str) -> str:
        """Listen, and give the address in full."""
        self.socket.bind(address)
        return bytes(self.socket.last_endpoint).decode()  # type: ignore[arg-type]

    def connect(self, address: str) -> None:
        self.socket.connect(address)

    def send(self, message: wire.Message) -> None:
        """Large arrays leave without a copy, so the caller must not change them afterwards."""
        self.socket.send_multipart(wire.encode(message), copy=False)

    def waiting(self, seconds: float = 0) -> bool:
        return bool(self.socket.poll(int(seconds * 1000)))

    def receive(self) -> wire.Message:
        frames: list[Any] = self.socket.recv_multipart(copy=False)
        return wire.decode(frames)

    def expect(self, kind: type[Kind]) -> Kind:
        return narrow(self.receive(), kind)


def narrow(message: wire.Message, kind: type[Kind]) -> Kind:
    if not isinstance(message, kind):
        raise wire.WireError(f"Expected a {kind.__name__} message, and got {type(message).__name__}.")
    return message
