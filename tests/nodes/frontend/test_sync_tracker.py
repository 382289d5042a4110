import numpy as np
import pytest

from nodes.frontend.beacon import BeaconPayload, Reading
from nodes.frontend.sync_tracker import SyncTracker
from nodes.phy.pulse_shaping import SymbolGrid

SYMBOLS, NOMINAL, SNR = 2500, SymbolGrid(0.0, 4, 0.2), 100.0
PERIOD, FREQUENCY = 4 * SYMBOLS * (1 + 40e-6), 0.213


def reading(frame, rng, late=0.0):
    exact = Reading(BeaconPayload(frame), NOMINAL, SNR)
    start = 500 + frame * PERIOD + late + rng.normal(0, np.sqrt(exact.timing_variance))
    frequency = FREQUENCY + rng.normal(0, np.sqrt(exact.frequency_variance))
    return Reading(exact.payload, SymbolGrid(start, 4, frequency), SNR)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def locked(rng):
    tracker = SyncTracker(reading(0, rng), SYMBOLS, NOMINAL, 1e6, own=False)
    for frame in range(200):
        beacon = reading(frame, rng)
        assert tracker.expects(beacon)
        tracker.correct(beacon)
        tracker.advance()
    return tracker


def test_it_learns_the_clock_and_the_carrier_and_coasts_through_a_fade(locked, rng):
    one = reading(250, rng)
    assert locked.grid().frequency == pytest.approx(FREQUENCY, abs=np.sqrt(one.frequency_variance))
    for _ in range(50):
        locked.advance()
    assert locked.grid().start == pytest.approx(500 + 250 * PERIOD, abs=0.05)  # The clock alone has moved it by 20.
    assert locked.expects(one)


def test_lost_samples_are_noticed_and_a_jump_keeps_the_clock(locked, rng):
    early = reading(200, rng, late=-37)
    assert not locked.expects(early)
    locked.jump(early)
    assert locked.error(reading(220, rng, late=-37)) == pytest.approx(0, abs=0.1)


def test_bob_takes_his_own_clock_and_carrier_as_given(rng):
    tracker = SyncTracker(reading(0, rng), SYMBOLS, NOMINAL, 1e6, own=True)
    tracker.advance()
    tracker.correct(reading(1, rng))
    assert (tracker.grid().step, tracker.grid().frequency) == (4, 0.2)


@pytest.mark.parametrize("ppm_per_s", [0.05, -0.5])
def test_it_foretells_a_drifting_clock_and_carrier_a_lead_ahead(rng, ppm_per_s):
    def drift(frame):
        """Samples late, and cycles a sample, at 2.4 GHz."""
        seconds = frame * PERIOD / 1e6
        return ppm_per_s * seconds**2 / 2, ppm_per_s * 2400 * seconds / 1e6

    tracker = SyncTracker(reading(0, rng), SYMBOLS, NOMINAL, 1e6, own=False)
    for frame in range(600):
        late, shift = drift(frame)
        beacon = reading(frame, rng, late)
        tracker.correct(beacon._replace(grid=beacon.grid._replace(frequency=beacon.grid.frequency + shift)))
        tracker.advance()
    grid, (late, shift) = tracker.grid(640), drift(640)
    assert grid.start == pytest.approx(500 + 640 * PERIOD + late, abs=0.05)
    assert 1e6 * (grid.frequency - FREQUENCY) == pytest.approx(1e6 * shift, abs=4)  # It moves 48 Hz or more meanwhile.
    assert 1e12 * grid.chirp == pytest.approx(ppm_per_s * 2400, abs=5)
