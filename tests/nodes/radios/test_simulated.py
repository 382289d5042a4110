"""A simulated radio keeps time, as a real one with timestamps does."""

import numpy as np
import pytest

from configs.building import scenario_of
from in_process import seeded, settings_of, simulate
from nodes.radios.simulated import SimulatedRadio, SimulatedRadios
from nodes.rf.transceiver import PIPELINE
from testbed.supervision.media_plan import air_spec

PULSE = np.array([100], np.complex64)


@pytest.fixture
def radios():
    settings = settings_of("radio.fading=none", "model.phi=0", "air.clock_offset_ppm=100")
    scenario = scenario_of(settings)
    made = SimulatedRadios(air_spec(settings, scenario.simulation, seeded(settings)), scenario.radios, 0).radios
    for radio in made.values():
        radio.configure()
    return made


def test_samples_go_out_at_the_time_that_they_are_written_for(radios):
    radios["bob"].write(PULSE, 50_000)
    blocks = [radios["bob"].read() for _ in range(3)]
    assert [at + int(np.argmax(np.abs(y))) for at, y in blocks if np.abs(y).max() > 50] == [50_000 + PIPELINE]
    assert not radios["bob"].status().overflow


def test_each_radio_counts_time_by_its_own_clock(radios):
    for _ in range(30):
        ends = [at + len(y) for at, y in (radio.read() for radio in radios.values())]
    assert np.diff(ends) == pytest.approx([-1e-4 * ends[1]] * 2, abs=1)


def test_a_late_write_is_flagged_and_not_sent(radios):
    (bob := radios["bob"]).write(np.zeros(200_000, np.complex64), 0)
    bob.read()
    assert not bob.status().underflow
    bob.write(PULSE, 10)
    assert np.abs(bob.read()[1]).max() < 50
    assert bob.status().underflow and not bob.status().underflow


def test_a_gap_in_the_times_is_counted_as_a_loss_and_costs_only_the_slots_around_it(monkeypatch):
    read = SimulatedRadio.read

    def with_a_gap(radio):
        at, samples = read(radio)
        lost = 5000 * (radio.radio.name == "willie" and 1e6 < at < 1e6 + len(samples))
        return at + lost, samples[lost:]

    monkeypatch.setattr(SimulatedRadio, "read", with_a_gap)
    table = simulate("frame.n=1024", "air.delay=1", "run.slots=150")
    assert table["overflows_willie"].sum() == 1 and 0 < np.count_nonzero(~table["valid"]) < 40
    expected = 1 + table["pa"] * table["g_aw"] + table["pb"] * table["g_bw"]
    np.testing.assert_allclose(table["t"][table["valid"]], expected[table["valid"]], rtol=0.15)
