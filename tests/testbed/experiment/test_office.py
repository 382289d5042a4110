"""The preset office, as a user runs it. benchmarks/office.py has the full-length runs."""

import json

import numpy as np
import pytest

from driving import cipc, run, strict
from pins import assert_as_pinned

pytestmark = pytest.mark.processes

# A faster room than the preset's goes through enough fades sooner.
QUICK = "room.doppler_hz=1.5", "radio.calibration_seconds=15"
LOOPBACK = "radio.kind=loopback"
AS_PINNED = "model.q=12", "model.pa_max=120"


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    path = tmp_path_factory.mktemp("office") / "office.json"
    cipc("calibrate", "office", "--out", path, *(f"--set={each}" for each in (*QUICK, LOOPBACK)))
    return f"radio.calibration={path}"


def db(ratio):
    return 10 * np.log10(ratio)


def hers(table):
    return {name: column[table["valid"] & (table["pa"] > 0)] for name, column in table.items()}


def test_on_the_loopback_a_run_measures_its_room_and_meets_theory_and_the_plan(calibration, tmp_path):
    settings = *QUICK, *AS_PINNED, LOOPBACK, calibration, "run.slots=5000"
    done = run(tmp_path / "a", *settings, config="office", flags=["--report"])
    summary, table, rows = done.summary, done.table, hers(done.table)
    assert_as_pinned("room on the loopback", summary)
    assert summary["health"]["invalid_slots"] == 0 and summary["health"]["pilot_age_ms"] < 100
    assert np.mean(np.abs(db(rows["pa"] * rows["g_ab"] / summary["q"])) <= 1) > 0.7
    assert np.median(np.abs(db(rows["g_aw_est"] / rows["g_aw"]))) < 0.3
    for link in ("ab", "aw", "bw"):
        found = summary["room"]["links"][link]
        assert found["mean_gain"]["measured"] == pytest.approx(table[f"g_{link}"].mean(), rel=0.1)
        assert found["doppler_hz"]["measured"] == pytest.approx(1.5, rel=0.2) and found["rayleigh"]
    assert summary["room"]["links"]["bb"]["k_factor"]["low"] > 300
    plan = strict(cipc("plan", "office", "--json", *(f"--set={each}" for each in settings)).stdout)
    for name in ("xi", "outage"):
        metric = summary["metrics"][name]
        assert abs(metric["measured"] - metric["theory"]) < 0.04
        assert abs(metric["measured"] - plan[name]) < metric["high"] - metric["low"]
    assert summary["physical"]["bits_per_second"]["measured"] == pytest.approx(plan["bits_per_second"], rel=0.1)
    assert summary["physical"]["powers"]["pb_max"]["dbm"] == pytest.approx(plan["powers_dbm"]["pb_max"])
    page = (done.folder / "report.html").read_text()
    assert all(words in page for words in ("virtual room", "Independent fades", "data sheet", "bit/s", "Their laws"))


def test_a_room_with_a_k_factor_of_10_is_not_rayleigh(calibration, tmp_path):
    settings = "room.doppler_hz=3", "room.k_factor=10", LOOPBACK, calibration, "run.slots=2000"
    summary = run(tmp_path / "a", *settings, config="office").summary
    for link in ("ab", "aw", "bw"):
        found = summary["room"]["links"][link]
        assert found["rayleigh"] is False and 6 < found["k_factor"]["measured"] < 16
    assert any("not Rayleigh" in note for note in summary["notes"])
    xi = summary["metrics"]["xi"]
    assert abs(xi["measured"] - xi["theory"]) < 0.04 < xi["theory"] - summary["room"]["paper"]["xi"]


def test_on_virtual_plutos_it_gives_its_pinned_metrics(tmp_path):
    # It calibrates first, as the pinned run did. With a stored calibration it would meet other fades.
    done = run(tmp_path / "a", *QUICK, *AS_PINNED, "run.slots=3000", config="office")
    assert_as_pinned("virtual Plutos in a room", done.summary)
    assert done.summary["valid_slots"] == 3000


