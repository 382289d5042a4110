"""Measurements on virtual Plutos, through the real pyadi-iio and libiio."""

import json

import numpy as np
import pytest

from driving import cipc, run
from pins import assert_as_pinned

pytestmark = pytest.mark.processes


def landed_share(done):
    table = done.table
    return np.mean(np.abs(10 * np.log10(table["q_est"][table["valid"] & table["sent"]] / done.summary["q"])) < 1)


def test_the_preset_agrees_with_theory(bench_run):
    summary, table = bench_run.summary, bench_run.table
    assert (summary["verdict"], summary["slots"]) == ("agrees", 5000)
    assert_as_pinned("virtual Plutos on cables", summary)
    # This point's left side is 0.13 in theory, and epsilon is at its default of 0.1.
    assert summary["covertness"]["verdict"] == "violated"
    phi, depth, gain = (summary["sources"][name] for name in ("phi", "cancellation_db", "lambda_ab"))
    assert (phi["asked"], phi["measured"], phi["emulated"]) == pytest.approx((0.1, 0.001, 0.099), rel=0.1)
    assert (depth["measured"], depth["emulated"], depth["used"]) == pytest.approx((30, -20, 10), abs=0.5)
    assert (gain["measured"], gain["emulated"]) == (None, 1)
    assert summary["valid_slots"] >= 0.95 * summary["slots"]
    assert landed_share(bench_run) >= 0.9
    assert np.abs(table["lag"][table["valid"] & table["sent"]]).max() <= 4
    for name in ("xi", "outage"):
        assert bench_run.measured(name) == pytest.approx(summary["metrics"][name]["theory"], abs=0.05)
    page = (bench_run.folder / "report.html").read_text()
    for words in (
        "virtual Plutos",
        "emulated",
        "Invalid slots",
        "clipped",
        "Sync error",
        "Cancellation depth",
        "openly",
        "<b>violated, for the emulated model</b>",
    ):
        assert words in page


def test_with_calibration_off_alice_misses_q(tmp_path):
    done = run(tmp_path, "radio.calibration=off", "run.slots=300", config="virtual-bench")
    assert landed_share(done) < 0.9
    assert "Calibration is off" in " ".join(done.summary["notes"])


def test_linear_leakage_40_db_up_is_cancelled_to_within_1_db_of_the_noise(tmp_path):
    path = tmp_path / "calibration.json"
    cipc("calibrate", "virtual-bench", "--set=bench.phi=0", "--out", path)
    point = "model.phi=0", "model.pb_max=1000", "bob.an_law=constant", "air.fading=static", "run.slots=200"
    done = run(tmp_path / "run", "bench.phi=0", f"radio.calibration={path}", *point, config="virtual-bench")
    table = done.table
    hers = table["valid"] & table["sent"]
    assert 10 * np.log10(table["leak"][hers].mean() / 0.1) == pytest.approx(40, abs=0.2)
    assert 10 * np.log10(np.mean(table["residual"][hers]) / 0.1) == pytest.approx(0, abs=1)


def test_a_still_room_is_compared_with_its_calibrated_gains(tmp_path, calibrated):
    done = run(tmp_path, calibrated, "radio.fading=none", "run.slots=1200", "run.margin=0.1", config="virtual-bench")
    assert done.summary["theory_basis"].startswith("the gains of a still room") and done.summary["verdict"] == "agrees"
    given = json.loads((tmp_path / "run.json").read_text())["radios"]["calibrated"]
    assert given["phi"] == pytest.approx(0.001, rel=0.1)
    assert "g_ab" not in done.table


@pytest.mark.parametrize(
    ("setting", "message"),
    [("model.pb_max_db=55", "does not fit the radios' dynamic range"), ("radio.bob.rx_gain_db=40", "Calibrate again")],
)
def test_a_point_that_the_calibration_cannot_serve_is_refused(tmp_path, calibrated, setting, message):
    assert message in run(tmp_path, calibrated, setting, config="virtual-bench", status=2).summary["error"]
    assert not list(tmp_path.iterdir())


def test_the_realistic_profile_calibrates_and_agrees(tmp_path):
    settings = "bench.profile=realistic", "bob.canceller=nonlinear", "run.slots=1500", "run.margin=0.1"
    summary = run(tmp_path, *settings, config="virtual-bench", flags=["--check", "--report"]).summary
    assert summary["valid_slots"] == 1500
    assert 40 < summary["sources"]["cancellation_db"]["measured"] < 50
    assert [stage["limit"] for stage in summary["cancellation"].values()] == ["emulation"] * 2
    assert "What limits it" in (tmp_path / "report.html").read_text()
