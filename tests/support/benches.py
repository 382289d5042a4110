"""A virtual bench in a process of its own, reached through the real libiio."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import adi
import iio
import numpy as np

from configs.loader import load
from driving import started, wait_for


@dataclass
class Bench:
    config: Path

    def uri(self, role):
        uri = load(self.config).radio.of(role).uri
        assert uri.startswith("ip:127.0.0.1:")
        return uri

    def _phy(self, role, action):
        context = iio.Context(self.uri(role))
        return action(context.find_device("ad9361-phy"))

    def inject(self, role, fault, attribute="fault"):
        self._phy(role, lambda phy: setattr(phy.debug_attrs[attribute], "value", fault))

    def calibration_tones(self, role):
        return self._phy(role, lambda phy: phy.debug_attrs["calibration_tones"].value)

    def radiated(self, role):
        return self._phy(role, lambda phy: float(phy.debug_attrs["radiated"].value))

    def is_off(self, role):
        def look(phy):
            gain = phy.find_channel("voltage0", True).attrs["hardwaregain"].value
            return phy.find_channel("altvoltage1", True).attrs["powerdown"].value == "1" and gain.startswith("-89.75")

        return self._phy(role, look)


@contextmanager
def virtual_bench(folder, *settings):
    config = folder / "bench.toml"
    with started("virtual-bench", "--write-config", config, *(f"--set={s}" for s in settings)) as process:
        wait_for(lambda: config.exists() or process.poll() is not None)
        assert process.poll() is None, process.communicate()
        yield Bench(config)


@contextmanager
def pluto_at(uri):
    """As a plain pyadi-iio script opens one."""
    assert uri.startswith("ip:127.0.0.1:")
    sdr = adi.Pluto(uri)
    try:
        yield sdr
    finally:
        sdr.tx_destroy_buffer()
        sdr.rx_destroy_buffer()


@contextmanager
def counting(uri):
    """Another program streams from this radio, and hears a count. Gives a list of the places where the count jumped."""
    jumps, stop, period = [], threading.Event(), 1021

    def listen(sdr, last):
        while not stop.is_set():
            heard = np.append(last, sdr.rx().real)
            jumps.extend(np.flatnonzero(np.diff(heard) % period != 1))
            last = heard[-1]

    with pluto_at(uri) as sdr, ThreadPoolExecutor() as pool:
        sdr.sample_rate, sdr.loopback, sdr.tx_cyclic_buffer, sdr.rx_buffer_size = 1_000_000, 1, True, 16_384
        sdr.tx(16.0 * np.arange(period) + 0j)
        listener = pool.submit(listen, sdr, [sdr.rx() for _ in range(3)][-1].real[-1])
        try:
            yield jumps
            time.sleep(0.3)
        finally:
            stop.set()
        listener.result()
        sdr.loopback = 0


def join_stream(uri):
    """Open a plain buffer on a radio, and close it again."""
    with pluto_at(uri) as sdr:
        sdr.rx()
