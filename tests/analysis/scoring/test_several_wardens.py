"""Several wardens, each a process of his own."""

import shutil

import numpy as np
import pytest

from analysis.theory.bounds import best_placed_error
from analysis.theory.select import xi_best
from configs.building import scenario_of
from driving import assert_same_table, cipc, replay, run
from in_process import settings_of, table_of

pytestmark = pytest.mark.processes

POINT = "model.q=1", "model.rate=0.1", "frame.n=256"
NAMES = ["willie", "willie2", "willie3"]


@pytest.fixture(scope="module")
def three(shared_run):
    settings = *POINT, "willie.count=3", "run.slots=4000"
    return shared_run("three-wardens", *settings, config="full-duplex", flags=["--record"])


def test_each_hears_his_own_gains_and_moves_nobody_elses(three):
    rows = three.table
    for prefix, end in (("", "w"), ("willie2_", "w2"), ("willie3_", "w3")):
        heard = 1 + rows["pa"] * rows[f"g_a{end}"] + rows["pb"] * rows[f"g_b{end}"]
        assert np.std(rows[f"{prefix}t"] / heard) == pytest.approx(256**-0.5, rel=0.1)
    assert abs(np.corrcoef(rows["g_aw"], rows["g_aw2"])[0, 1]) < 4 / 4000**0.5
    alone = table_of(settings_of(*POINT, "run.slots=4000", config="full-duplex"))
    assert np.array_equal(rows["g_aw"], alone["g_aw"]) and np.array_equal(rows["t"], alone["t"])


def test_each_alone_agrees_with_theory_and_together_they_null_bob(three):
    summary = three.summary
    assert list(summary["wardens"]) == NAMES
    for each in summary["wardens"].values():
        xi = each["metrics"]["xi"]
        assert abs(xi["measured"] - xi["theory"]) < xi["high"] - xi["low"] and each["covertness"]["xi"] > 0.7
    assert len({each["metrics"]["xi"]["measured"] for each in summary["wardens"].values()}) == 3
    best = summary["covertness"]
    assert best["verdict"] == "violated" and best["warden"].startswith("joint") and best["xi"] < 0.1
    page = (three.folder / "report.html").read_text()
    assert all(name in page for name in (*NAMES, "joint-nulling"))


def test_the_best_placed_of_three_errs_as_the_integral_says(three):
    assert best_placed_error(settings_of(*POINT, "willie.count=3", config="full-duplex")) == pytest.approx(
        0.50377, abs=1e-3
    )
    found = three.summary["best_placed"]
    assert abs(found["measured"] - found["theory"]) < found["high"] - found["low"] < 0.08


def test_colluders_find_no_alice_who_is_silent(tmp_path):
    best = run(tmp_path, *POINT, "willie.count=2", "alice.muted=true", "run.slots=2000", config="full-duplex")
    assert best.summary["covertness"]["xi_high"] > 0.97


@pytest.mark.parametrize("medium", [(), ("air.carrier_offset_hz=300",)], ids=["slots", "stream"])
def test_with_still_gains_they_form_one_beam(medium, tmp_path):
    point = "model.q=0.04", "model.rate=0.01", "frame.n=256", "willie.count=3", "willie.strongest=false"
    beam = run(tmp_path, *point, *medium, "run.slots=2000", config="square-root").summary["detectors"]["joint-beam"]
    coherent = xi_best(settings_of(*point, "model.q=0.12", config="square-root"), 256)
    assert abs(beam["xi"] - coherent) < beam["high"] - beam["low"] < 0.12


def test_on_the_ideal_loopback_they_do_not_lengthen_a_slot():
    one, eight = (scenario_of(settings_of(f"willie.count={count}")).frame_seconds for count in (1, 8))
    assert one == eight


def test_a_replay_and_a_resumed_run_keep_them_all(three, tmp_path):
    assert_same_table(replay(three.folder, tmp_path / "again").table, three.table)
    short = run(tmp_path / "short", *POINT, "willie.count=3", "run.slots=100", config="full-duplex")
    longer = short.resume("run.slots=300").table
    assert_same_table(longer, {name: column[:300] for name, column in three.table.items()})
    cipc("export", shutil.copytree(short.folder, tmp_path / "copy"), tmp_path / "slots.csv")
    assert "willie3_t" in (tmp_path / "slots.csv").read_text().partition("\n")[0]


def test_in_a_room_each_has_a_radio_and_his_own_theory(tmp_path):
    room = "radio.kind=loopback", "room.doppler_hz=2", "radio.calibration_seconds=24", "room.willie=[[1,3.9],[3,1]]"
    point = "model.q=40", "model.target_xi=none", "willie.strongest=false", "run.slots=3000"
    summary = run(tmp_path, *room, *point, config="lab").summary
    far, near = summary["wardens"].values()
    # Each radio has a noise of its own, so only the ratio of his two gains follows from his place.
    ratios = [each["lambda_aw"] / each["lambda_bw"] for each in (near, far)]
    assert near["position"] == [3, 1] and ratios[0] / ratios[1] == pytest.approx(10 / 2, rel=0.4)
    assert near["metrics"]["xi"]["high"] < far["metrics"]["xi"]["low"]
    for xi in (far["metrics"]["xi"], near["metrics"]["xi"]):
        assert abs(xi["measured"] - xi["theory"]) < xi["high"] - xi["low"]
    assert summary["covertness"]["verdict"] == "violated" and summary["covertness"]["xi"] < 0.1
