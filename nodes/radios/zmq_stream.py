"""Any receiver that GNU Radio drives, through a ZMQ sink. It only listens."""

import time

import numpy as np
import zmq

from configs.arrays import Samples
from configs.errors import Failure
from configs.radios.config import RadioConfig
from nodes.radios.base import Driver, Finding, Losses, Survey, Tick
from nodes.recordings.gnuradio import without_tags
from nodes.transport.connection import open_socket

TIMEOUT_SECONDS = 3.0
# Messages that may wait. Past these a PUB sink drops samples, which the beacons then show.
QUEUE = 1000


class ZmqReceiver(Driver):
    """It gives the samples at the run's own rate and carrier, as a Pluto would."""

    def __init__(self, radio: RadioConfig) -> None:
        super().__init__(radio)
        assert radio.stream
        self._stream = radio.stream
        self._sockets: list[zmq.Socket[bytes]] = []
        self._spare = np.zeros(0, np.complex64)
        self._expected: int | None = None
        self._count = self._gaps = self._gaps_told = 0

    def check_library(self) -> Finding:
        return Finding(True, "A stream needs no library.")

    def examine(self) -> Survey:
        self._connect()
        try:
            self._next_samples()
        except Failure as error:
            return Survey([Finding(False, str(error))])
        finally:
            for socket in self._sockets:
                socket.close()
        return Survey([Finding(True, f"{self.radio} sends samples.")])

    def configure(self) -> None:
        from nodes.phy.converter import StreamConverter  # Its kernels take time to load.

        stream = self._stream
        # Its filter is centred on the carrier, to pass the mirror band too, or else on the signal.
        middle_hz = 0.0 if stream.is_wide else stream.offset_hz
        self._from_hz = self.radio.carrier_hz + middle_hz - stream.centre_hz
        rates = stream.sample_rate_hz, self.radio.sample_rate_hz
        self._converter = StreamConverter(*rates, self._from_hz, middle_hz, is_sharp=stream.is_wide)
        self._connect()

    def retune(self, hertz: float) -> None:
        self._converter.from_hz = self._from_hz + hertz

    def read(self) -> tuple[Tick, Samples]:
        parts = [self._spare]
        while sum(map(len, parts)) < self.radio.buffer:
            samples = self._next_samples()
            self.on_received(samples, self._stream.sample_rate_hz, self._stream.centre_hz)
            parts.append(self._converter.convert(samples))
        block, self._spare = np.split(np.concatenate(parts), [self.radio.buffer])
        self._count += len(block)
        return self._count - len(block), block

    def write(self, samples: Samples, at: Tick) -> None:
        raise Failure(f"{self.radio} cannot transmit.")

    def status(self) -> Losses:
        told, self._gaps_told = self._gaps_told, self._gaps
        return Losses(self._gaps_told > told, False)

    def silence(self) -> None:
        """It has no transmitter."""

    def close(self) -> None:
        """Its socket may be in use on another thread, and ends with the process."""

    def _connect(self) -> None:
        """As a subscriber and as a puller. The sink is one of the two kinds, and answers only its own."""
        self._sockets = [open_socket(kind, QUEUE) for kind in (zmq.SUB, zmq.PULL)]
        self._sockets[0].subscribe(b"")
        for socket in self._sockets:
            socket.connect(self._stream.address)

    def _next_samples(self) -> Samples:
        """Messages without samples count as silence."""
        deadline, sent = time.monotonic() + TIMEOUT_SECONDS, "nothing"
        while (left := deadline - time.monotonic()) > 0 and (ready := zmq.select(self._sockets, [], [], left)[0]):
            if len(samples := self._message_from(ready[0])):
                return samples
            sent = "only empty messages"
        raise Failure(
            f"{self.radio} has sent {sent} for {TIMEOUT_SECONDS:g} s. Check that the flow graph runs, and that "
            "it ends in a ZMQ PUB Sink or a ZMQ PUSH Sink at that address."
        )

    def _message_from(self, ready: zmq.Socket[bytes]) -> Samples:
        for other in [socket for socket in self._sockets if socket is not ready]:
            self._sockets.remove(other)
            other.close()
        first, data = without_tags(self._sockets[0].recv_multipart()[-1])  # Earlier frames hold a filter key.
        samples = np.frombuffer(data[: len(data) // 8 * 8], np.complex64)
        with np.errstate(all="ignore"):
            if len(data) % 8 or not np.all(np.abs(samples) < 1e12):
                raise Failure(f"{self.radio} does not send complex floats. Set the sink's type to complex.")
        if first is not None:
            self._gaps += self._expected not in (None, first)
            self._expected = first + len(samples)
        return samples
