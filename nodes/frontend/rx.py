"""From a radio's stream to the slots that its node hears."""

from collections import deque
from collections.abc import Callable

from configs.arrays import Samples
from configs.errors import Failure
from configs.geometry import BEACON
from nodes.frontend.beacon import Reading
from nodes.frontend.clipping import count_clipped
from nodes.frontend.context import FrontEndContext
from nodes.frontend.sync_tracker import SyncTracker
from nodes.phy.pulse_shaping import HALF_SPAN_SYMBOLS, SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer

PATIENCE_SECONDS = 6.0
# A radio that is further than this from Bob's carrier tunes to it.
RETUNE_HZ = 500.0


class FrameReceiver:
    """A frame is sound once the beacons before and after it lie on one track: no sample between them was lost."""

    def __init__(self, context: FrontEndContext, tune: Callable[[float], None]) -> None:
        self._context, self.stream, self._tune = context, SampleBuffer(), tune
        self._tuned_hz = 0.0
        self._oversampling = context.spec.oversampling
        frame = context.frame
        self._used_symbols = frame.pass_start(0) + frame.slot.pilot if context.role == "alice" else frame.symbols
        self._pass_start = frame.pass_start(frame.passes - 1 if context.role == "willie" else 0)
        self._pass_symbols = frame.slot.pilot if context.role == "alice" else frame.slot.length
        self._look_back = 0 if context.role == "willie" else 2 * context.spec.block  # For Alice's probes.
        self.tracker: SyncTracker | None = None
        self.confirmed = self.jumps = self.advance = 0
        self._searched = self._misses = 0
        self._next_index = 0
        self._pilots: deque[tuple[Samples, bool]] = deque()
        self._ready: list[tuple[Samples, bool]] = []

    def push(self, samples: Samples) -> None:
        """Take the next samples of the stream."""
        self.stream.append(samples)
        if self.tracker is None:
            self._acquire()
        while self.tracker and self._frame(self.tracker):
            pass

    def take(self, least: int) -> list[tuple[Samples, bool]]:
        """The slots that have become whole, each with whether it was really heard, once there are `least` of them."""
        if len(self._ready) < least:
            return []
        ready, self._ready = self._ready, []
        return ready

    def _has(self, grid: SymbolGrid) -> bool:
        return grid.place(self._context.frame.symbols + BEACON + 2 * HALF_SPAN_SYMBOLS) < self.stream.end

    def _acquire(self) -> None:
        context, spec = self._context, self._context.spec
        while self._has(grid := context.nominal._replace(start=self._searched)):
            reading = context.beacon.search(
                self.stream, grid, context.frame.symbols, spec.search_hz / spec.sample_rate_hz
            )
            # Another program's queues may still hold the frames of an earlier run.
            if reading and (not spec.is_foreign or reading.payload.tag == spec.run_tag):
                if self._retune(reading):
                    return
                own = context.role == "bob"
                self.tracker = SyncTracker(reading, context.frame.symbols, context.nominal, spec.sample_rate_hz, own)
                self.confirmed = reading.payload.number
                context.log.invalidate(0, self.confirmed + 1)
                return
            self._searched += context.frame.samples
            self.stream.forget(self._searched - context.frame.samples)
            self._miss("cannot hear")

    def _retune(self, reading: Reading) -> bool:
        """Once, to Bob's carrier. Every radio's DC then lies beside the band, and every image in the same place."""
        if self._tuned_hz or self._context.role == "bob" or abs(stray := self._stray_hz(reading.grid)) < RETUNE_HZ:
            return False
        self._tune(stray)
        self._tuned_hz, self._searched = stray, self.stream.end + self._context.spec.queued
        return True

    def _stray_hz(self, grid: SymbolGrid) -> float:
        return (grid.frequency - self._context.nominal.frequency) * self._context.spec.sample_rate_hz

    def _frame(self, tracker: SyncTracker) -> bool:
        """Take the next frame, if enough of it has come. Alice's pilot would only age while she waited for the rest."""
        context, grid = self._context, tracker.grid()
        is_whole = self._has(grid)
        has_pilot = grid.place(self._used_symbols + HALF_SPAN_SYMBOLS + 1) < self.stream.end
        if not (is_whole or (context.role == "alice" and has_pilot)):
            return False
        reading = context.beacon.measure(self.stream, grid)
        if not (is_whole or (reading and tracker.expects(reading))):
            return False
        reading = reading or context.beacon.search(self.stream, grid, context.frame.symbols)
        if reading is None:
            self._miss("has lost")
        elif tracker.expects(reading):
            self._confirm(tracker, reading)
        elif tracker.shows_loss(reading):
            self._relock(tracker, reading)
            return True
        self._collect(tracker.frame, tracker.grid())
        self.stream.forget(int(grid.start) - context.frame.samples - self._look_back)
        tracker.advance()
        return True

    def _confirm(self, tracker: SyncTracker, reading: Reading) -> None:
        log = self._context.log
        record = log[tracker.frame]
        record.sync_error = tracker.error(reading) / reading.grid.step
        record.carrier_hz = self._tuned_hz + self._stray_hz(reading.grid)
        tracker.correct(reading)
        self.confirmed, self._misses = tracker.frame, 0
        if reading.payload.tag is None:  # Alice must not learn of the opening before she has her advance.
            self.advance = reading.payload.advance
            if reading.payload.first_frame and log.first_frame is None:
                log.first_frame = reading.payload.first_frame

    def _relock(self, tracker: SyncTracker, reading: Reading) -> None:
        self._context.log.invalidate(self.confirmed, max(tracker.frame, reading.payload.number) + 1)
        tracker.jump(reading)
        self.jumps += 1
        while tracker.frame < reading.payload.number:
            tracker.advance()

    def _miss(self, verb: str) -> None:
        self._misses += 1
        if self._misses > self._context.frames_in(PATIENCE_SECONDS):
            tuning = " Check radio.willie.sample_rate_hz and centre_hz too." if self._context.spec.is_foreign else ""
            raise Failure(
                f"{self._context.role}'s radio {verb} the pilots of bob's radio. Check that both radios are still "
                f"on and cabled, and that their gains neither bury the pilots in noise nor clip them.{tuning}"
            )

    def _collect(self, frame: int, grid: SymbolGrid) -> None:
        context = self._context
        if (first_frame := context.log.first_frame) is None:
            return
        stop = min(frame - first_frame + 1, len(context.log.slots) + context.spec.lead)
        for index in range(self._next_index, stop):
            heard = index == frame - first_frame
            self._assemble(index, self._read(grid) if heard else self._read(grid) * 0, heard)
            context.log[first_frame + index].invalid |= not heard
        self._next_index = max(self._next_index, stop)
        used = self.stream.window(int(grid.start), int(grid.place(self._used_symbols)))
        context.log[frame].clipped += count_clipped(used, context.scales.rx_limit)

    def _read(self, grid: SymbolGrid) -> Samples:
        """This node's pass of a frame. Shape: (antennas, symbols)."""
        context, own = self._context, grid.after(self._pass_start)
        return context.modem.read(self.stream, own, self._pass_symbols, self._oversampling, context.scales.receive)[
            None
        ]

    def _assemble(self, index: int, part: Samples, heard: bool) -> None:
        """Each slot's data comes with the pilot from `lead` frames before it, unless Willie takes the newest."""
        context, split = self._context, self._context.layout.burst_start * self._oversampling
        if context.role == "alice":
            if index < len(context.log.slots):
                self._ready.append((part, heard))
            return
        if context.role == "willie" and context.spec.newest_pilot:
            if index >= context.spec.lead:
                self._ready.append((part, heard))
            return
        self._pilots.append((part[:, :split].copy(), heard))
        if index >= context.spec.lead:
            part[:, :split], pilot_heard = self._pilots.popleft()
            self._ready.append((part, heard and pilot_heard))
