"""The Pluto's driver, on radios that are as another program, or the factory, left them."""

import iio
import numpy as np
import pytest

from benches import counting, join_stream, pluto_at, virtual_bench
from configs.building import scenario_of
from configs.errors import BadInput, Failure
from configs.loader import load
from configs.names import PAPERS_NODES
from driving import cipc, run, wait_for
from nodes.radios import driver_for, libiio

pytestmark = pytest.mark.processes

TRANSMIT = ["--transmit"]


def driver_of(bench, role, *settings):
    return driver_for(scenario_of(load(bench.config, settings)).radios[role])


def test_a_busy_radio_is_found_without_costing_its_user_a_sample(bench):
    with counting(bench.uri("bob")) as jumps:
        (fault,) = driver_of(bench, "bob").examine().faults
    assert "busy" in fault and not jumps
    with counting(bench.uri("bob")) as jumps:
        join_stream(bench.uri("bob"))
    assert jumps


def test_a_run_sets_all_that_the_last_program_left_and_sends_tones_only_at_its_carrier(tmp_path, bench, calibrated):
    for role in PAPERS_NODES:
        with pluto_at(bench.uri(role)) as sdr:
            phy = sdr.ctx.find_device("ad9361-phy")
            sdr.loopback, sdr.rx_dec8_filter_en, sdr.tx_int8_filter_en = 2, True, True
            sdr.dds_single_tone(1_000_000, 0.5)
            phy.debug_attrs["bist_tone"].value, phy.debug_attrs["bist_prbs"].value = "2 0 0 0", "1"
            phy.attrs["ensm_mode"].value = "alert"
            phy.find_channel("altvoltage0", True).attrs["powerdown"].value = "1"
            for device in (sdr._rxadc, sdr._txdac):
                device.set_kernel_buffers_count(1)
    summary = run(tmp_path / "run", calibrated, "run.slots=100", config=bench.config, flags=TRANSMIT).summary
    assert summary["valid_slots"] == 100 and summary["health"]["inverted_share"] > 0.85
    assert [bench.calibration_tones(role) for role in PAPERS_NODES] == ["915000000", "915000000", "none"]
    assert bench.radiated("willie") == 0
    with pluto_at(bench.uri("bob")) as sdr:
        assert sdr.ctx.find_device("ad9361-phy").attrs["calib_mode"].value == "auto"


def test_the_bench_awaits_a_radio_only_while_its_driver_is_connected(bench):
    with pluto_at(bench.uri("willie")) as sdr:
        awaited = sdr.ctx.find_device("ad9361-phy").debug_attrs["awaited"]
        (driver := driver_of(bench, "willie")).configure()
        assert awaited.value == "1"
        driver.close()
        wait_for(lambda: awaited.value == "0", 10)


def test_it_leaves_four_buffers_to_fill_whatever_the_count_was(bench):
    with pluto_at(bench.uri("bob")) as sdr:
        sdr._txdac.set_kernel_buffers_count(1)
    (driver := driver_of(bench, "bob")).configure()
    tone = bench.radiated("bob")
    try:
        for block in range(4):
            driver.write(np.full(driver.radio.buffer, 0.1, np.complex64), block * driver.radio.buffer)
        assert bench.radiated("bob") - tone < 1e-3  # No time had to pass for them to fit.
    finally:
        driver.close()


def test_clones_with_no_serial_are_told_apart_by_address(tmp_path):
    with virtual_bench(tmp_path, "bench.clones=true") as bench:
        assert cipc("doctor", bench.config).stdout.count("no serial number") == 3
        twice = f"--set=radio.willie.uri={bench.uri('bob')}"
        assert "bob and willie are the same radio" in " ".join(
            cipc("doctor", bench.config, twice, status=1).stdout.split()
        )


def test_over_usb_a_broken_context_is_let_go_before_another_silences_the_radio(bench, monkeypatch):
    (driver := driver_of(bench, "bob")).configure()
    driver.read()
    bench.inject("bob", "usb", "link")
    with pytest.raises(OSError, match="busy"):
        iio.Context(bench.uri("bob"))
    broken, silence = driver._context, libiio.silence

    def unless_broken(context):
        if context is broken:
            raise BrokenPipeError
        silence(context)

    monkeypatch.setattr(libiio, "silence", unless_broken)
    driver.close()
    phy = (context := libiio.connect(driver.radio)).find_device("ad9361-phy")
    assert context and phy.find_channel("altvoltage1", True).attrs["powerdown"].value == "1"


def test_closing_fails_each_time_for_as_long_as_the_radio_cannot_be_silenced(bench):
    (driver := driver_of(bench, "bob")).configure()
    bench.inject("bob", "vanish")
    for _ in range(2):  # The exit status of the radio's process, and so the warning, rests on the last.
        with pytest.raises(Failure, match="bob's radio"):
            driver.close()


def test_doctor_refuses_a_rate_that_usb_cannot_carry(bench):
    fast = "--set=radio.sample_rate_hz=4e6", "--set=radio.realtime=true"
    assert "at most 2.6 MS/s" in cipc("doctor", bench.config, *fast, status=1).stdout


@pytest.mark.parametrize("action", ["configure", "silence"])
def test_a_radio_that_was_left_asleep_with_its_tones_set_ends_silent(bench, action):
    with pluto_at(bench.uri("bob")) as sdr:
        sdr.dds_single_tone(1_000_000, 0.5)
        sdr.ctx.find_device("ad9361-phy").attrs["ensm_mode"].value = "sleep"
    driver = driver_of(bench, "bob")
    assert not driver.examine().left_on
    getattr(driver, action)()
    driver.close()
    with pluto_at(bench.uri("bob")) as sdr:
        assert bench.is_off("bob") and not any(map(float, sdr.dds_scales))


def test_a_signal_past_the_flat_part_of_the_filter_is_refused():
    wide = "radio.sample_rate_hz=2e6", "radio.offset_hz=590e3"
    with pytest.raises(BadInput, match=r"flat only to 0\.45 .* radio.offset_hz to 571 kHz"):
        load("virtual-bench", wide)
    load("virtual-bench", (*wide, "radio.offset_hz=571e3"))
