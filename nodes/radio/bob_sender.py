"""Bob's transmit side. His frames are everyone's clock."""

import numpy as np

from configs.errors import Failure
from configs.streaming import BEACON
from nodes.arrays import Samples
from nodes.channel import Links
from nodes.phy.noise import Stream
from nodes.radio.alignment import ADVANCE_STEPS, AdvanceMeter
from nodes.radio.beacon import Word
from nodes.radio.modem import REACH
from nodes.radio.receiver import Receiver
from nodes.radio.sender import Sender
from nodes.radio.station import Station
from nodes.wire import Ask, Burst

ALIGNMENT_SECONDS = 8.0
# Frames of notice before the opening, so that a fade does not hide it. Alice's last probes take a lead more to end.
NOTICE = 8


class BobSender(Sender):
    def __init__(self, station: Station, receiver: Receiver, seeds: dict[str, str], patience: float) -> None:
        super().__init__(station, receiver, seeds, patience)
        self._noise = Stream(seeds["air"], "self-interference")
        self._meter, self._word = AdvanceMeter(station, receiver), Word(0)
        self._asked = 0
        self._batch = max(station.geometry.block // station.geometry.frame_samples, 4)

    def listen(self) -> None:
        if not self._word.opening and (advance := self._meter.measure()) is not None:
            opening = self._word.number + self.station.ledger.lead + NOTICE
            self._word = Word(self._word.number, opening, round(advance * ADVANCE_STEPS))
            self.station.ledger.opening = self._word.opening

    def compose(self, until: int) -> None:
        station = self.station
        while (grid := station.nominal.after(self._word.number * station.symbols)).after(-REACH).start < until:
            frame = self._word.number
            if not self._word.opening and frame > station.frames_in(ALIGNMENT_SECONDS):
                raise Failure("bob's radio cannot hear alice's while they align. Check her transmit cable and gain.")
            symbols = np.zeros(station.symbols, np.complex64)
            symbols[:BEACON] = station.scales.beacon * station.beacon.symbols(self._word)
            if self._word.opening:
                self._fill(symbols, frame)
            self.place(symbols, grid, frame)
            self._word = self._word._replace(number=frame + 1)

    def _fill(self, symbols: Samples, frame: int) -> None:
        """The pilot of one slot, and the AN of the slot `lead` before it."""
        station, ledger, layout = self.station, self.station.ledger, self.station.layout
        self._ask_through(frame - self._word.opening + 3 * self._batch)
        parts = (frame, slice(0, layout.burst_start)), (frame - ledger.lead, slice(layout.burst_start, layout.length))
        for pilot_frame, part in parts:
            if (index := ledger.index(pilot_frame)) is None:
                continue
            self.gather(lambda: index not in self.slots)
            if (passes := self.slots.get(index)) is None:
                ledger[pilot_frame + ledger.lead].late = True
                continue
            for k, samples in enumerate(passes):
                symbols[station.geometry.pass_start(k) :][part] = samples[part]
        self.drop_before(frame - self._word.opening - ledger.lead)

    def _ask_through(self, index: int) -> None:
        slots = self.station.ledger.slots
        while self._asked < min(index, len(slots)):
            indices = range(self._asked, min(self._asked + self._batch, len(slots)))
            self.station.medium.links["bob"].send(Ask(first=slots[indices[0]], count=len(indices)))
            self.owed.append(indices)
            self._asked = indices.stop

    def prepare(self, burst: Burst, links: Links | None) -> list[Samples | None]:
        scale, split, x = self.station.scales.transmit, self.station.layout.burst_start, burst.samples
        if links is None:
            return list(x[:, None] * np.float32(scale["bw"]))
        pilot, an = x[:, :split], x[:, split:]
        leak = an + self._noise.gaussian(burst.slots, an.shape[1], self.station.scales.extra_phi * burst.power)
        out = np.empty((burst.count, 2, x.shape[1]), np.complex64)
        out[:, 0, :split] = pilot * (scale["ba"] * links.pilot_ba[:, None])
        out[:, 0, split:] = leak * (scale["bb"] * links.bb[:, None])
        out[:, 1, :split] = pilot * (scale["bw"] * links.pilot_bw[:, None])
        out[:, 1, split:] = an * (scale["bw"] * links.bw[:, None])
        return list(out)
