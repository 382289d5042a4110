"""The jammer as a process with a radio of its own."""

import json

import numpy as np
import pytest

from driving import assert_same_table, children, cipc, replay, run, running, strict

pytestmark = pytest.mark.processes

PLUTOS = "radio.kind=pluto", "bench.start=true"
LOUD = "model.q=4", "model.rate=0.5", "model.target_xi=none"


def assert_near_theory(summary):
    for name, metric in summary["metrics"].items():
        assert abs(metric["measured"] - metric["theory"]) <= metric["high"] - metric["low"], name


def test_it_is_a_fourth_process(tmp_path):
    with running(tmp_path, *LOUD, "run.slots=100000000", config="jammer") as process:
        assert {"alice", "bob", "willie", "jammer"} <= {name.removeprefix("cipc-") for name in children(process)}


def test_willie_and_bob_both_hear_it_and_a_replay_repeats_it(tmp_path):
    gains = "jammer.lambda_jw=2", "jammer.lambda_jb=0.5"
    done = run(tmp_path / "a", *LOUD, *gains, "run.slots=400", config="jammer", flags=["--record"])
    rows = done.table
    np.testing.assert_allclose(rows["t"], 1 + rows["pa"] + 2 * rows["jammer_power"], rtol=0.15)
    np.testing.assert_allclose(rows["residual"], 1 + 0.5 * rows["jammer_power"], rtol=0.15)
    assert not rows["pb"].any() and abs(np.corrcoef(rows["sent"], rows["jammer_power"])[0, 1]) < 0.2
    assert_same_table(replay(done.folder, tmp_path / "b").table, rows)


def test_on_four_virtual_plutos_it_agrees_with_theory_and_so_does_a_capture(tmp_path):
    settings = *PLUTOS, *LOUD, "willie.strongest=false", "run.slots=1500"
    done = run(tmp_path / "a", *settings, config="jammer", flags=["--record-raw", "--report"])
    assert len(set(json.loads((done.folder / "run.json").read_text())["radios"]["serials"].values())) == 4
    assert done.summary["valid_slots"] == 1500 and 0.5 < done.measured("xi") < 0.7
    assert_near_theory(done.summary)
    assert any("still sends a beacon" in note for note in done.summary["notes"])
    words = "score", done.folder, done.folder / "raw" / "willie.sigmf-meta", "--out", tmp_path / "b", "--json"
    assert_near_theory(strict(cipc(*words, "--no-report").stdout))


def test_a_calibration_without_it_does_not_serve(calibrated, tmp_path):
    done = cipc("run", "virtual-bench", "--out", tmp_path, "--set", calibrated, "--set=jammer.power_max=5", status=2)
    assert "a jammer" in done.stderr


def test_in_a_room_the_referee_measures_its_gains_and_the_plan_has_its_links(tmp_path):
    room = "radio.kind=loopback", "room.doppler_hz=2", "radio.calibration_seconds=24", "jammer.position=2,5"
    point = "jammer.power_max=100", "bob.an_law=none", "model.scheme=fixed", "model.q=30", "model.target_xi=none"
    summary = run(tmp_path, *room, *point, "willie.strongest=false", "run.slots=2500", config="lab").summary
    assert_near_theory(summary)
    assert summary["sinr"]["verdict"] != "disagrees" and 0.55 < summary["metrics"]["xi"]["measured"] < 0.85
    plan = strict(cipc("plan", "lab", "--json", *(f"--set={each}" for each in (*room, *point))).stdout)
    assert {"jw", "jb"} <= set(plan["link_budget"]) and plan["xi"] == pytest.approx(0.72, abs=0.05)


def test_a_file_arrives_under_it(tmp_path):
    (file := tmp_path / "notes.bin").write_bytes(np.random.default_rng(0).bytes(500))
    done = run(tmp_path / "a", "run.key=seed", "run.slots=1000", config="jammer", flags=["--send", file])
    assert (done.folder / "received" / file.name).read_bytes() == file.read_bytes()
    assert done.summary["covertness"]["verdict"] == "violated"  # Her slots are hidden, and she is not.
