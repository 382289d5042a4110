"""Measured against theory, through the command, with every process real."""

import pytest

from driving import patched, run

pytestmark = pytest.mark.processes

SHORT = "frame.n=256", "run.slots=20000"
UNEQUAL = "lambda_ab=2", "lambda_aw=0.4", "lambda_bw=0.7", "lambda_bb=1.6", "noise_a=0.5", "noise_b=0.3", "noise_w=2.5"
WARDEN_POINT = "model.q=1", "model.pb_max=10", "run.slots=6000"


@pytest.mark.parametrize("preset", ["truncated", "conventional"])
def test_a_preset_agrees(tmp_path, preset):
    summary = run(tmp_path, config=preset, flags=["--check"]).summary
    assert (summary["status"], summary["verdict"], summary["valid_slots"]) == ("complete", "agrees", 80_000)
    # The conventional design sits on its constraint, as n → ∞.
    assert summary["covertness"]["verdict"] in (("met",) if preset == "truncated" else ("met", "undecided"))
    assert summary["notes"] == []


@pytest.mark.parametrize(
    "settings",
    [
        ("frame.n=256", "model.transmit_probability=0.3", *(f"model.{s}" for s in UNEQUAL)),
        ("frame.n=64", "model.phi=0", "model.q=1", "model.noise_b=1", "model.rate=0.95"),
        ("frame.n=64",),
        ("frame.n=64", "willie.tau=60", "air.g_bw=0.8"),
        ("frame.n=16384", "run.slots=36000", "model.q=1", "model.pb_max=1", "model.rate=2"),
    ],
    ids=["unequal", "phi=0", "n=64", "fixed threshold", "n=16384"],
)
def test_other_points_agree(tmp_path, settings):
    assert run(tmp_path, *settings, flags=["--check"]).summary["verdict"] == "agrees"


def test_a_pilot_too_weak_to_estimate_from_disagrees(tmp_path):
    summary = run(tmp_path, *SHORT, "bob.pilot_power=0.01", flags=["--check"], status=1).summary
    assert summary["verdict"] == "disagrees"
    assert "bob.pilot_power" in " ".join(summary["notes"])


def test_a_dead_link_disagrees_even_at_a_rate_that_the_noise_in_bobs_estimate_passes(tmp_path):
    summary = run(tmp_path, "frame.n=64", "run.slots=30000", "model.epsilon=0.002", "air.reciprocity=0").summary
    assert summary["verdict"] == "disagrees"
    assert "Under half" in summary["notes"][0]


@pytest.mark.parametrize("wrong", ["abs(right(*a)) + 0j", "right(*a) * 2"], ids=["phase", "power"])
def test_an_alice_who_inverts_wrongly_disagrees(tmp_path, wrong):
    code = f"from configs.laws.power import PowerRule as R; right = R.weights; R.weights = lambda *a: {wrong}"
    done = run(tmp_path / "run", *SHORT, flags=["--check"], status=1, env=patched(tmp_path / "site", "alice", code))
    assert done.summary["metrics"]["outage"]["verdict"] == done.summary["verdict"] == "disagrees"


def test_control_a_muted_alice_leaves_willie_blind(tmp_path):
    done = run(tmp_path, *WARDEN_POINT, "alice.muted=true")
    assert done.table["sent"].any()
    assert done.measured("xi") == pytest.approx(1, abs=0.01)
    assert done.measured("outage") == 1


def test_control_constant_an_gives_alice_away(tmp_path):
    random, constant = (run(tmp_path / law, *WARDEN_POINT, f"bob.an_law={law}") for law in ("uniform", "constant"))
    assert random.measured("xi") == pytest.approx(0.70, abs=0.035)
    assert constant.measured("xi") < 0.35
    assert constant.measured("xi") == pytest.approx(constant.summary["metrics"]["xi"]["theory"], abs=0.035)
