"""A front end that finds no frames. Its slots are plain stretches of the stream, and it sends at most a tone."""

import numpy as np

from configs.arrays import Samples
from nodes.specs.media import Tone
from nodes.transport.messages import Rows
from nodes.transport.node_port import NodePort, deliver

SLOT_SAMPLES = 4096


class RawFrontEnd:
    """It has the methods of `FrontEnd` that a medium calls."""

    loop_delay = None

    def __init__(self, port: NodePort, slots: range, tone: Tone | None) -> None:
        self._port, self._slots, self._tone, self._sent = port, slots, tone, 0
        self._spare, self._delivered, self._reported = np.zeros(0, np.complex64), slots.start, slots.start

    def transmit(self, count: int) -> Samples:
        tone, self._sent = self._tone or Tone(amplitude=0, frequency=0), self._sent + count
        turns = tone.frequency * np.arange(self._sent - count, self._sent)
        return np.asarray(tone.amplitude * np.exp(2j * np.pi * turns), np.complex64)

    def receive(self, samples: Samples, at: int) -> None:
        if self._delivered == self._slots.stop:
            return
        joined = np.concatenate([self._spare, samples])
        count = min(len(joined) // SLOT_SAMPLES, self._slots.stop - self._delivered)
        whole, self._spare = np.split(joined, [count * SLOT_SAMPLES])
        if count:
            deliver(self._port, self._delivered, whole.reshape(count, SLOT_SAMPLES))
            self._delivered += count

    def take_losses(self) -> list[str]:
        return []

    def lost(self, event: str) -> None:
        """It ignores losses, because it measures only mean powers."""

    def rows(self) -> Rows | None:
        first, self._reported = self._reported, self._delivered
        count = self._delivered - first
        return Rows(first=first, count=count, columns={"valid": np.ones(count, bool)}) if count else None
