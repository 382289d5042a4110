"""What Alice's and Bob's transmit sides share: the node's bursts, emulated fading, and the outgoing stream."""

import time
from collections.abc import Callable

import numpy as np

from nodes.arrays import Samples
from nodes.channel import Channel, Links
from nodes.radio.modem import Grid
from nodes.radio.receiver import Receiver
from nodes.radio.station import Station
from nodes.radio.timeline import Timeline
from nodes.wire import Burst


class Sender:
    """Willie's, as it is: he never sends. `patience` is how long, in seconds, a late node may hold up a block."""

    def __init__(self, station: Station, receiver: Receiver, seeds: dict[str, str], patience: float) -> None:
        self.station, self.receiver, self._patience = station, receiver, patience
        emulated = station.settings.radio.fading == "emulated" and "fading" in seeds
        self.channel = Channel(station.settings, seeds["fading"]) if emulated else None
        self.owed: list[range] = []
        self.slots: dict[int, Samples | None] = {}
        self.position = 0
        self._stream, self._deadline = Timeline(), 0.0

    def pull(self, count: int) -> Samples:
        """The next samples of the stream."""
        self._deadline = time.monotonic() + self._patience
        self.compose(self.position + count)
        samples = self._stream.window(self.position, self.position + count)
        self.position += count
        self._stream.forget(self.position)
        limit = self.station.scales.tx_limit  # pyadi-iio would wrap around.
        return np.clip(samples.view(np.float32), -limit, limit).view(np.complex64)

    def compose(self, until: int) -> None:
        """Place everything that begins before this sample."""

    def prepare(self, burst: Burst, links: Links | None) -> list[Samples | None]:
        """Each slot as it goes out, faded and scaled, or None if silent. Shapes: (passes, symbols)."""
        raise NotImplementedError

    def listen(self) -> None:
        """More of the stream has been heard."""

    def disturb(self) -> None:
        """Samples were lost."""

    def gather(self, needed: Callable[[], bool] = lambda: False) -> None:
        """Take the bursts that the node has ready, and wait for more while they are `needed` and there is time."""
        medium, role, layout = self.station.medium, self.station.role, self.station.layout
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

    def place(self, symbols: Samples, grid: Grid, frame: int | None = None) -> None:
        first, samples = self.station.modem.shape(symbols, grid)
        self._stream.add(first, samples)
        if frame is not None:
            over = np.abs(samples.view(np.float32)) > self.station.scales.tx_limit
            self.station.ledger[frame].clipped += int(np.count_nonzero(over))

    def drop_before(self, index: int) -> None:
        while self.slots and (oldest := next(iter(self.slots))) < index:
            del self.slots[oldest]
