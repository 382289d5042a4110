import numpy as np
import pytest

from nodes.frontend.beacon import Beacon, BeaconPayload
from nodes.phy.pulse_shaping import Modem, SymbolGrid
from nodes.phy.rng import CounterRng
from nodes.phy.sample_buffer import SampleBuffer

MODEM = Modem(4)


@pytest.mark.parametrize("offset", [0, 0.046, -0.12])
def test_a_beacon_is_found_in_time_and_frequency_even_hours_into_a_stream(offset):
    beacon, start, payload = Beacon("bob", MODEM), 36_000_000_000, BeaconPayload(123_456, 70, -300)
    stream = SampleBuffer()
    stream.forget(start - 20_000)
    stream.add(*MODEM.shape(beacon.symbols(payload), SymbolGrid(start + 4321.6, 4, 0.2 + offset)))
    stream.add(start, CounterRng("test", "noise").gaussian(np.arange(1), 10_000, 4 * 0.01)[0])
    reading = beacon.search(stream, SymbolGrid(start, 4, 0.2), 2000, stray=0.13)
    assert reading.payload == payload
    assert reading.grid.start - start == pytest.approx(4321.6, abs=5 * np.sqrt(reading.timing_variance))
    assert reading.grid.frequency == pytest.approx(0.2 + offset, abs=5 * np.sqrt(reading.frequency_variance))
    assert Beacon("alice", MODEM).search(stream, SymbolGrid(start, 4, 0.2), 2000, stray=0.13) is None
