"""Following one run's frames through a stretch of a recording, as Willie's own front end would."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from configs.arrays import Samples
from configs.geometry import BEACON, FrameFormat, RawFormat
from nodes.capture.baseband import SAMPLES_PER_SYMBOL, Baseband, Tuning
from nodes.capture.raw_stream import RawStream
from nodes.frontend.beacon import Beacon, BeaconPayload, Reading
from nodes.frontend.beacon_follower import BeaconFollower
from nodes.frontend.raw_frame import RawFrame
from nodes.frontend.sync_tracker import SyncTracker
from nodes.phy.pulse_shaping import HALF_SPAN_SYMBOLS, Modem, SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer

NOMINAL = SymbolGrid(0.0, SAMPLES_PER_SYMBOL, 0.0)
# These many of the silent symbols after Willie's pass are read with it. The rest hold the start of the next beacon.
QUIET = 12
# A beacon that is further ahead than this is not of this stretch.
MOST_SKIPPED = 20_000
RETUNED_HZ = 150.0


@dataclass(frozen=True)
class RunMarks:
    """What tells one stretch of a run from all else on the air. Beacons may lack a `tag`."""

    first_frame: int
    tag: int | None

    def rules_out(self, payload: BeaconPayload) -> bool:
        has_other_tag = self.tag is not None and payload.tag not in (None, self.tag)
        return has_other_tag or payload.first_frame not in (0, self.first_frame)

    def is_shown_by(self, payload: BeaconPayload) -> bool:
        is_marked = payload.first_frame == self.first_frame if self.tag is None else payload.tag == self.tag
        return is_marked and not self.rules_out(payload)


@dataclass
class Frame:
    """Willie's pass of a frame, and the quiet after it. It lay from `start` to `stop` in the stream."""

    number: int
    samples: Samples
    start: float
    stop: float
    clipped: int
    raw: RawFrame | None
    sync_error: float = np.nan
    carrier_hz: float = np.nan


class FrameFollower:
    """A frame counts once a later beacon lies on the same track, and the run's marks have been seen again.

    It coasts through `most_missed` beacons, as in a fade. `last_place` is where in the stream the last one lay.
    """

    def __init__(
        self, baseband: Baseband, frame: FrameFormat, oversampling: int, most_missed: int, raw: RawFormat | None = None
    ) -> None:
        self._raw_format = raw
        self._baseband, self._oversampling, self._most_missed = baseband, oversampling, most_missed
        self._frame, self._modem = replace(frame, samples_per_symbol=SAMPLES_PER_SYMBOL), Modem(SAMPLES_PER_SYMBOL)
        self._beacon = Beacon("bob", self._modem)
        self.last_place, self.clock = 0.0, 1.0

    def frames(self, first: int, until: int, tuning: Tuning, marks: RunMarks) -> Iterator[Frame]:
        """From the recording's sample `first` on, for as long as the lock holds. It must begin by sample `until`."""
        self._chunks, self._stream = self._baseband.chunks(first, tuning), SampleBuffer()
        self._raw = RawStream(self._baseband, self._raw_format, first, tuning) if self._raw_format else None
        self._filled: deque[tuple[float, float]] = deque()
        self._clipped, self.last_place = np.empty(0), 0.0
        self._follower = BeaconFollower(
            self._beacon, self._stream, self._frame.symbols, NOMINAL, self._baseband.out_rate_hz
        )
        if tracker := self._acquire((until - first) / self._baseband.step, marks):
            yield from (frame for frame in self._follow(tracker, marks) if not self._is_filled(frame))

    def _acquire(self, until: float, marks: RunMarks) -> SyncTracker | None:
        follower = self._follower
        while follower.searched <= until and self._reach(follower.unsearched.after(self._frame.symbols)):
            self._forget(follower.searched)
            if reading := follower.search(0.0, lambda found: not marks.rules_out(found.payload)):
                return follower.lock(reading)
        return None

    def _follow(self, tracker: SyncTracker, marks: RunMarks) -> Iterator[Frame]:
        unconfirmed: list[Frame] = []
        unmarked: list[Frame] = []
        is_marked, settled, missed = False, tracker.frame + 1, 0  # The first frame is read before the clock is known.
        while missed <= max(self._most_missed, 8) and self._reach(grid := tracker.grid()):
            is_whole = self._reach(grid.after(self._frame.symbols))
            reading, due = self._follower.look(grid), tracker.frame
            if reading and (marks.rules_out(reading.payload) or not -1 <= reading.payload.number - due < MOST_SKIPPED):
                break
            if reading and self._is_retuned(reading, grid):
                reading = None
            outcome, sync_error = self._follower.follow(tracker, reading)
            if not reading or outcome == "missed":
                carrier_hz, missed = np.nan, missed + 1
            elif outcome == "on track":
                unmarked += unconfirmed if missed <= self._most_missed else []
                unconfirmed, missed, self.last_place = [], 0, grid.start
                carrier_hz = reading.grid.frequency * self._baseband.out_rate_hz
                if marks.is_shown_by(reading.payload):
                    yield from unmarked
                    unmarked, is_marked = [], True
            else:
                yield from unmarked if is_marked else ()
                if reading.payload.number < due or reading.grid.start <= self.last_place:
                    return
                unconfirmed, unmarked, is_marked, missed, self.last_place = [], [], False, 0, reading.grid.start
                continue
            if is_whole and tracker.frame >= settled:
                unconfirmed.append(replace(self._read(tracker), sync_error=sync_error, carrier_hz=carrier_hz))
            self.clock = tracker.grid().step / NOMINAL.step
            self._forget(min((frame.start for frame in (*unmarked, *unconfirmed)), default=grid.start))
            tracker.advance()
        yield from unmarked if is_marked else ()

    def _is_retuned(self, reading: Reading, grid: SymbolGrid) -> bool:
        """Whether the carrier has jumped. Such beacons count as missed, so a new lock soon replaces this one."""
        allowed = RETUNED_HZ / self._baseband.out_rate_hz + 6 * math.sqrt(reading.frequency_variance)
        return bool(abs(reading.grid.frequency - grid.frequency) > allowed)

    def _read(self, tracker: SyncTracker) -> Frame:
        grid, frame = tracker.grid(), self._frame
        own = grid.after(frame.pass_start(frame.passes - 1))
        samples = self._modem.read(self._stream, own, frame.slot.length + QUIET, self._oversampling)
        start, stop = own.after(-HALF_SPAN_SYMBOLS).start, grid.after(frame.symbols).start
        clipped = int(np.diff(np.searchsorted(self._clipped, [start, stop]))[0])
        raw = self._raw.frame(grid, frame.pass_start(frame.passes - 1)) if self._raw else None
        return Frame(tracker.frame, samples, start, stop, clipped, raw)

    def _reach(self, grid: SymbolGrid) -> bool:
        """Read on until the stream holds a beacon at this place. False if the recording ends first."""
        while self._stream.end <= grid.after(BEACON + 2 * HALF_SPAN_SYMBOLS).start:
            if (chunk := next(self._chunks, None)) is None:
                return False
            self._stream.append(chunk.samples)
            self._filled += chunk.filled
            self._clipped = np.append(self._clipped, chunk.clipped)
        return True

    def _is_filled(self, frame: Frame) -> bool:
        return any(low < frame.stop and frame.start < high for low, high in self._filled)

    def _forget(self, before: float) -> None:
        before -= self._frame.samples
        self._stream.forget(int(before))
        self._clipped = self._clipped[self._clipped >= before]
        while self._filled and self._filled[0][1] < before:
            self._filled.popleft()
