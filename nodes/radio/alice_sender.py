"""Alice's transmit side: her bursts, timed and tuned to reach Bob together with his AN."""

from dataclasses import replace

import numpy as np

from configs.errors import Failure
from nodes.arrays import Samples
from nodes.channel import Links
from nodes.radio.alignment import ADVANCE_STEPS, ON_TIME, LoopMeter, probe_place
from nodes.radio.beacon import Word
from nodes.radio.modem import REACH, Grid
from nodes.radio.receiver import Receiver
from nodes.radio.sender import Sender
from nodes.radio.station import Station
from nodes.radio.tracker import Tracker
from nodes.wire import Burst

# Beacons that her tracker needs before its clock and carrier can be trusted.
SETTLING = 8
ALIGNMENT_SECONDS = 5.0


class AliceSender(Sender):
    def __init__(self, station: Station, receiver: Receiver, seeds: dict[str, str], patience: float) -> None:
        super().__init__(station, receiver, seeds, patience)
        self._loop = LoopMeter(station, receiver)
        self._frame: int | None = None  # The next to compose.
        self._jumps = self._unaligned_since = 0

    def listen(self) -> None:
        if self.receiver.jumps != self._jumps:
            self._jumps = self.receiver.jumps
            self.disturb()
        self._loop.listen()

    def disturb(self) -> None:
        """Her two streams may have slipped apart, which Bob's pilots cannot show. All that is queued is suspect."""
        if self._loop.delay is not None:
            self.station.ledger.count("realignments")
            self._unaligned_since = self.position
        self._loop.restart()

    @property
    def composed(self) -> int:
        """No frame from this one on has been judged yet."""
        return self._frame or 0

    def compose(self, until: int) -> None:
        station, tracker = self.station, self.receiver.tracker
        if tracker is None:
            self._unaligned_since = until
            return
        if self._frame is None:
            self._frame = tracker.frame + SETTLING
            station.ledger.spoil(0, self._frame)
        if self._loop.delay is None:
            self._probe(tracker, until)
            return
        while (grid := self._grid(tracker, self._frame)).after(station.geometry.pass_start(0) - REACH).start < until:
            self._send(self._frame, grid)
            self._frame += 1

    def _probe(self, tracker: Tracker, until: int) -> None:
        station = self.station
        if until - self._unaligned_since > station.frames_in(ALIGNMENT_SECONDS) * station.geometry.frame_samples:
            raise Failure(
                "alice's radio cannot hear itself, or keeps losing samples. Check its cables and its USB link."
            )
        for word, grid in self._loop.probes(self.position, until):
            self.place(station.scales.beacon * station.probe.symbols(word), grid)
        # Whatever was queued before the loss, and these probes, go out within the lead.
        station.ledger.spoil(self.receiver.confirmed, tracker.frame + station.ledger.lead + 1)
        self._frame = max(self.composed, tracker.frame + 1)

    def _grid(self, tracker: Tracker, frame: int) -> Grid:
        heard, word = tracker.grid(frame), self.receiver.word
        assert self._loop.delay is not None
        return replace(heard, start=heard.start - self._loop.delay - (word.advance if word else 0) / ADVANCE_STEPS)

    def _send(self, frame: int, grid: Grid) -> None:
        station, ledger = self.station, self.station.ledger
        overdue = grid.after(station.geometry.pass_start(0) - REACH).start < self.position
        if ledger.opening is None or overdue:
            ledger[frame].spoiled = True
            if not overdue:
                probe = station.probe.symbols(Word(frame, ON_TIME))
                self.place(station.scales.beacon * probe, grid.after(probe_place(station)))
            return
        if (index := ledger.index(frame - ledger.lead)) is None:
            return
        self.gather(lambda: index not in self.slots)
        if index not in self.slots:
            ledger[frame].late = True
        elif (passes := self.slots[index]) is not None:
            for k, samples in enumerate(passes):
                self.place(samples, grid.after(station.geometry.pass_start(k) + station.layout.burst_start), frame)
        self.drop_before(index)

    def prepare(self, burst: Burst, links: Links | None) -> list[Samples | None]:
        scale = self.station.scales.transmit
        gains = (
            np.full((1, burst.count), scale["ab"])
            if links is None
            else [scale["ab"] * links.ab, scale["aw"] * links.aw]
        )
        faded = iter(np.transpose(gains).astype(np.complex64)[burst.active, :, None] * burst.samples[:, None])
        return [next(faded) if active else None for active in burst.active]
