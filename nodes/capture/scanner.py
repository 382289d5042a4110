"""Going through a whole recording for the frames of a run: at any frequency in it, and with I and Q either way."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from configs.geometry import BEACON, FrameFormat
from nodes.capture.baseband import SAMPLES_PER_SYMBOL, Baseband, Tuning
from nodes.capture.follower import NOMINAL, Frame, FrameFollower, RunMarks
from nodes.frontend.beacon import TAG_EVERY, Beacon, Reading
from nodes.phy.pulse_shaping import Modem
from nodes.phy.sample_buffer import SampleBuffer

# With no lock it looks for a beacon only so often, and follows what it finds from the look before.
LOOKS = 12
# One try covers this many cycles a sample to either side.
REACH = 1 / 8


class FrameScanner:
    """`expected_hz` is where the signal should lie, to within `doubt_hz`. If it is None, the whole band is searched.

    Afterwards `tuning` says where it lay, and `other_beacons` whether any other run's were found.
    """

    def __init__(
        self,
        baseband: Baseband,
        frame: FrameFormat,
        follower: FrameFollower,
        expected_hz: float | None,
        doubt_hz: float,
    ) -> None:
        self._baseband, self._follower, self._symbols = baseband, follower, frame.symbols
        self._beacon, self._doubt_hz = Beacon("bob", Modem(SAMPLES_PER_SYMBOL)), doubt_hz
        self._frame_samples = math.ceil(frame.symbols * SAMPLES_PER_SYMBOL * baseband.step)
        around = (0.0, baseband.rate_hz / 2) if expected_hz is None else (expected_hz, doubt_hz)
        self._tunings = [Tuning(hertz, swapped) for hertz in self._frequencies(*around) for swapped in (False, True)]
        self.tuning: Tuning | None = None
        self.other_beacons = False

    def frames(self, stretches: Sequence[RunMarks], shortest: int) -> Iterator[tuple[int, Frame]]:
        """Each frame, with the place of its own among the `stretches`, of which the `shortest` has so many frames."""
        done = at = 0
        last_look = self._baseband.recording.samples - (2 * TAG_EVERY + 2) * self._frame_samples
        while at < self._baseband.recording.samples - self._frame_samples:
            found = self._identify(at, stretches)
            if found is None:
                done, at = at, at + self._frames_between_looks(shortest) * self._frame_samples
                at = min(at, last_look) if done < last_look else at
                continue
            stretch, tuning = found
            for frame in self._follower.frames(
                done, at + (TAG_EVERY + 1) * self._frame_samples, tuning, stretches[stretch]
            ):
                self.tuning = tuning
                yield stretch, frame
            done += round(self._follower.last_place * self._baseband.step)
            done = at = max(done, at) + self._frame_samples // 2

    def _frames_between_looks(self, shortest: int) -> int:
        """Each stretch gets several looks, and so does a short recording."""
        return max(min(shortest, self._baseband.recording.samples // self._frame_samples) // LOOKS, 1)

    def _frequencies(self, middle_hz: float, doubt_hz: float) -> list[float]:
        """The likeliest first."""
        spacing = 2 * REACH * self._baseband.out_rate_hz
        steps = max(math.ceil(doubt_hz / spacing - 0.5), 0)
        return [middle_hz + k * spacing for k in sorted(range(-steps, steps + 1), key=abs)]

    def _identify(self, at: int, stretches: Sequence[RunMarks]) -> tuple[int, Tuning] | None:
        """Which stretch is on the air here, and exactly where."""
        for tried in self._tunings:
            if not (first := next(self._readings(at, tried, 1, REACH), None)):
                continue
            tuning = tried._replace(offset_hz=tried.offset_hz + first.grid.frequency * self._baseband.out_rate_hz)
            # A receiver may be retuned a little, but no further.
            self._tunings = [
                Tuning(hertz, tuning.swapped) for hertz in self._frequencies(tuning.offset_hz, self._doubt_hz)
            ]
            for reading in self._readings(at, tuning, 2 * TAG_EVERY + 1, 0.0):
                for place, marks in enumerate(stretches):
                    if marks.is_shown_by(reading.payload):
                        return place, tuning
            self.other_beacons = True
            break
        return None

    def _readings(self, at: int, tuning: Tuning, frames: int, stray: float) -> Iterator[Reading]:
        """The beacons within so many frames of this sample, however far apart they are."""
        stream, spare = SampleBuffer(), math.ceil(2 * BEACON * SAMPLES_PER_SYMBOL * self._baseband.step)
        chunks = self._baseband.chunks(at, tuning, frames * self._frame_samples + spare)
        stream.append(np.concatenate([chunk.samples for chunk in chunks]))
        grid = NOMINAL
        while grid.start < min(frames * self._symbols * NOMINAL.step, stream.end):
            if reading := self._beacon.search(stream, grid, self._symbols, stray):
                yield reading
            grid = NOMINAL.after(reading.grid.start / NOMINAL.step + BEACON) if reading else grid.after(self._symbols)
