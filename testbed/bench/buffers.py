"""A Pluto's kernel buffers: four in each direction, with a flag for what did not fit."""

import numpy as np

from configs.arrays import Samples
from configs.radios import pluto


class KernelBuffers:
    """Samples between the client and the converter. `waiting` says that the client is blocked on it."""

    def __init__(self, size: int, cyclic: bool = False) -> None:
        self.size, self.cyclic = size, cyclic
        self.samples = np.zeros(0, np.complex64)
        self.waiting = self.started = False

    @property
    def room(self) -> int:
        return pluto.KERNEL_BUFFERS * self.size - len(self.samples)

    def put(self, samples: Samples) -> bool:
        """Whether all of them fitted."""
        room, self.started = self.room, True
        self.samples = np.concatenate([self.samples[: 0 if self.cyclic else None], samples[:room]])
        return len(samples) <= room

    def take(self, count: int) -> Samples:
        """Fewer, if there are no more."""
        if self.cyclic and len(self.samples):
            taken, self.samples = np.resize(self.samples, count), np.roll(self.samples, -count)
            return taken
        taken, self.samples = self.samples[:count], self.samples[count:]
        return taken
