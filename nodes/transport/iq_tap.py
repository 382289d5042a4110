"""What a node shows of its samples to those who watch a run. It never waits for them."""

import time

import numpy as np
import zmq

from nodes.transport.connection import bind, open_socket
from nodes.transport.messages import RxBatch, Spectrum

BINS = 128
SPECTRUM_SECONDS = 0.25
SPECTRUM_SAMPLES = 16_384


class IqTap:
    """The tap is a PUB socket of bare complex64 samples, as GNU Radio's ZMQ SUB Source reads them."""

    def __init__(self, port: int) -> None:
        self._socket, self._due = open_socket(zmq.PUB, queue=2), 0.0
        self.address = bind(self._socket, f"tcp://127.0.0.1:{port}")

    def publish(self, heard: RxBatch) -> Spectrum | None:
        """A spectrum, a few times a second."""
        samples = np.ascontiguousarray(heard.samples[:, 0]).ravel()
        self._socket.send(samples.data, copy=False)  # For a reader who is behind, it is dropped.
        if time.monotonic() < self._due or len(samples) < BINS:
            return None
        self._due = time.monotonic() + SPECTRUM_SECONDS
        frames = samples[: min(len(samples), SPECTRUM_SAMPLES) // BINS * BINS].reshape(-1, BINS)
        return Spectrum(power=np.fft.fftshift(np.mean(np.abs(np.fft.fft(frames)) ** 2, axis=0, dtype=float)) / BINS)
