"""The presets lab and kit, as a user runs them. benchmarks/lab.py has the full-length runs."""

import json

import numpy as np
import pandas as pd
import pytest

from driving import cipc, run, strict

pytestmark = pytest.mark.processes

# A faster room than the preset's goes through enough fades sooner.
QUICK = "room.doppler_hz=2", "radio.calibration_seconds=24", "room.busy_share=0.1"
LOOPBACK = "radio.kind=loopback"
PLAIN = "model.q=40", "model.target_xi=none", "willie.strongest=false"


def told(settings):
    return [f"--set={each}" for each in settings]


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    cipc("calibrate", "lab", "--out", path := tmp_path_factory.mktemp("lab") / "lab.json", *told((*QUICK, LOOPBACK)))
    return path


def on_loopback(folder, calibration, *settings, **options):
    return run(folder, *QUICK, LOOPBACK, f"radio.calibration={calibration}", *settings, config="lab", **options)


def test_kit_calibrates_on_virtual_plutos_agrees_with_theory_and_the_plan_and_carries_a_file(tmp_path):
    done = run(tmp_path / "a", *QUICK, "run.slots=5000", config="kit", flags=["--report"])
    summary, table = done.summary, done.table
    assert (summary["verdict"], summary["covertness"]["verdict"]) == ("agrees", "met")
    assert summary["valid_slots"] == 5000 and table["interfered"].mean() == pytest.approx(0.135, abs=0.01)
    assert not [note for note in summary["notes"] if "no effect" in note or "Clarke" in note]
    # Until her predictor has learnt, she takes the newest estimate, and follows only the measured share of its fading.
    trust = json.loads((done.folder / "run.json").read_text())["settings"]["alice"]["trust"]
    followed = (table["g_ab_pred"][:15] - 1) / (table["g_ab_est"][:15] - 1)
    assert 0.5 < trust < 0.9 and np.median(followed) == pytest.approx(trust, abs=1e-3)

    settings = *QUICK, f"radio.calibration={done.folder / 'calibration.json'}"
    plan = strict(cipc("plan", "kit", "--json", *told(settings)).stdout)
    for name in ("xi", "outage"):
        metric = summary["metrics"][name]
        assert abs(metric["measured"] - plan[name]) < metric["high"] - metric["low"]
    health = summary["health"]
    width = health["inverted_share_high"] - health["inverted_share_low"]
    assert abs(health["inverted_share"] - plan["inverted_share"]) < width < 0.15
    assert plan["with_circulators"]["inverted_share"] > plan["inverted_share"] + 0.03
    page = (done.folder / "report.html").read_text()
    assert all(words in page for words in ("The clean slots", "SINR, in dB"))

    (file := tmp_path / "notes.bin").write_bytes(np.random.default_rng(0).bytes(10_000))
    sent = run(tmp_path / "b", *settings, *PLAIN, "run.slots=400", config="kit", flags=["--send", file])
    assert (sent.folder / "received" / file.name).read_bytes() == file.read_bytes()


def test_theory_has_the_outage_where_it_is_near_a_half(calibration, tmp_path):
    summary = on_loopback(tmp_path / "a", calibration, *PLAIN, "model.rate=4.4", "run.slots=6000").summary
    outage = summary["metrics"]["outage"]
    assert 0.4 < outage["measured"] < 0.6 and abs(outage["measured"] - outage["theory"]) < 0.03
    assert summary["sinr"]["verdict"] == "agrees"


@pytest.mark.parametrize("part", ["signal", "residual"])
def test_a_link_that_is_secretly_2_db_worse_disagrees_though_it_has_sinr_to_spare(calibration, tmp_path, part):
    record, worse = json.loads(calibration.read_text()), 10**0.2
    if part == "signal":
        record["gain"] |= {link: record["gain"][link] * worse for link in ("ab", "aw")}
    else:
        record |= {name: record[name] / worse for name in ("floor", "phi", "cover_phi", "distortion")}
    (stale := tmp_path / "stale.json").write_text(json.dumps(record))
    summary = on_loopback(tmp_path / "a", stale, *PLAIN, "run.slots=2000").summary
    assert summary["verdict"] == "disagrees" and summary["metrics"]["outage"]["verdict"] != "disagrees"
    assert abs(summary["sinr"][f"{part}_db"]) == pytest.approx(2, abs=0.3)
    assert any(note.startswith("Bob's SINR disagrees") for note in summary["notes"])


@pytest.mark.parametrize("dbm", [-45, -39])
def test_theory_has_bobs_residual_however_hard_he_drives_his_amplifier(calibration, tmp_path, dbm):
    done = on_loopback(tmp_path / "a", calibration, *PLAIN, f"model.pb_max={dbm} dBm", "run.slots=1500")
    given = json.loads((done.folder / "run.json").read_text())["radios"]["calibrated"]
    his = pd.DataFrame(done.table).query("pa == 0 and not interfered")
    foreseen = given["noise_b"] + given["phi"] * his["pb"] * his["g_bb"]
    assert his["residual"].mean() == pytest.approx(foreseen.mean(), rel=0.015 if dbm == -45 else 0.04)


