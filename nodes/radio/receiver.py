"""From a radio's stream to the slots that its node hears."""

from collections import deque
from dataclasses import replace

import numpy as np

from configs import pluto
from configs.errors import Failure
from configs.streaming import BEACON, ears_of
from nodes.arrays import Samples
from nodes.radio.beacon import Reading, Word
from nodes.radio.modem import REACH, Grid
from nodes.radio.station import Station
from nodes.radio.timeline import Timeline
from nodes.radio.tracker import Tracker

PATIENCE_SECONDS = 6.0


class Receiver:
    """A frame is sound once the beacons before and after it lie on one track: no sample between them was lost."""

    def __init__(self, station: Station) -> None:
        self._station, self.stream = station, Timeline()
        self._oversampling = ears_of(station.settings, station.role)[1]
        self.tracker: Tracker | None = None
        self.word: Word | None = None
        self.confirmed = self.jumps = 0
        self._searched = self._misses = 0
        self._next_index = 0
        self._pilots: deque[tuple[Samples, bool]] = deque()
        self._ready: list[tuple[Samples, bool]] = []

    def push(self, samples: Samples) -> None:
        self.stream.append(samples)
        if self.tracker is None:
            self._acquire()
        while self.tracker and self._has(self.tracker.grid()):
            self._frame(self.tracker)

    def take(self) -> list[tuple[Samples, bool]]:
        """The slots that have become whole, each with whether it was really heard."""
        ready, self._ready = self._ready, []
        return ready

    def _has(self, grid: Grid) -> bool:
        return grid.after(self._station.symbols + BEACON + 2 * REACH).start < self.stream.end

    def _acquire(self) -> None:
        station, radio = self._station, self._station.settings.radio
        stray = 2.4e-6 * pluto.CLOCK_PPM * radio.carrier_hz + abs(station.settings.air.carrier_offset_hz)
        while self._has(grid := replace(station.nominal, start=self._searched)):
            if reading := station.beacon.search(self.stream, grid, station.symbols, stray / radio.sample_rate_hz):
                self.tracker = Tracker(reading, station.symbols, station.nominal, own=station.role == "bob")
                self.confirmed = reading.word.number
                station.ledger.spoil(0, self.confirmed + 1)
                return
            self._searched += station.geometry.frame_samples
            self.stream.forget(self._searched - station.geometry.frame_samples)
            self._miss("cannot hear")

    def _frame(self, tracker: Tracker) -> None:
        station, grid = self._station, tracker.grid()
        reading = station.beacon.measure(self.stream, grid) or station.beacon.search(self.stream, grid, station.symbols)
        if reading is None:
            self._miss("has lost")
        elif tracker.expects(reading):
            self._confirm(tracker, reading)
        elif abs(tracker.error(reading)) > grid.step / 2 or reading.word.number == tracker.frame:
            self._relock(tracker, reading)
            return
        # Otherwise this beacon has faded, and the search came upon the next one where it should be.
        self._collect(tracker.frame, tracker.grid())
        self.stream.forget(int(grid.start) - station.geometry.frame_samples - 2 * station.geometry.block)
        tracker.advance()

    def _confirm(self, tracker: Tracker, reading: Reading) -> None:
        ledger = self._station.ledger
        ledger[tracker.frame].sync_error = tracker.error(reading) / reading.grid.step
        tracker.correct(reading)
        self.word, self.confirmed, self._misses = reading.word, tracker.frame, 0
        if reading.word.opening and ledger.opening is None:
            ledger.opening = reading.word.opening

    def _relock(self, tracker: Tracker, reading: Reading) -> None:
        self._station.ledger.spoil(self.confirmed, max(tracker.frame, reading.word.number) + 1)
        tracker.jump(reading)
        self.jumps += 1
        while tracker.frame < reading.word.number:
            tracker.advance()

    def _miss(self, verb: str) -> None:
        self._misses += 1
        if self._misses > self._station.frames_in(PATIENCE_SECONDS):
            raise Failure(
                f"{self._station.role}'s radio {verb} the pilots of bob's radio. Check both radios and the cables, "
                "and that their gains neither bury the pilots in noise nor clip them."
            )

    def _collect(self, frame: int, grid: Grid) -> None:
        station = self._station
        if (opening := station.ledger.opening) is None:
            return
        stop = min(frame - opening + 1, len(station.ledger.slots) + station.geometry.lead)
        for index in range(self._next_index, stop):
            heard = index == frame - opening
            self._assemble(index, self._read(grid) if heard else self._read(grid) * 0, heard)
            station.ledger[opening + index].spoiled |= not heard
        self._next_index = max(self._next_index, stop)
        rails = self.stream.window(int(grid.start), int(grid.after(station.symbols).start)).view(np.float32)
        station.ledger[frame].clipped += int(np.count_nonzero(np.abs(rails) >= station.scales.rx_limit))

    def _read(self, grid: Grid) -> Samples:
        """This ear's pass of a frame. Shape: (antennas, symbols)."""
        station, geometry = self._station, self._station.geometry
        start = geometry.pass_start(geometry.passes - 1 if station.role == "willie" else 0)
        length = len(station.layout.pilot) if station.role == "alice" else station.layout.length
        return station.modem.read(self.stream, grid.after(start), length, self._oversampling)[None] * np.float32(
            station.scales.receive
        )

    def _assemble(self, index: int, part: Samples, heard: bool) -> None:
        """Bob and Willie get each slot's data together with the pilot that came `lead` frames before it."""
        station, split = self._station, self._station.layout.burst_start * self._oversampling
        if station.role == "alice":
            if index < len(station.ledger.slots):
                self._ready.append((part, heard))
            return
        self._pilots.append((part[:, :split].copy(), heard))
        if index >= station.geometry.lead:
            part[:, :split], pilot_heard = self._pilots.popleft()
            self._ready.append((part, heard and pilot_heard))
