"""A recording as a stream of four samples a symbol, around the frequency at which the signal is taken to lie."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from configs.arrays import Samples
from nodes.phy.converter import StreamConverter
from nodes.recordings.recording import Recording

SAMPLES_PER_SYMBOL = 4
CHUNK_SAMPLES = 1 << 16
# A recorder may fill a gap with one value. So many alike in a row, with a sharp edge of so many steps, are such a fill.
LEAST_FILL, SHARP_STEPS = 32, 3.5


class Tuning(NamedTuple):
    """Where the signal lies from the recording's centre, once any swap of I and Q is undone."""

    offset_hz: float
    swapped: bool


class Chunk(NamedTuple):
    """`filled` has the first and last place of each gap that was filled in, and `clipped` each sample's at full scale.

    Places count the stream's samples from its start.
    """

    samples: Samples
    filled: list[tuple[float, float]]
    clipped: np.ndarray


class Baseband:
    def __init__(self, recording: Recording, rate_hz: float, symbol_rate_hz: float) -> None:
        self.recording, self.rate_hz, self.out_rate_hz = recording, rate_hz, SAMPLES_PER_SYMBOL * symbol_rate_hz
        self.step = rate_hz / self.out_rate_hz

    def chunks(
        self, first: int, tuning: Tuning, count: int | None = None, converter: StreamConverter | None = None
    ) -> Iterator[Chunk]:
        """The stream from the recording's sample `first` on, for `count` of its samples or to its end.

        Another `converter` gives other samples, and leaves the places as they are.
        """
        converter = converter or StreamConverter(self.rate_hz, self.out_rate_hz, tuning.offset_hz)
        stop = self.recording.samples if count is None else min(first + count, self.recording.samples)
        step = self.recording.encoding.step
        for start in range(first, stop, CHUNK_SAMPLES):
            before = min(start, LEAST_FILL + 1)  # So that a fill is seen across two chunks.
            with np.errstate(all="ignore"):
                x = self.recording.read(start - before, min(CHUNK_SAMPLES, stop - start) + before)
                x[~(np.abs(x) < 1e15)] = 0
            filled = (_fills(x, step) + start - before - first) / self.step
            rails = np.abs(x[before:].view(np.float32))
            clipped = (np.flatnonzero(rails >= 1 - step) // 2 + start - first) / self.step if step else np.empty(0)
            samples = converter.convert(x[before:].conj() if tuning.swapped else x[before:])
            yield Chunk(samples, [(low, high) for low, high in filled.tolist()], clipped)


def _fills(x: Samples, step: float) -> np.ndarray:
    """A coarse converter also repeats itself where all is quiet, but a signal leaves that gently. Shape: (fills, 2)."""
    runs = np.flatnonzero(np.diff(x[1:] == x[:-1], prepend=False, append=False)).reshape(-1, 2)
    first, last = runs[runs[:, 1] - runs[:, 0] >= LEAST_FILL].T
    edges = np.maximum(
        np.abs(x[first] - x[np.maximum(first - 1, 0)]), np.abs(x[last] - x[np.minimum(last + 1, len(x) - 1)])
    )
    return np.asarray(np.stack([first, last], axis=1)[edges >= SHARP_STEPS * step])
