"""What a node shows of its samples to those who watch a run. It never waits for them."""

import time

import numpy as np
import zmq

from nodes.link import bind, open_socket
from nodes.wire import Heard, Spectrum

BINS = 128
SPECTRUM_SECONDS = 0.25
SPECTRUM_SAMPLES = 16_384


class Lookout:
    """The tap is a PUB socket of bare complex64 samples, as GNU Radio's ZMQ SUB Source reads them."""

    def __init__(self, port: int) -> None:
        self._tap, self._due = open_socket(zmq.PUB, queue=2), 0.0
        self.tap = bind(self._tap, f"tcp://127.0.0.1:{port}")

    def see(self, heard: Heard) -> Spectrum | None:
        """A spectrum, a few times a second."""
        samples = np.ascontiguousarray(heard.samples[:, 0]).ravel()
        self._tap.send(samples.data, copy=False)  # For a reader who is behind, it is dropped.
        if time.monotonic() < self._due or len(samples) < BINS:
            return None
        self._due = time.monotonic() + SPECTRUM_SECONDS
        frames = samples[: min(len(samples), SPECTRUM_SAMPLES) // BINS * BINS].reshape(-1, BINS)
        return Spectrum(power=np.fft.fftshift(np.mean(np.abs(np.fft.fft(frames)) ** 2, axis=0, dtype=float)) / BINS)
