import pytest

from analysis.scoring.physical import physical
from direct_room import office

ONE_BIT = {"measured": 1.0, "low": 0.9, "high": 1.1}


def test_bits_a_second_count_the_time_of_beacons_silence_and_lost_slots():
    found = physical(office(), None, 1000, 800, ONE_BIT, ONE_BIT)
    assert found["air_seconds"] == pytest.approx(1000 * 1416 / 150e3)
    assert found["goodput_bits_per_second"]["measured"] * found["air_seconds"] == pytest.approx(800 * 1024)
    assert found["bits_per_second"]["measured"] * found["air_seconds"] == pytest.approx(400 * 1024)