def test_with_the_loopbacks_calibration_virtual_plutos_give_the_loopbacks_metrics(calibration, tmp_path):
    done = run(tmp_path / "a", *QUICK, *AS_PINNED, calibration, "run.slots=3000", config="office")
    assert_as_pinned("room on the loopback", done.summary)
    assert done.summary["valid_slots"] == 3000


def test_on_virtual_plutos_it_calibrates_and_a_file_crosses_the_moving_room(tmp_path):
    (file := tmp_path / "notes.bin").write_bytes(np.random.default_rng(0).bytes(20_000))
    settings = "radio.calibration_seconds=5", "run.slots=800"
    done = run(tmp_path / "a", *settings, config="office", flags=["--send", file])
    assert done.summary["medium"] == "virtual Plutos in a virtual room"
    assert (done.folder / "received" / file.name).read_bytes() == file.read_bytes()
    assert done.summary["physical"]["goodput_bits_per_second"]["measured"] > 20_000
    rows = hers(done.table)
    assert np.median(np.abs(db(rows["g_aw_est"] / rows["g_aw"]))) < 0.3
    assert np.median(np.abs(db(rows["g_bw_est"] / rows["g_bw"]))) < 0.1
    steps = json.loads((done.folder / "calibration.json").read_text())["steps"]
    assert steps[0]["name"].startswith("Other transmitters") and steps[0]["value"] < 0.1


def test_a_run_in_dbm_resumes_into_other_fades_and_replays(calibration, tmp_path):
    settings = *QUICK, LOOPBACK, calibration, "run.slots=300", "model.pb_max=-46 dBm"
    done = run(tmp_path / "a", *settings, config="office", flags=["--record"]).resume("run.slots=600")
    table = done.table
    assert done.summary["physical"]["powers"]["pb_max"]["dbm"] == pytest.approx(-46)
    assert not np.allclose(table["g_ab"][:300], table["g_ab"][300:], rtol=0.5)
    record = json.loads((path := done.folder / "run.json").read_text())
    path.write_text(json.dumps(record | {"radios": record["radios"] | {"virtual": False}}))
    assert "began on real Plutos" in cipc("run", "--resume", done.folder, "--set=run.slots=700", status=2).stderr
    replayed = strict(cipc("replay", done.folder, "--out", tmp_path / "b", "--json", "--no-report").stdout)
    for name in ("xi", "outage", "p_c"):
        assert replayed["metrics"][name]["measured"] == pytest.approx(done.measured(name), abs=0.02)
    assert replayed["room"]["links"]["aw"]["mean_gain"] == done.summary["room"]["links"]["aw"]["mean_gain"]


def test_a_sweep_gives_the_q_that_ran(tmp_path):
    settings = LOOPBACK, "radio.calibration_seconds=5", "run.slots=60"
    flags = "--vary", "model.q_dbm=-97,-94", "--workers=0", "--out", tmp_path / "s"
    cipc("sweep", "office", *flags, *(f"--set={each}" for each in settings))
    first, second = (json.loads(line)["q"] for line in (tmp_path / "s" / "points.jsonl").read_text().splitlines())
    assert db(second / first) == pytest.approx(3)


def test_a_sweep_in_a_room_gives_the_same_table_in_turn_and_on_dask(tmp_path):
    told = *QUICK, LOOPBACK, "run.slots=200", "model.q=optimal"
    for workers in (0, 1):
        words = "--vary=willie.guard=0,1", f"--workers={workers}", f"--out={tmp_path / str(workers)}"
        cipc("sweep", "office", *words, *(f"--set={each}" for each in told))
    assert (tmp_path / "0" / "sweep.csv").read_text() == (tmp_path / "1" / "sweep.csv").read_text()
    assert not (tmp_path / "1" / "runs" / "00001" / "calibration.json").exists()
