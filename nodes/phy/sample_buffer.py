"""A window onto an endless stream. Time is a sample count."""

import numpy as np

from configs.arrays import Samples


class SampleBuffer:
    """Samples by their position in the stream. What was never written, or has been forgotten, reads as zero."""

    def __init__(self) -> None:
        self._data = np.empty(1 << 16, np.complex64)
        self._origin = self._kept = 0
        self.end = 0

    def add(self, at: int, samples: Samples) -> None:
        """Add samples to whatever lies there, from position `at` on."""
        if at < self._kept:
            samples, at = samples[self._kept - at :], self._kept
        if at + len(samples) > self._origin + len(self._data):
            live = self._data[self._kept - self._origin : max(self.end - self._origin, 0)]
            if 2 * (needed := at + len(samples) - self._kept) > len(self._data):  # Else the old memory is still cached.
                self._data = np.empty(3 * needed, np.complex64)
            self._data[: len(live)], self._origin = live, self._kept
        start, written = at - self._origin, max(self.end - self._origin, 0)
        overlap = min(max(written - start, 0), len(samples))
        if overlap:
            self._data[start : start + overlap] += samples[:overlap]
        elif written < start:
            self._data[written:start] = 0
        self._data[start + overlap : start + len(samples)] = samples[overlap:]
        self.end = max(self.end, at + len(samples))

    def append(self, samples: Samples) -> None:
        self.add(self.end, samples)

    def window(self, start: int, stop: int) -> Samples:
        """To be read before the next `add`, and not changed: it may be a view."""
        low, high = max(start, self._kept), min(stop, self.end)
        if (low, high) == (start, stop):
            return self._data[start - self._origin : stop - self._origin]
        out = np.zeros(stop - start, np.complex64)
        if low < high:
            out[low - start : high - start] = self._data[low - self._origin : high - self._origin]
        return out

    def forget(self, before: int) -> None:
        """Let go of the samples before this position."""
        self._kept = max(self._kept, before)
