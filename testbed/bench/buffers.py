"""A Pluto's kernel buffers in one direction, of which iiod holds one."""

from collections.abc import Callable

import numpy as np

from configs.arrays import Samples


class KernelBuffers:
    """Samples between the `clients` and the converter. `waiting` has a test for each client that is blocked on it."""

    def __init__(self, size: int, count: int, cyclic: bool, is_output: bool) -> None:
        self.size, self._count, self.cyclic, self._is_output = size, count, cyclic, is_output
        self.samples = np.zeros(0, np.complex64)
        self.waiting: list[Callable[[], bool]] = []
        self.clients, self.started = 1, False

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
        return max(max(self.capacity, least) - len(self.samples), 0)

    def remake(self, size: int) -> None:
        """As iiod does when a client joins or leaves: all that was queued is lost."""
        self.size, self.samples = max(size, self.size), self.samples[:0]

    def put(self, samples: Samples) -> bool:
        """Whether all of them fitted."""
        room, self.started = self.size if self.repeats else self.room, True
        self.samples = np.concatenate([self.samples[: 0 if self.repeats else None], samples[:room]])
        return len(samples) <= room

    def take(self, count: int) -> Samples:
        """Fewer, if there are no more."""
        if self.repeats and len(self.samples):
            taken, self.samples = np.resize(self.samples, count), np.roll(self.samples, -count)
            return taken
        taken, self.samples = self.samples[:count], self.samples[count:]
        return taken
