"""A medium's line to one node."""

from typing import Protocol

import numpy as np

from configs.arrays import Flags, Reals, Samples, Slots
from configs.scenario import Turn
from nodes.transport.connection import Connection, bind
from nodes.transport.messages import RxBatch, TxBatch, TxRequest, WireError


class NodePort(Protocol):
    """Bursts come back in the order in which they were called for."""

    def send(self, message: TxRequest | RxBatch) -> None:
        """Ask the leader for slots, or give a node what it hears."""

    def has_burst(self, seconds: float) -> bool:
        """Whether a burst is ready, or becomes so within this time."""

    def next_burst(self) -> TxBatch:
        """Waits for it."""


class SocketPort:
    """A `NodePort` that listens at `address`. Over TCP with `keys`, it admits the key of that role alone."""

    def __init__(self, role: str, address: str, keys: str | None) -> None:
        self._connection = Connection()
        if address.startswith("tcp:") and keys:
            from nodes.transport.auth import admit

            admit(self._connection.socket, keys, [role])
        self.endpoint = bind(self._connection.socket, address)

    def send(self, message: TxRequest | RxBatch) -> None:
        self._connection.send(message)

    def has_burst(self, seconds: float) -> bool:
        return self._connection.waiting(seconds)

    def next_burst(self) -> TxBatch:
        return self._connection.expect(TxBatch)


def deliver(
    port: NodePort,
    first: int,
    samples: Samples,
    samples_per_symbol: int = 1,
    valid: Flags | None = None,
    raw: Samples | None = None,
    marks: Reals | None = None,
) -> None:
    """Give a node its slots from `first` on. Shape: (slots, samples), or (slots, antennas, samples)."""
    valid = np.ones(len(samples), bool) if valid is None else valid
    samples = samples[:, None] if samples.ndim == 2 else samples
    port.send(
        RxBatch(
            first=first,
            count=len(valid),
            valid=valid,
            samples=samples,
            samples_per_symbol=samples_per_symbol,
            raw=raw,
            marks=marks,
        )
    )


def collect(port: NodePort, name: str, slots: Slots | range, symbols: int, turn: Turn = "answers") -> TxBatch:
    """The burst that a node owes, checked before any kernel sees it. The leader sends in every slot."""
    burst = port.next_burst()
    is_due = (burst.first, burst.count, burst.samples.shape[1]) == (slots[0], len(slots), symbols)
    if not is_due or (turn == "leads" and not burst.active.all()):
        raise WireError(f"{name} did not send the {len(slots)} slots of {symbols} symbols from slot {slots[0]}.")
    return burst