def test_bursts_that_hide_alice_by_luck_earn_her_no_verdict(calibration, tmp_path):
    busy = (
        "room.doppler_hz=6",
        "room.busy_share=0.4",
        "room.burst_db=35",
        "model.q=190",
        "model.pa_max=-42 dBm",
        "run.slots=5000",
    )
    summary = on_loopback(tmp_path / "a", calibration, *PLAIN, *busy).summary
    every, clean = (summary["interference"][slots] for slots in ("all_slots", "clean_slots"))
    assert every["xi"] > every["xi_needed"] and every["verdict"] != "violated" == clean["verdict"]
    assert summary["covertness"] == clean | {"clean_only": True}


def test_theory_allows_for_a_delay_spread_that_bob_can_hardly_bear(tmp_path):
    room = "room.doppler_hz=3", "room.delay_spread_ns=700", "radio.calibration_seconds=10", "run.slots=3000"
    summary = run(tmp_path / "a", LOOPBACK, *room, *PLAIN, "model.pa_max=400", config="office").summary
    low = summary["sinr"]["quantiles_db"]["0.1"]
    assert summary["sinr"]["residual_db"] > 2 and abs(low["measured"] - low["theory"]) < 1


def test_a_run_that_opens_in_a_fade_times_alice_as_well_as_any_other(tmp_path):
    # With run.seed=4 her first probes meet a fade, in which they seem a quarter of a sample late.
    room = LOOPBACK, "bench.seed=4"
    cipc("calibrate", "office", "--out", path := tmp_path / "office.json", *told(room))
    short = f"radio.calibration={path}", "willie.strongest=false", "run.slots=600"
    for seed in (3, 4):
        sinr = run(tmp_path / str(seed), *room, *short, f"run.seed={seed}", config="office").summary["sinr"]
        assert abs(sinr["residual_db"]) < 0.2


def test_theory_allows_for_the_phase_noise_that_limits_a_strong_link(tmp_path):
    room = "room.isolation_db=35", "room.busy_share=0", "radio.calibration_seconds=20", "run.slots=2000"
    strong = "model.q=190", "model.pa_max=-42 dBm"
    sinr = run(tmp_path / "a", LOOPBACK, *room, *PLAIN, *strong, config="lab").summary["sinr"]
    median = sinr["quantiles_db"]["0.5"]
    assert sinr["residual_db"] > 0.6 and abs(median["measured"] - median["theory"]) < sinr["residual_db"] / 2


def test_a_trace_is_played_kept_and_resumed_and_so_is_an_earlier_run(calibration, tmp_path):
    times = np.arange(700) / 100
    levels_db = 2 * np.sin(2 * np.pi * times / 0.7) + np.sin(2 * np.pi * times / 7)
    pd.DataFrame({"time_s": times, "g_ab_db": levels_db}).to_csv(trace := tmp_path / "walk.csv", index=False)
    first = on_loopback(tmp_path / "a", calibration, *PLAIN, f"room.trace={trace}", "run.slots=1200")
    played = 10 * np.log10(first.table["g_ab"])
    assert np.quantile(played - played.mean(), [0.1, 0.9]) == pytest.approx(np.quantile(levels_db, [0.1, 0.9]), abs=0.2)
    assert first.summary["health"]["inverted_share"] > 0.8 and any("trace of 7 s" in n for n in first.summary["notes"])

    second = on_loopback(tmp_path / "b", calibration, *PLAIN, f"room.trace={first.folder}", "run.slots=600")
    for link in ("g_ab", "g_aw", "g_bw"):
        assert max(np.corrcoef(second.table[link], first.table[link][k:][:600])[0, 1] for k in range(300)) > 0.98

    trace.unlink()
    assert first.resume("run.slots=1300").summary["valid_slots"] == 1300


def test_a_run_with_willie_elsewhere_measures_him_again_and_can_be_reused(calibration, tmp_path):
    settings = *PLAIN, "room.willie=2,2", "run.slots=1500"
    done = on_loopback(tmp_path / "a", calibration, *settings)
    before, after = (json.loads(path.read_text()) for path in (calibration, done.folder / "calibration.json"))
    assert after["gain"]["ab"] == before["gain"]["ab"] and after["conditions"]["room.willie"] == [2, 2]
    assert [done.table[link].mean() for link in ("g_aw", "g_bw")] == pytest.approx([1, 1], rel=0.3)
    again = on_loopback(tmp_path / "a", calibration, *settings, flags=["--reuse"])
    assert again.summary["metrics"] == done.summary["metrics"]


def test_a_capture_of_a_busy_band_is_scored_between_the_bursts(calibration, tmp_path):
    done = on_loopback(tmp_path / "a", calibration, *PLAIN, "run.slots=600", flags=["--record-raw"])
    capture = next((done.folder / "raw").glob("willie*.sigmf-data"))
    scored = strict(cipc("score", done.folder, capture, "--out", tmp_path / "b", "--json", "--no-report").stdout)
    assert scored["captures"][0]["faults"] == [] and scored["captures"][0]["noise_w"] == pytest.approx(1, rel=0.5)
    assert scored["interference"]["share"] == pytest.approx(done.summary["interference"]["share"], abs=0.01)


def test_automatic_gains_serve_a_cabled_bench_too(tmp_path):
    gains = [f"radio.{gain}_gain_db=auto" for gain in ("alice.tx", "bob.tx", "alice.rx", "bob.rx", "willie.rx")]
    summary = run(tmp_path / "a", *gains, "run.slots=200", config="virtual-bench").summary
    assert summary["valid_slots"] == 200 and summary["health"]["inverted_share"] > 0.85
