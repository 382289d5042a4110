"""The virtual Plutos, as a plain pyadi-iio script finds them."""

import time
from contextlib import contextmanager

import adi
import numpy as np
import pytest

from benches import virtual_bench

pytestmark = pytest.mark.processes

RATE, SIZE, STATUS = 1_000_000, 16_384, 0x80000088
TONE = 2**14 * np.exp(2j * np.pi * np.arange(1000) / 10)


@contextmanager
def pluto(uri):
    sdr = adi.Pluto(uri)
    sdr.sample_rate, sdr.rx_lo, sdr.tx_lo = RATE, 915_000_000, 915_000_000
    sdr.gain_control_mode_chan0 = "manual"
    sdr.rx_hardwaregain_chan0, sdr.tx_hardwaregain_chan0, sdr.rx_buffer_size = 40, -20, SIZE
    try:
        yield sdr
    finally:
        sdr.tx_destroy_buffer()
        sdr.rx_destroy_buffer()


def test_a_plain_script_sends_a_tone_from_one_and_hears_it_on_another(bench):
    with pluto(bench.uri("alice")) as alice, pluto(bench.uri("bob")) as bob:
        alice.tx_cyclic_buffer = True
        alice.tx(TONE)
        heard = [bob.rx() for _ in range(2)][-1]
        offset = np.fft.fftfreq(SIZE, 1 / RATE)[np.argmax(np.abs(np.fft.fft(heard)))] - 100e3
        assert 100 < abs(offset) < 50e-6 * 915e6
        assert 20 * np.log10(heard.std() / 2048) == pytest.approx(-6 - 20 - 40 + 40, abs=6.1)

        bob.rx_hardwaregain_chan0, alice.tx_hardwaregain_chan0 = 73, 0
        clipped = [bob.rx() for _ in range(7)][-1].real
        assert (clipped.min(), clipped.max()) == (-2048, 2047)
        assert np.array_equal(clipped, clipped.round())


def test_it_keeps_a_plutos_ranges(bench):
    with pluto(bench.uri("alice")) as sdr:
        for name, value in {"rx_lo": 100_000_000, "tx_hardwaregain_chan0": 1, "rx_hardwaregain_chan0": 74}.items():
            with pytest.raises(OSError, match="Invalid argument"):
                setattr(sdr, name, value)
        sdr.tx_hardwaregain_chan0 = -10.1
        assert sdr.tx_hardwaregain_chan0 == -10


def test_a_paced_one_flags_what_a_slow_client_loses(tmp_path):
    with virtual_bench(tmp_path, "bench.paced=true") as bench, pluto(bench.uri("bob")) as sdr:
        began = time.monotonic()
        sdr.tx(TONE)
        sdr.rx()
        receiver, transmitter = (sdr.ctx.find_device(name) for name in ("cf-ad9361-lpc", "cf-ad9361-dds-core-lpc"))
        while not receiver.reg_read(STATUS) & 0x4:
            assert time.monotonic() - began < 30
        assert time.monotonic() - began > 4 * SIZE / RATE
        assert transmitter.reg_read(STATUS) == 0x1
        sdr.tx_destroy_buffer()
        transmitter.reg_write(STATUS, 0x1)
        assert transmitter.reg_read(STATUS) == 0
