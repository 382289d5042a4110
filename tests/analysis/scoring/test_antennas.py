"""Several antennas at Willie, and at Bob."""

import numpy as np
import pytest

from analysis.theory.bounds import array_error
from analysis.theory.select import xi_best
from in_process import settings_of, summary_of, table_of

POINT = "model.scheme=fixed", "model.q=1", "model.rate=0.1", "frame.n=1024", "willie.antennas=2"


@pytest.mark.parametrize(
    ("antennas", "covariance", "classifiers", "bound"),
    [(1, "white", 0.09, 0), (2, "white", 0.49, 0.4), (2, "random", 0.78, 0.71), (4, "random", 0.91, 0.86)],
)
def test_willie_does_as_well_as_a_classifier_of_the_covariance(antennas, covariance, classifiers, bound):
    found = summary_of(*POINT, f"bob.antennas={antennas}", f"bob.covariance={covariance}", "run.slots=8000")
    best = found["covertness"]
    assert bound < best["xi_high"] and best["xi_low"] < classifiers + 0.01 and best["xi_high"] - best["xi_low"] < 0.1
    assert found["detectors"]["radiometer"]["xi"] > 0.93 and found["verdict"] != "disagrees"


@pytest.mark.parametrize("antennas", [2, 4])
def test_the_bound_is_the_mean_of_its_formula(antennas):
    rng = np.random.default_rng(0)
    a, b = (rng.normal(0, 0.5**0.5, (200_000, 2, 2 * k)).view(complex) for k in (1, antennas))
    c = 50 / (2 * antennas)
    drawn = np.exp(-(a.conj().swapaxes(1, 2) @ np.linalg.solve(c * b @ b.conj().swapaxes(1, 2), a)).real)
    assert array_error(settings_of(*POINT, f"bob.antennas={antennas}")) == pytest.approx(drawn.mean(), abs=0.003)


def test_a_random_covariance_has_the_mean_power_of_uniform_an():
    pb = table_of(settings_of(*POINT, "frame.n=64", "bob.antennas=4", "run.slots=4000"))["pb"]
    assert pb.mean() == pytest.approx(50, abs=4 * pb.std() / len(pb) ** 0.5)


def test_one_antenna_more_than_bobs_streams_defeats_it():
    point = *POINT, "frame.n=256", "bob.antennas=4", "bob.streams=2", "willie.antennas=3", "run.slots=1500"
    assert summary_of(*point)["detectors"]["array-blind"]["xi"] < 0.3


def test_a_second_antenna_nulls_a_jammer_who_sends_no_pilot():
    point = "model.q=1", "model.rate=0.1", "air.fading=rayleigh", "frame.n=256", "run.slots=1500"
    one, two = (summary_of(*point, f"willie.antennas={k}", config="jammer")["covertness"]["xi"] for k in (1, 2))
    assert one > 0.7 and two < 0.3


@pytest.mark.parametrize("preset", ["square-root", "noise-uncertainty"])
def test_where_her_direction_lasts_his_antennas_add_up_coherently(preset):
    point = "model.q=0.01", "model.rate=0.01", "frame.n=256", "willie.antennas=8", "run.slots=4000"
    found = summary_of(*point, config=preset)
    beam, coherent = found["detectors"]["beam"], xi_best(settings_of(*point, "model.q=0.08", config="square-root"), 256)
    assert abs(beam["xi"] - coherent) < beam["high"] - beam["low"] < 0.08
    assert found["covertness"]["verdict"] == "violated" and found["detectors"]["array-blind"]["xi"] > coherent + 0.15


def test_the_beam_nulls_a_jammer_and_finds_no_alice_who_is_silent():
    point = "model.q=0.01", "model.rate=0.01", "frame.n=256", "willie.antennas=8", "run.slots=3000"
    found, silent = (summary_of(*point, f"alice.muted={muted}", config="jammer") for muted in ("false", "true"))
    assert found["detectors"]["beam"]["xi"] < found["detectors"]["array-blind"]["xi"] - 0.1
    assert silent["detectors"]["beam"]["high"] > 0.98 and any("one draw" in note for note in found["notes"])


def test_batches_change_no_beam():
    point = "model.q=0.05", "model.rate=0.01", "frame.n=64", "willie.antennas=3", "run.slots=100"
    one, other = (table_of(settings_of(*point, f"run.batch={k}", config="jammer"))["warden_beam"] for k in (7, 64))
    np.testing.assert_allclose(one, other, atol=1e-9)
