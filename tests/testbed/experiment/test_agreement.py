"""Measured against theory. The presets and `--check` go through the command, and the rest run in this process."""

import pytest

from configs.laws.power import PowerRule
from driving import run
from in_process import simulate, summary_of

SHORT = "frame.n=256", "run.slots=20000"
UNEQUAL = "lambda_ab=2", "lambda_aw=0.4", "lambda_bw=0.7", "lambda_bb=1.6", "noise_a=0.5", "noise_b=0.3", "noise_w=2.5"
WARDEN_POINT = "model.q=1", "model.pb_max=10", "run.slots=6000"


@pytest.mark.processes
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
def test_other_points_agree(settings):
    assert summary_of(*settings)["verdict"] == "agrees"


@pytest.mark.processes
def test_a_pilot_too_weak_to_estimate_from_disagrees(tmp_path):
    summary = run(tmp_path, *SHORT, "bob.pilot_power=0.01", flags=["--check"], status=1).summary
    assert summary["verdict"] == "disagrees"
    assert "bob.pilot_power" in " ".join(summary["notes"])


def test_a_dead_link_disagrees_even_at_a_rate_that_the_noise_in_bobs_estimate_passes():
    summary = summary_of("frame.n=64", "run.slots=30000", "model.epsilon=0.002", "air.reciprocity=0")
    assert summary["verdict"] == "disagrees"
    assert "Under half" in summary["notes"][0]


@pytest.mark.parametrize("spoil", [lambda w: abs(w) + 0j, lambda w: 2 * w], ids=["phase", "power"])
def test_an_alice_who_inverts_wrongly_disagrees(monkeypatch, spoil):
    right = PowerRule.weights
    with monkeypatch.context() as patch:
        patch.setattr(PowerRule, "weights", lambda *arguments: spoil(right(*arguments)))
        table = simulate(*SHORT)
    summary = summary_of(*SHORT, table=table)
    assert summary["metrics"]["outage"]["verdict"] == summary["verdict"] == "disagrees"


def test_control_a_muted_alice_leaves_willie_blind():
    table = simulate(*WARDEN_POINT, "alice.muted=true")
    metrics = summary_of(*WARDEN_POINT, "alice.muted=true", table=table)["metrics"]
    assert table["sent"].any()
    assert metrics["xi"]["measured"] == pytest.approx(1, abs=0.01)
    assert metrics["outage"]["measured"] == 1


def test_control_constant_an_gives_alice_away():
    laws = "uniform", "constant"
    random, constant = (summary_of(*WARDEN_POINT, f"bob.an_law={law}")["metrics"]["xi"] for law in laws)
    assert random["measured"] == pytest.approx(0.70, abs=0.035)
    assert constant["measured"] < 0.35
    assert constant["measured"] == pytest.approx(constant["theory"], abs=0.035)
