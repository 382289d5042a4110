"""What Alice's and Bob's transmit sides share: the node's bursts, emulated fading, and the outgoing stream."""

import time
from collections.abc import Callable

import numpy as np

from configs.arrays import Samples
from nodes.channel.gains import GainGenerator, LinkGains
from nodes.frontend.context import FrontEndContext
from nodes.frontend.rx import FrameReceiver
from nodes.phy.pulse_shaping import SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer
from nodes.transport.messages import TxBatch


class TxScheduler:
    """Willie's, as it is: he never sends. `patience` is how long, in seconds, a late node may hold up a block."""

    def __init__(
        self, context: FrontEndContext, receiver: FrameReceiver, seeds: dict[str, str], patience: float
    ) -> None:
        self.context, self.receiver, self._patience = context, receiver, patience
        emulated = context.settings.radio.fading == "emulated" and "fading" in seeds
        self.channel = GainGenerator(context.settings, seeds["fading"]) if emulated else None
        self.owed: list[range] = []
        self.slots: dict[int, Samples | None] = {}
        self.position = 0
        self._stream, self._deadline = SampleBuffer(), 0.0

    def pull(self, count: int) -> Samples:
        """The next samples of the stream."""
        self._deadline = time.monotonic() + self._patience
        self.compose(self.position + count)
        samples = self._stream.window(self.position, self.position + count)
        self.position += count
        self._stream.forget(self.position)
        limit = self.context.scales.tx_limit  # pyadi-iio would wrap around.
        return np.clip(samples.view(np.float32), -limit, limit).view(np.complex64)

    def compose(self, until: int) -> None:
        """Place everything that begins before this sample."""

    def prepare(self, burst: TxBatch, links: LinkGains | None) -> list[Samples | None]:
        """Each slot as it goes out, faded and scaled, or None if silent. Shapes: (passes, symbols)."""
        raise NotImplementedError

    def listen(self) -> None:
        """More of the stream has been heard."""

    def disturb(self) -> None:
        """Samples were lost."""

    def gather(self, needed: Callable[[], bool] = lambda: False) -> None:
        """Take the bursts that the node has ready, and wait for more while they are `needed` and there is time."""
        medium, role, layout = self.context.medium, self.context.role, self.context.layout
        while self.owed:
            wait = min(max(self._deadline - time.monotonic(), 0), 1) if needed() else 0
            if medium.links[role].waiting(wait):
                indices = self.owed.pop(0)
                length = layout.length if role == "bob" else layout.burst_length
                burst = medium.collect(role, medium.slots[indices[0]], len(indices), length)
                links = self.channel.links(burst.slots) if self.channel else None
                self.slots.update(zip(indices, self.prepare(burst, links), strict=True))
            elif wait < 1:
                return

    def place(self, symbols: Samples, grid: SymbolGrid, frame: int | None = None) -> None:
        first, samples = self.context.modem.shape(symbols, grid)
        self._stream.add(first, samples)
        if frame is not None:
            over = np.abs(samples.view(np.float32)) > self.context.scales.tx_limit
            self.context.log[frame].clipped += int(np.count_nonzero(over))

    def drop_before(self, index: int) -> None:
        while self.slots and (oldest := next(iter(self.slots))) < index:
            del self.slots[oldest]
