"""The virtual Plutos, as a plain pyadi-iio script finds them."""

import time
from contextlib import contextmanager

import numpy as np
import pytest

from benches import pluto_at, virtual_bench
from driving import wait_for

pytestmark = pytest.mark.processes

RATE, SIZE, STATUS = 1_000_000, 16_384, 0x80000088
TONE = 2**14 * np.exp(2j * np.pi * np.arange(1000) / 10)


@contextmanager
def pluto(uri):
    with pluto_at(uri) as sdr:
        sdr.sample_rate, sdr.rx_lo, sdr.tx_lo = RATE, 915_000_000, 915_000_000
        sdr.gain_control_mode_chan0 = "manual"
        sdr.rx_hardwaregain_chan0, sdr.tx_hardwaregain_chan0, sdr.rx_buffer_size = 40, -20, SIZE
        yield sdr


def peak_hz(sdr, rate=RATE):
    """Of the sixth buffer from now, which is past all that were queued."""
    heard = [sdr.rx() for _ in range(6)][-1]
    return np.fft.fftfreq(len(heard), 1 / rate)[np.argmax(np.abs(np.fft.fft(heard)))]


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


def test_from_power_up_it_hears_its_own_cyclic_tone_at_the_full_rate(bench):
    with pluto_at(bench.uri("alice")) as sdr:
        assert (sdr.sample_rate, sdr.tx_lo, sdr.rx_lo) == (30_720_000, 2_450_000_000, 2_400_000_000)
        assert "slow_attack" in repr(sdr)
        sdr.rx_rf_bandwidth, sdr.tx_cyclic_buffer, sdr.tx_hardwaregain_chan0 = 4_000_000, True, -30
        sdr.rx_lo = sdr.tx_lo = 2_000_000_000
        sdr.tx(2**14 * np.exp(2j * np.pi * np.arange(1024) * 100 / 1024))
        assert peak_hz(sdr, 30.72e6) == 3e6


def test_a_change_of_rate_sends_a_tone_even_with_the_oscillator_off(bench):
    with pluto_at(bench.uri("alice")) as sdr:
        sdr.ctx.find_device("ad9361-phy").find_channel("TX_LO", True).attrs["powerdown"].value = "1"
        sdr.sample_rate = RATE
        assert sdr.ctx.find_device("ad9361-phy").attrs["filter_fir_config"].value == "FIR Rx: 128,4 Tx: 128,4"
    assert bench.calibration_tones("alice") == "2450000000" and bench.radiated("alice") > 0


def test_the_dds_the_decimator_and_rssi(bench):
    with pluto(bench.uri("bob")) as sdr:
        rssi = sdr.ctx.find_device("ad9361-phy").find_channel("voltage0").attrs["rssi"]
        strengths = []
        for hertz, scale in ((50_000, 0.9), (-30_000, 0.09)):
            sdr.dds_single_tone(hertz, scale)
            assert peak_hz(sdr) == pytest.approx(hertz, abs=RATE / SIZE)
            strengths.append(float(rssi.value.split()[0]))
        assert strengths[1] - strengths[0] == pytest.approx(20, abs=1)
        sdr.rx_dec8_filter_en = True
        assert sdr.rx_dec8_filter_en and peak_hz(sdr, RATE / 8) == pytest.approx(-30_000, abs=RATE / SIZE)
        sdr.rx_dec8_filter_en, sdr.tx_int8_filter_en, sdr.tx_cyclic_buffer = False, True, True
        sdr.tx(TONE)
        assert peak_hz(sdr) == pytest.approx(RATE / 80, abs=RATE / SIZE)


def test_both_loopbacks_and_the_self_test(bench):
    with pluto(bench.uri("alice")) as alice, pluto(bench.uri("bob")) as bob:
        alice.loopback, alice.tx_cyclic_buffer = 1, True
        alice.tx(np.full(1000, 1600 - 320j))
        assert set([alice.rx() for _ in range(2)][-1]) == {100 - 20j}
        alice.tx_destroy_buffer()
        # Now she sends what she receives, which is the tone of her self-test.
        alice.loopback = 2
        alice.ctx.find_device("ad9361-phy").debug_attrs["bist_tone"].value = "2 125000 6 0"
        assert peak_hz(alice) == 125_000
        bob.rx_buffer_size = SIZE // 4
        assert peak_hz(bob) == pytest.approx(125_000, abs=50e-6 * 915e6)
        assert bob.rx().std() > 20


