"""A Pluto's kernel buffers in one direction, of which iiod holds one."""

from collections.abc import Callable

import numpy as np

from configs.arrays import Samples
from nodes.phy.sample_buffer import SampleBuffer


class KernelBuffers:
    """Samples between the `clients` and the converter. `waiting` has a test for each client that is blocked on it."""

    def __init__(self, size: int, count: int, cyclic: bool, is_output: bool) -> None:
        self.size, self._count, self.cyclic, self._is_output = size, count, cyclic, is_output
        self._stream, self._first = SampleBuffer(), 0
        self.waiting: list[Callable[[], bool]] = []
        self.clients, self.started = 1, False

    @property
    def held(self) -> int:
        """The samples that are queued."""
        return self._stream.end - self._first

    @property
    def repeats(self) -> bool:
        return self.cyclic and self._is_output

    @property
    def capacity(self) -> int:
        return (self._count - 1) * self.size

    @property
    def room(self) -> int:
        """With a single buffer, a receiver fills it only while a client asks."""
        least = self.size if self._is_output or self.waiting else 0
        return max(max(self.capacity, least) - self.held, 0)

    def is_blocked(self) -> bool:
        """Whether a client waits for time to pass."""
        return not all(is_ready() for is_ready in self.waiting)

    def remake(self, size: int) -> None:
        """As iiod does when a client joins or leaves: all that was queued is lost."""
        self.size, self._first = max(size, self.size), self._stream.end

    def put(self, samples: Samples) -> bool:
        """Queue as many samples as fit, and say whether all did."""
        room, self.started = self.size if self.repeats else self.room, True
        if self.repeats:
            self._first = self._stream.end
        self._stream.forget(self._first)
        self._stream.append(samples[:room])
        return len(samples) <= room

    def take(self, count: int) -> Samples:
        """The next `count` samples, or all that are queued if those are fewer."""
        queued = self._stream.window(self._first, self._stream.end)
        if self.repeats and self.held:
            taken = np.resize(queued, count)
            self.put(np.roll(queued, -count))
            return taken
        self._first += min(count, self.held)
        return queued[:count].copy()
