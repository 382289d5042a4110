"""A sweep that moves an antenna holds the powers in dBm."""

import json

import pytest

from analysis.storage.sweep_store import SweepStore
from configs.loader import load
from configs.sweep_grid import SweepGrid
from driving import cipc, run, strict
from testbed.planning.summary import summarise_plan
from testbed.session.session import Options
from testbed.sweep.engines import evaluate

PLACES = "room.willie=2.7 0.3,10 10,1.5 4.8"


def in_theory(*vary, overrides=(), config="office"):
    base, grid = load(config, ("sweep.engine=theory", *overrides)).replace({"sweep.vary": vary}), SweepGrid(vary)
    rows = [evaluate(base, grid.changes(index), index, None, Options()) for index in range(len(grid))]
    assert all(row["status"] == "complete" for row in rows), rows
    return rows


def test_a_willie_beside_alice_catches_her_and_the_base_position_keeps_the_presets_point():
    near, far, same = rows = in_theory(PLACES)
    assert (near["xi"], near["covertness"]) == (pytest.approx(0.45, abs=0.005), "violated")
    assert far["covertness_xi"] > far["covertness_xi_needed"] and same["q"] == pytest.approx(4)
    planned = summarise_plan(load("office"))["powers_dbm"]
    for name in ("q", "pa_max", "pb_max"):
        assert [row[f"{name}_dbm"] for row in rows] == pytest.approx([planned[name]] * 3)


@pytest.mark.parametrize("setting", ["model.q=optimal", "model.pa_max=inf", "model.pb_max=-45 dBm"])
def test_so_it_is_for_a_designed_an_endless_or_a_given_power(setting):
    near, far, _ = in_theory(PLACES, overrides=[setting])
    assert near["xi"] < far["xi"] - 0.3
    assert (near["q_dbm"], near["pb_max_dbm"]) == (far["q_dbm"], far["pb_max_dbm"])


def test_a_power_that_is_varied_too_is_held_at_each_of_its_values():
    rows = in_theory("room.willie=2.7 0.3,10 10", "model.pb_max=40,400")
    assert [row["pb_max_dbm"] - rows[0]["pb_max_dbm"] for row in rows] == pytest.approx([0, 0, 10, 10])


def test_alice_keeps_her_limit_as_she_walks_away_and_a_fixed_power_stays_fixed():
    # Both places are as far from Willie.
    places = "room.alice=3 0,3 9.6"
    close, away = in_theory(places)
    assert away["p_c"] < close["p_c"] - 0.4
    close, away = in_theory(places, overrides=["model.scheme=fixed"])
    assert away["xi"] == pytest.approx(close["xi"], abs=1e-3)


def test_more_loss_weakens_the_signals():
    plain, lossy = in_theory("room.extra_loss_db=0,10")
    assert lossy["q_dbm"] == plain["q_dbm"] and lossy["p_c"] < plain["p_c"] - 0.4


def test_with_no_room_of_its_own_the_first_point_sets_the_powers():
    vary = "room.willie=1.5 4.8,2.7 0.3", "room.alice=3 0", "room.bob=0 0"
    first, near = in_theory(*vary, config="truncated", overrides=["model.q=12", "model.pa_max=120"])
    assert first["q"] == pytest.approx(12) and near["xi"] < 0.3


@pytest.mark.processes
def test_on_virtual_radios_they_are_those_that_a_run_of_the_base_settings_sends(tmp_path):
    quick = "radio.kind=loopback", "radio.calibration_seconds=20", "run.slots=2500"
    powers = run(tmp_path / "run", *quick, "run.slots=10", config="office").summary["physical"]["powers"]
    words = "--vary=room.willie=2.7 0.3", *(f"--set={s}" for s in quick), "--workers=0", "--json"
    summary = strict(cipc("sweep", "office", *words, "--out", tmp_path / "sweep").stdout)
    assert "held in dBm, as they are with room.willie = [1.5, 4.8]" in " ".join(summary["notes"])
    near = strict((tmp_path / "sweep" / "runs" / "00000" / "summary.json").read_text())
    for name in ("q", "pa_max", "pb_max", "pilot_power"):
        assert near["physical"]["powers"][name]["dbm"] == pytest.approx(powers[name]["dbm"], abs=1e-6)
    # Twenty seconds hold few fades, in the calibration and in the run alike.
    assert near["covertness"]["xi"] == pytest.approx(0.45, abs=0.2)
    page = (tmp_path / "sweep" / "report.html").read_text()
    assert "errors. Markers" in page and "perfect channel estimates" not in page


@pytest.mark.processes
def test_an_older_sweep_says_that_it_did_not_hold_them_and_takes_no_points_that_do(tmp_path):
    words = "sweep", "office", f"--vary={PLACES}", "--engine=theory", "--workers=0", "--out", tmp_path
    cipc(*words)
    (row := SweepStore.read(tmp_path).rows[0]).pop("covertness_xi_needed")
    (tmp_path / "points.jsonl").write_text(json.dumps(row) + "\n")
    assert "set the powers anew" in cipc("report", tmp_path).stdout
    assert "another --out" in cipc(*words, status=2).stderr