def test_on_the_realistic_profile_paced_exchanges_take_time(tmp_path):
    settings = "bench.profile=realistic", "bench.paced=true"
    with virtual_bench(tmp_path, *settings) as bench, pluto(bench.uri("bob")) as sdr:
        began = time.monotonic()
        assert {sdr.rx_lo for _ in range(50)} == {915_000_000}
        assert time.monotonic() - began > 50 * 1e-3
        sdr.rx_buffer_size, began = 2**20, time.monotonic()
        sdr.tx(np.zeros(2**20, complex))
        assert time.monotonic() - began > 4 / 20


@pytest.mark.parametrize(("firmware", "flag"), [("v0.32", 0), ("v0.33", 0), ("v0.34", 1)])
def test_two_firmwares_flag_no_underflow(tmp_path, firmware, flag):
    with virtual_bench(tmp_path, f"bench.firmware={firmware}") as bench, pluto(bench.uri("bob")) as sdr:
        sdr.tx(TONE)
        peak_hz(sdr)
        assert sdr.ctx.attrs["fw_version"] == firmware and sdr._txdac.reg_read(STATUS) == flag


def test_a_refill_clears_the_overflow_flag(tmp_path):
    with virtual_bench(tmp_path, "bench.paced=true") as bench, pluto(bench.uri("bob")) as sdr:
        sdr.rx_buffer_size = RATE // 2
        sdr.rx()
        wait_for(lambda: sdr._rxadc.reg_read(STATUS) == 0x4)
        sdr.rx()
        assert sdr._rxadc.reg_read(STATUS) == 0


def test_asleep_it_takes_nothing_but_its_state(bench):
    with pluto(bench.uri("bob")) as sdr:
        phy = sdr.ctx.find_device("ad9361-phy")
        phy.attrs["ensm_mode"].value = "sleep"
        refused = {"1": phy.find_channel("TX_LO", True).attrs["powerdown"], "manual": phy.attrs["calib_mode"]}
        for value, attribute in refused.items():
            with pytest.raises(OSError, match="Invalid argument"):
                attribute.value = value
        phy.attrs["ensm_mode"].value = "alert"
        phy.attrs["calib_mode"].value = "manual"


def test_closing_a_transmit_buffer_brings_back_tones_that_were_only_disabled(bench):
    with pluto(bench.uri("bob")) as sdr:
        sdr.dds_single_tone(50_000, 0.5)
        sdr.disable_dds()
        sdr.tx(TONE)
        sdr.tx_destroy_buffer()
        assert peak_hz(sdr) == pytest.approx(50_000, abs=RATE / SIZE)


def test_a_realistic_filter_cuts_the_edge_of_the_band_in_each_direction(tmp_path):
    def level_db(share):
        sdr.tx_destroy_buffer()
        sdr.tx(2**14 * np.exp(2j * np.pi * share * np.arange(1000)))
        return 20 * np.log10([sdr.rx() for _ in range(7)][-1].std())

    with virtual_bench(tmp_path, "bench.profile=realistic") as bench, pluto(bench.uri("bob")) as sdr:
        sdr.tx_cyclic_buffer = True
        shares = 0.1, 0.44, 0.475, 0.5
        filtered = np.array([level_db(share) for share in shares])
        sdr._set_iio_attr("out", "voltage_filter_fir_en", False, 0)
        lost = filtered - [level_db(share) for share in shares]
    assert lost == pytest.approx(-6 - 2 * np.array([0, 0, 1.5, 6.6]), abs=0.3)


def test_its_calibration_tone_ignores_the_gain(bench):
    with pluto(bench.uri("alice")) as alice, pluto(bench.uri("bob")) as bob:
        alice.tx_hardwaregain_chan0 = -89.75
        quiet = np.abs([bob.rx() for _ in range(6)][-1]).max()
        alice.ctx.find_device("ad9361-phy").attrs["calib_mode"].value = "tx_quad"
        assert np.abs([bob.rx() for _ in range(6)]).max() > 30 * quiet
