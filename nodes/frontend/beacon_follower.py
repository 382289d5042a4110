"""Finding the leader's beacons in a stream and staying with them, for a live radio and for a recording alike."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from configs.geometry import BEACON
from nodes.frontend.beacon import Beacon, Reading
from nodes.frontend.sync_tracker import SyncTracker
from nodes.phy.pulse_shaping import HALF_SPAN_SYMBOLS, SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer


class Sighting(NamedTuple):
    """What a frame's beacon showed. A "jump" means that samples were lost. `sync_error` is in symbols late."""

    outcome: Literal["on track", "jump", "missed"]
    sync_error: float = float("nan")


class BeaconFollower:
    """Frames are `symbols` long. The leader follows his `own` beacons, which are on his own clock."""

    def __init__(
        self, beacon: Beacon, stream: SampleBuffer, symbols: int, nominal: SymbolGrid, rate_hz: float, own: bool = False
    ) -> None:
        self._beacon, self._stream, self._symbols = beacon, stream, symbols
        self._nominal, self._rate_hz, self._own = nominal, rate_hz, own
        self.searched = 0.0  # Where the search for a first beacon goes on from.

    def end_of_next(self, grid: SymbolGrid) -> float:
        """The stream must reach past here for the frame at `grid` to be read, and the beacon after it."""
        return grid.place(self._symbols + BEACON + 2 * HALF_SPAN_SYMBOLS)

    @property
    def unsearched(self) -> SymbolGrid:
        return self._nominal._replace(start=self.searched)

    def search(self, stray: float, is_wanted: Callable[[Reading], bool]) -> Reading | None:
        """Look through one frame's length for a first beacon, up to `stray` cycles a sample off its frequency."""
        grid = self.unsearched
        if (reading := self._beacon.search(self._stream, grid, self._symbols, stray)) and is_wanted(reading):
            return reading
        self.searched = grid.after(self._symbols).start
        self._stream.forget(int(grid.start - self._symbols * grid.step))
        return None

    def lock(self, reading: Reading) -> SyncTracker:
        """Start to track from this beacon."""
        return SyncTracker(reading, self._symbols, self._nominal, self._rate_hz, self._own)

    def look(self, grid: SymbolGrid, may_search: bool = True) -> Reading | None:
        """The beacon that is due at `grid`, or else any within a frame of it."""
        reading = self._beacon.measure(self._stream, grid)
        return reading or (self._beacon.search(self._stream, grid, self._symbols) if may_search else None)

    @staticmethod
    def follow(tracker: SyncTracker, reading: Reading | None) -> Sighting:
        """Let the tracker learn from what was found. After a jump, it stands at the frame of that beacon."""
        if reading and tracker.expects(reading):
            sync_error = tracker.error(reading) / reading.grid.step
            tracker.correct(reading)
            return Sighting("on track", sync_error)
        if reading and tracker.shows_loss(reading):
            late = tracker.error(reading) / reading.grid.step
            tracker.jump(reading)
            while tracker.frame < reading.payload.number:
                tracker.advance()
            return Sighting("jump", late)
        return Sighting("missed")
