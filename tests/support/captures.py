"""Captures of a run, as other people's receivers would make them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
from scipy import signal

from benches import pluto_at


@contextmanager
def capturing(uri, path, gain_db=50):
    """A plain pyadi-iio script records from this radio, into a .npy file."""
    blocks, stop = [], threading.Event()

    def record(sdr):
        while not stop.is_set():
            blocks.append(sdr.rx().astype("c8"))

    with pluto_at(uri) as sdr, ThreadPoolExecutor() as pool:
        sdr.sample_rate, sdr.rx_rf_bandwidth, sdr.rx_lo, sdr.rx_buffer_size = 1_000_000, 1_000_000, 915_000_000, 32_768
        sdr.gain_control_mode_chan0, sdr.rx_hardwaregain_chan0 = "manual", gain_db
        recorder = pool.submit(record, sdr)
        try:
            yield
        finally:
            stop.set()
        recorder.result()
    np.save(path, np.concatenate(blocks))


def moved(x, hertz, rate_hz):
    return (x * np.exp(2j * np.pi * hertz / rate_hz * np.arange(len(x)))).astype("c8")


def resampled(x, up, down):
    return signal.resample_poly(x, up, down, window=("kaiser", 8)).astype("c8")


def as_cu8(x):
    """With the gain that just fills the converter."""
    rails = x.view("f4")
    return np.clip(np.rint(127.5 + 127 * rails / np.quantile(np.abs(rails[::7]), 0.9999)), 0, 255).astype("u1")
