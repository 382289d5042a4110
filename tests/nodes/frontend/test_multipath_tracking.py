import numpy as np
import pytest

from nodes.channel.rays import Scatterers
from nodes.frontend.beacon import BeaconPayload, Reading
from nodes.frontend.sync_tracker import SyncTracker
from nodes.phy.pulse_shaping import SymbolGrid

FRAMES, PERIOD = np.arange(30_000), 5664 * (1 + 2e-5)


@pytest.mark.parametrize("spread_samples", [0.03, 0.3])
def test_it_keeps_the_clock_through_five_minutes_of_multipath(spread_samples):
    scatterers = Scatterers(np.random.default_rng(0), 2)
    main, echo = (scatterers.at(index, FRAMES * 0.00944) for index in (0, 1))
    starts = FRAMES * PERIOD + np.clip(spread_samples * (echo / main).real, -3, 3)
    readings = [
        Reading(BeaconPayload(frame), SymbolGrid(start, 4, 0.25), 1e4 * gain / (1 + gain), gain)
        for frame, start, gain in zip(FRAMES.tolist(), starts.tolist(), (np.abs(main) ** 2).tolist(), strict=True)
    ]
    tracker, errors = SyncTracker(readings[0], 1416, SymbolGrid(0, 4, 0.25), 6e5, False), []
    for reading in readings:
        assert tracker.expects(reading)
        tracker.correct(reading)
        tracker.advance()
        errors.append(tracker.grid(tracker.frame + 8).start - (tracker.frame + 8) * PERIOD)
    assert np.sqrt(np.mean(np.square(errors[100:]))) < spread_samples
    # Rounding that is left to grow ends in a negative variance.
    covariance = tracker._timing.covariance
    assert np.allclose(covariance, covariance.T, rtol=1e-12, atol=0)
