"""From a radio's stream to the slots that its node hears."""

from collections import deque
from typing import NamedTuple

import numpy as np

from configs.arrays import Samples
from configs.errors import Failure
from nodes.frontend.beacon import Reading
from nodes.frontend.beacon_follower import BeaconFollower
from nodes.frontend.clipping import count_clipped
from nodes.frontend.context import FrontEndContext
from nodes.frontend.emission_watch import EmissionWatch
from nodes.frontend.own_image import BLOCK_SYMBOLS
from nodes.frontend.raw_frame import RawFrame, cut_frame
from nodes.frontend.sync_tracker import SyncTracker
from nodes.phy.directions import in_phase_with
from nodes.phy.pulse_shaping import HALF_SPAN_SYMBOLS, SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer

PATIENCE_SECONDS = 6.0
# A radio that is further than this from the leader's carrier tunes to it.
RETUNE_HZ = 500.0


class HeardSlot(NamedTuple):
    """`samples` has the shape (antennas, samples)."""

    samples: Samples
    was_heard: bool
    raw: RawFrame | None = None


class FrameReceiver:
    """A frame is sound once the beacons before and after it lie on one track: no sample between them was lost."""

    def __init__(self, context: FrontEndContext) -> None:
        self._context, self.stream = context, SampleBuffer()
        # Further antennas share the first one's clock and oscillator, and so the timing that its beacons give.
        self._streams = [self.stream, *(SampleBuffer() for _ in range(1, context.spec.antennas))]
        self._watch = EmissionWatch(context, self.stream) if context.spec.watch else None
        frame, self._pilot_only, is_own = context.frame, context.turn == "answers", context.turn == "leads"
        self._follower = BeaconFollower(
            context.beacon, self.stream, frame.symbols, context.heard, context.radio.sample_rate_hz, is_own
        )
        self._tuned_hz, self._oversampling = 0.0, context.spec.oversampling
        self._used_symbols = frame.pass_start(0) + frame.slot.pilot if self._pilot_only else frame.symbols
        self._pass_start = frame.pass_start(context.spec.heard_pass)
        self._pass_symbols = frame.slot.pilot if self._pilot_only else frame.slot.length
        # A sender finds its probes there, and measures its image.
        own = (2 + context.pace.together) * context.radio.buffer + BLOCK_SYMBOLS * frame.samples_per_symbol
        self._look_back = 0 if context.turn == "listens" else own
        self.tracker: SyncTracker | None = None
        self.confirmed = self.jumps = self.advance = 0
        self.losses: list[str] = []  # Those of this radio that the beacons have shown, until they are taken.
        self.dropped = 0.0  # The samples that its overflows have cost.
        self.slipped: int | None = None  # The latest frame whose burst the leader has said came late.
        self._misses = self._next_index = 0
        self._pilots: deque[tuple[Samples, bool]] = deque()
        self._ready: list[HeardSlot] = []

    def push(self, samples: Samples, at: int) -> None:
        """Take the next samples of the stream, which begin at this place in it. Shape: ([antennas,] samples)."""
        for stream, own in zip(self._streams, np.atleast_2d(samples), strict=True):
            stream.add(at, own)
        if self.tracker is None:
            self._acquire()
        while self.tracker and self._frame(self.tracker):
            pass

    def take(self, least: int) -> list[HeardSlot]:
        """The slots that have become whole, once there are `least` of them."""
        if len(self._ready) < least:
            return []
        ready, self._ready = self._ready, []
        return ready

    def _has(self, grid: SymbolGrid) -> bool:
        return self._follower.end_of_next(grid) < self.stream.end

    def _acquire(self) -> None:
        follower, radio = self._follower, self._context.radio
        while self._has(follower.unsearched):
            if not (reading := follower.search(radio.stray_hz / radio.sample_rate_hz, self._is_of_this_run)):
                self._miss("cannot hear")
                continue
            if not self._retune(reading):
                self.tracker, self.confirmed = follower.lock(reading), reading.payload.number
                self._context.log.invalidate(0, self.confirmed + 1)
            return

    def _is_of_this_run(self, reading: Reading) -> bool:
        """Another program's queues may still hold the frames of an earlier run."""
        return not self._context.radio.stream or reading.payload.tag == self._context.spec.run_tag

    def _retune(self, reading: Reading) -> bool:
        """Once, to the leader's carrier. Each radio's DC then lies beside the band, and all images in one place."""
        if self._tuned_hz or self._context.turn == "leads" or abs(stray := self._stray_hz(reading.grid)) < RETUNE_HZ:
            return False
        self._context.controls.retune(stray)
        self._tuned_hz, self._follower.searched = stray, self.stream.end + self._context.pace.unread
        return True

    def _stray_hz(self, grid: SymbolGrid) -> float:
        return (grid.frequency - self._context.heard.frequency) * self._context.radio.sample_rate_hz

    def _frame(self, tracker: SyncTracker) -> bool:
        """Take the next frame, if enough of it has come. A node that answers a pilot must not wait for the rest."""
        context, grid = self._context, tracker.grid()
        is_whole = self._has(grid)
        has_pilot = grid.place(self._used_symbols + HALF_SPAN_SYMBOLS + 1) < self.stream.end
        if not (is_whole or (self._pilot_only and has_pilot)):
            return False
        reading = self._follower.look(grid, may_search=is_whole)
        if not (is_whole or (reading and tracker.expects(reading))):
            return False
        sighting = self._follower.follow(tracker, reading)
        if sighting.outcome == "jump":
            context.log.invalidate(self.confirmed, tracker.frame + 1)
            self.jumps += 1
            # A beacon comes early if this receiver dropped samples, and late if the leader's transmitter ran dry.
            if sighting.sync_error < -1:
                self.losses.append("overflows")
                self.dropped -= sighting.sync_error * grid.step
            elif sighting.sync_error > 1 and context.turn == "leads":
                self.losses.append("underflows")
            return True
        if reading is None:
            self._miss("has lost")
        elif sighting.outcome == "on track":
            self._confirm(tracker.frame, reading, sighting.sync_error)
        self._collect(tracker.frame, tracker.grid())
        if self._watch:
            self._watch.hear(tracker.frame, tracker.grid())
            context.log[tracker.frame].emissions = self._watch.scores | {"seconds": self._watch.seconds}
        for stream in self._streams:
            stream.forget(int(grid.start) - context.frame.samples - self._look_back)
        tracker.advance()
        return True

    def _confirm(self, frame: int, reading: Reading, sync_error: float) -> None:
        context, log = self._context, self._context.log
        log[frame].sync_error, log[frame].carrier_hz = sync_error, self._tuned_hz + self._stray_hz(reading.grid)
        log[frame].beacon, self.confirmed, self._misses = reading.power, frame, 0
        # A beacon with the tag has no advance, and nobody may learn of the first slot before that is known.
        if (slipped := reading.payload.slipped) is not None:
            self.slipped = slipped
        elif reading.payload.tag is None:
            self.advance = reading.payload.advance if context.name == context.spec.aligned else 0
            if reading.payload.first_frame and log.first_frame is None:
                log.first_frame = reading.payload.first_frame

    def _miss(self, verb: str) -> None:
        context = self._context
        self._misses += 1
        if self._misses > context.frames_in(PATIENCE_SECONDS):
            tuning = f" Check radio.{context.name}.sample_rate_hz and centre_hz too." if context.radio.stream else ""
            raise Failure(
                f"{context.name}'s radio {verb} the pilots of {context.spec.leader}'s radio. Check that both radios "
                f"are still on and cabled, and that their gains neither bury the pilots in noise nor clip them.{tuning}"
            )

    def _collect(self, frame: int, grid: SymbolGrid) -> None:
        context = self._context
        if (first_frame := context.log.first_frame) is None:
            return
        stop = min(frame - first_frame + 1, len(context.log.slots) + context.spec.lead)
        for index in range(self._next_index, stop):
            heard = index == frame - first_frame
            self._assemble(index, self._read(frame, grid, context.scales.receive * heard))
            context.log[first_frame + index].invalid |= not heard
        self._next_index = max(self._next_index, stop)
        used = self.stream.window(int(grid.start), int(grid.place(self._used_symbols)))
        context.log[frame].clipped += count_clipped(used, context.radio.rx_limit)

    def _read(self, frame: int, grid: SymbolGrid, scale: float) -> HeardSlot:
        """This node's pass of a frame. One that was not heard has a `scale` of 0."""
        context, own, raw = self._context, grid.after(self._pass_start), None
        if form := context.spec.raw:
            raw = cut_frame(self.stream, grid, self._pass_start, form, scale)
        step, count, heard = own.step / self._oversampling, self._pass_symbols * self._oversampling, []
        for stream in self._streams:
            baseband, start = context.modem.baseband(stream, own, self._pass_symbols, scale)
            if context.tilt and not self._pilot_only and (slot := context.log.slot_with_data_in(frame)) is not None:
                context.tilt.undo(baseband, start + context.layout.burst_start * own.step, slot)
            heard.append(context.modem.match(baseband, start, step, count))
        return HeardSlot(np.stack(heard) if heard[1:] else heard[0][None], bool(scale), raw)

    def _assemble(self, index: int, slot: HeardSlot) -> None:
        """Each slot's data comes with the pilot from `lead` frames before it, unless the node takes the newest."""
        context, split = self._context, self._context.layout.burst_start * self._oversampling
        if self._pilot_only:
            if index < len(context.log.slots):
                self._ready.append(slot)
            return
        if context.spec.newest_pilot:
            if index >= context.spec.lead:
                self._ready.append(slot)
            return
        self._pilots.append((slot.samples[:, :split].copy(), slot.was_heard))
        if index >= context.spec.lead:
            pilot, pilot_heard = self._pilots.popleft()
            slot.samples[:, :split] = (
                in_phase_with(pilot, slot.samples[:, :split]) if context.turn == "listens" else pilot
            )
            self._ready.append(slot._replace(was_heard=slot.was_heard and pilot_heard))
