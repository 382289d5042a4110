"""One node's front end. It works from samples alone, so it serves a Pluto and the impaired air alike."""

import math

import numpy as np

from configs.schema import Settings
from nodes.arrays import Samples
from nodes.medium import Medium
from nodes.radio.alice_sender import AliceSender
from nodes.radio.bob_sender import BobSender
from nodes.radio.receiver import Receiver
from nodes.radio.sender import Sender
from nodes.radio.station import Scales, Station
from nodes.wire import Rows

SENDERS = {"alice": AliceSender, "bob": BobSender, "willie": Sender}
MAX_BATCH_SYMBOLS = 1 << 19


class FrontEnd:
    def __init__(
        self, role: str, settings: Settings, seeds: dict[str, str], scales: Scales, medium: Medium, patience: float
    ) -> None:
        self._station = Station(role, settings, scales, medium)
        self._receiver = Receiver(self._station)
        self._sender = SENDERS[role](self._station, self._receiver, seeds, patience)
        self._delivered = 0
        geometry = self._station.geometry
        # A loss flag is read a block after the loss, so the newest frames stay open that long.
        self._lookback = math.ceil(2 * geometry.block / geometry.frame_samples) + 1

    @property
    def done(self) -> bool:
        return self._station.ledger.done

    def transmit(self, count: int) -> Samples:
        return self._sender.pull(count)

    def receive(self, samples: Samples) -> None:
        self._receiver.push(samples)
        self._sender.listen()
        ready, most = self._receiver.take(), max(MAX_BATCH_SYMBOLS // self._station.symbols, 1)
        for start in range(0, len(ready), most):
            self._deliver(ready[start : start + most])

    def lost(self, event: str) -> None:
        """The radio has flagged an overflow or an underflow, somewhere in what is queued."""
        ledger, tracker = self._station.ledger, self._receiver.tracker
        ledger.count(event)
        if tracker:
            ledger.spoil(tracker.frame - self._lookback, tracker.frame + ledger.lead)
        self._sender.disturb()

    def rows(self) -> Rows | None:
        """This radio's columns for the slots that are settled. Bob's also hold the emulated gains."""
        rows = self._station.ledger.close(self._receiver.confirmed - self._lookback)
        if rows and self._station.role == "bob" and self._sender.channel:
            rows.columns |= self._sender.channel.links(rows.slots).truth()
        return rows

    def _deliver(self, slots: list[tuple[Samples, bool]]) -> None:
        role, medium = self._station.role, self._station.medium
        samples, heard = zip(*slots, strict=True)
        medium.deliver(role, medium.slots[self._delivered], np.stack(samples), np.array(heard))
        if role == "alice":
            self._sender.owed.append(range(self._delivered, self._delivered + len(slots)))
        self._delivered += len(slots)
        self._sender.gather()
