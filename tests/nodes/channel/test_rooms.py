"""The parts of a room as measured: its spectrum, separate antennas, a trace, and others' bursts."""

import numpy as np
import pytest

from configs.building import scenario_of
from configs.laws.fading import Trace, power_correlation
from configs.laws.room_trace import RoomTrace
from configs.laws.tables import LawTables
from configs.loader import load
from configs.scenario import Bursts
from nodes.channel.bursts import BurstNoise, BurstTimes
from nodes.channel.paths import Channel

TIMES = np.arange(30_000) / 200


def gains(*settings, ends=("alice", "bob"), times=TIMES, config="lab"):
    return Channel(scenario_of(load(config, settings)).paths, "1", 0.0).power_gain(*ends, times, 0, 0)


def quantiles_hz(series):
    power = np.abs(np.fft.rfft((series - series.mean()) * np.hanning(len(series)))) ** 2
    return np.interp([0.9, 0.99], np.cumsum(power) / power.sum(), np.fft.rfftfreq(len(series), TIMES[1]))


def test_the_indoor_spectrum_has_the_long_tail_of_measured_rooms_and_stretches_with_the_carrier():
    measured = quantiles_hz(gains("radio.carrier_hz=2437e6", "radio.sample_rate_hz=1e6"))
    assert measured == pytest.approx([10, 27], rel=0.2)
    assert quantiles_hz(gains()) == pytest.approx(measured * 915 / 2437, rel=0.2)
    assert quantiles_hz(gains("room.doppler_hz=2")) == pytest.approx(2 * measured * 915 / 2437, rel=0.2)
    assert quantiles_hz(gains("room.spectrum=clarke"))[1] < 2


@pytest.mark.parametrize(("settings", "scattered"), [((), 0.737), (("room.reciprocity=0.3",), 0.3)])
def test_separate_antennas_share_only_part_of_their_fading(settings, scattered):
    forth, back = (
        gains("room.doppler_hz=4", *settings, ends=ends, config="kit") for ends in (("alice", "bob"), ("bob", "alice"))
    )
    assert np.corrcoef(forth, back)[0, 1] == pytest.approx(power_correlation(scattered, 10**1.2), abs=0.06)
    assert back.std() / back.mean() == pytest.approx(forth.std() / forth.mean(), rel=0.1)
    assert np.array_equal(gains(times=TIMES[:99]), gains(ends=("bob", "alice"), times=TIMES[:99]))


def test_a_trace_is_the_gain_at_the_centre_of_the_band_and_other_links_still_fade():
    played = (0.5, 1.0, 2.0, 0.5)
    trace = RoomTrace(Trace(played, (), (), ()), 0.25)
    scenario = scenario_of(load("lab", ("room.trace=any.csv",)).with_tables(LawTables(room_trace=trace)))
    channel, times = Channel(scenario.paths, "1", 123.0, trace, centre_hz=150e3), np.arange(8) / 4
    found = channel.power_gain("bob", "alice", times, 150e3, 0) / scenario.path("ab").gain
    assert found == pytest.approx(played * 2)
    assert len(channel.taps("alice", "bob")) == 2  # So the band still tilts.
    assert np.ptp(channel.power_gain("bob", "willie", times, 0, 0)) > 0


@pytest.mark.parametrize("share", [0.004, 0.1, 0.9])
def test_bursts_take_their_share_of_the_time_at_their_power_in_blocks_of_any_length(share):
    times, y = BurstTimes(Bursts(share, 0.02, 100), "1"), np.zeros(200_000, np.complex64)
    noise = BurstNoise(times, 1e-4, "2")
    for block in np.array_split(np.arange(len(y)), 37):
        noise.add_to(y[block[0] : block[-1] + 1], block[0] / 1e4, 1e4, 2.0)
    assert np.mean(y != 0) == pytest.approx(share, rel=0.01)
    assert np.mean(np.abs(y[y != 0]) ** 2) == pytest.approx(400, rel=0.15)
    assert times.share_of(np.arange(2000) / 100, 0.01) == pytest.approx((y != 0).reshape(2000, -1).mean(1), abs=0.011)
