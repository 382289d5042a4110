"""What each release stored still opens. tests/stored holds what those releases wrote."""

import csv
import json
import shutil

import numpy as np
import pytest

from analysis.scoring.scored import Scored
from analysis.storage.run_reader import read_manifest, read_run, read_table
from analysis.storage.sweep_store import SweepStore
from configs.keying import Secrets
from configs.parsing.toml_writer import commented
from driving import ROOT, Done, cipc, patched, replay, run, strict
from nodes.phy.keystream import stream_of

STORED = ROOT / "tests" / "stored"
# The beacons of format 1 carried no tag, and its first slot came a frame sooner.
AS_IN_FORMAT_1 = """
from nodes.frontend import beacon, leader_tx
beacon.BeaconPayload.with_tag = lambda payload, tag: payload
leader_tx.NOTICE -= 1
"""
# A simulation's tag follows from the settings, of which there are now more.
WITH_ITS_TAG = """
from nodes.frontend import beacon
with_tag = beacon.BeaconPayload.with_tag
beacon.BeaconPayload.with_tag = lambda payload, tag: with_tag(payload, {})
"""


def each_stored(pattern):
    return pytest.mark.parametrize("stored", sorted(STORED.glob(pattern)), ids=lambda path: path.name)


def reported_copy(stored, tmp_path):
    folder, expected = shutil.copytree(stored, tmp_path / "run"), json.loads((stored / "expected.json").read_text())
    done = Done(folder, strict(cipc("report", folder, "--json").stdout))
    assert {name: metric["measured"] for name, metric in done.summary["metrics"].items()} == pytest.approx(expected)
    return done


def has_arrived(done):
    return (done.folder / "received" / "note.txt").read_bytes() == (done.folder / "sent" / "note.txt").read_bytes()


@pytest.mark.processes
@each_stored("run-?")
def test_a_run_of_each_format_opens_replays_and_resumes(stored, tmp_path):
    done = reported_copy(stored, tmp_path)
    folder, summary, again = done.folder, done.summary, replay(done.folder, tmp_path / "again")
    sinr, old = again.table["sinr"], "format 1" in " ".join(summary["notes"])
    assert old == (stored.name == "run-1")
    if old:  # Its meter was Q / mean|y − √Q x|², over the 32 references.
        q, gain = summary["q"], np.sqrt(again.table["q_est"]) * np.exp(1j * again.table["phase"])
        sinr = q / (again.table["residual"] * 31 / 32 + np.abs(gain - np.sqrt(q)) ** 2)
    np.testing.assert_allclose(sinr, read_table(folder)["sinr"], rtol=1e-3)
    assert (again.folder / "received" / "note.txt").read_bytes() == (stored / "sent" / "note.txt").read_bytes()

    manifest = json.loads((folder / "run.json").read_text())
    manifest["segments"][-1]["versions"]["cipc"] = "0.0.1"
    (folder / "run.json").write_text(json.dumps(manifest))
    assert done.resume(f"run.slots={summary['slots'] + 2}").table["segment"][-3:].tolist() == [0, 1, 1]


@pytest.mark.processes
@each_stored("run-?-stream*")
def test_one_behind_front_ends_also_scores_a_capture(stored, tmp_path):
    done, manifest = reported_copy(stored, tmp_path), read_manifest(stored)
    status = 1 if manifest.file else 0  # Its file has not arrived yet.
    again = replay(done.folder, tmp_path / "again", status=status)
    np.testing.assert_allclose(again.table["q_est"], done.table["q_est"], rtol=1e-3, atol=1e-3)

    # A seeded simulation sends today what it sent then, which spares us storing a capture.
    (config := tmp_path / "same.toml").write_text(commented(manifest.settings, ""))
    flags = ["--record-raw", *(["--send", stored / "sent" / "note.txt"] if manifest.file else [])]
    as_then = WITH_ITS_TAG.format(done.table["run_tag"][0]) if "run_tag" in done.table else AS_IN_FORMAT_1
    environment = patched(tmp_path / "site", "air", as_then)
    same = run(tmp_path / "same", "run.key=seed", config=config, flags=flags, status=status, env=environment)
    capture = same.folder / "raw" / "willie.sigmf-meta"
    cipc("score", done.folder, capture, "--out", tmp_path / "scored", "--no-report")
    table = read_table(tmp_path / "scored")
    hers = table["valid"] & table["sent"]
    assert table["valid"].sum() >= 10
    assert np.median(table["g_aw_est"][hers] / done.table["g_aw"][hers]) == pytest.approx(1, abs=0.25)

    resumed = done.resume("run.slots=80")
    assert resumed.summary["slots"] == 80 and not (done.folder / "secret.key").exists()
    assert not manifest.file or has_arrived(resumed)


@pytest.mark.processes
@each_stored("run-?-radio")
def test_one_that_radiates_goes_on_with_a_fresh_key_and_keeps_its_packets(stored, bench, tmp_path):
    done, uris = (
        reported_copy(stored, tmp_path),
        [f"radio.{role}.uri={bench.uri(role)}" for role in ("alice", "bob", "willie")],
    )
    journal, slots = (done.folder / "blocks.bin").read_bytes(), done.summary["slots"]
    cipc("run", "--resume", done.folder, "--transmit", "--no-report", *(f"--set={s}" for s in (*uris, "run.slots=300")))
    assert has_arrived(done) and (done.folder / "blocks.bin").read_bytes().startswith(journal)
    from_seed = 10 * stream_of(Secrets.of_seed(1).bob, "power").uniform(np.arange(300))[:, 0]
    assert np.isclose(done.table["pb"], from_seed, rtol=1e-12).tolist() == [True] * slots + [False] * (300 - slots)
    assert (done.folder / "secret.key").stat().st_mode & 0o077 == 0


@pytest.mark.processes
def test_the_command_that_made_one_of_format_2_still_reuses_it(tmp_path):
    folder = shutil.copytree(STORED / "run-2-stream", tmp_path / "run")
    point = "frame.n=256", "frame.pilot=32", "model.q=10", "model.pa_max=100", "model.pb_max=10", "model.phi=0.01"
    rest = "model.rate=1", "air.delay=1", "radio.buffer=4096", "run.slots=12"
    assert run(folder, *point, *rest, flags=["--record", "--reuse"]).summary["slots"] == 12
    folder = shutil.copytree(STORED / "run-2-stream-file", tmp_path / "with a file")
    flags = "--record", "--reuse", "--send", folder / "sent" / "note.txt"
    for key in ("auto", "seed"):
        assert run(folder, *point, *rest, f"run.key={key}", flags=flags, status=1).summary["slots"] == 12


@pytest.mark.processes
@each_stored("sweep-*")
def test_a_sweep_of_each_format_opens(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "sweep", ignore=shutil.ignore_patterns("sweep.csv"))
    assert strict(cipc("report", folder, "--json").stdout)["status"] == "complete"
    made, kept = (list(csv.DictReader((path / "sweep.csv").read_text().splitlines())) for path in (folder, stored))
    assert [{name: row[name] for name in kept[0]} for row in made] == kept


@pytest.mark.parametrize(
    ("settings", "figures", "verdict"),
    [
        ({}, {}, "met"),
        ({}, {"covertness_xi_low": 0.04, "covertness_xi_high": 0.06}, "violated"),
        ({}, {"covertness_xi_low": 0.47, "covertness_xi_high": 0.51}, "undecided"),
        ({}, {"best_test_xi": 0.0}, "undecided"),
        ({"leak": {"repeated_an": True}}, {}, "undecided"),
        ({"model": {"constraint": "literal"}}, {"covertness_xi_low": 0.04, "covertness_xi_high": 0.06}, "met"),
    ],
)
def test_a_point_of_format_2_is_held_to_todays_met(tmp_path, settings, figures, verdict):
    plan, lines = (STORED / "sweep-2" / name for name in ("sweep.json", "points.jsonl"))
    record, row = json.loads(plan.read_text()), json.loads(lines.read_text().splitlines()[1])
    for section, values in settings.items():
        record["settings"][section] |= values
    (tmp_path / plan.name).write_text(json.dumps(record))
    (tmp_path / lines.name).write_text(json.dumps(row | {"covertness": "met"} | figures) + "\n")
    assert SweepStore.read(tmp_path).rows[1]["covertness"] == verdict


def test_a_run_on_radios_from_before_the_cures_has_their_leaks_and_is_not_met():
    summary = Scored(run := read_run(STORED / "run-4-room")).summary
    assert set(run.manifest.scenario.leaks) == {"leak.image", "leak.carrier", "leak.uncovered", "leak.tilt"}
    assert "image" in summary["covertness"]["unscored"] and "memory" in summary["covertness"]["wardens"]
    assert not read_run(STORED / "run-5-room").manifest.scenario.leaks


@pytest.mark.parametrize(("fading", "verdict"), [("rayleigh", "met"), ("doppler", "undecided")])
def test_a_point_of_format_4_is_not_met_without_a_warden_who_now_applies(tmp_path, fading, verdict):
    plan, lines = (STORED / "sweep-4" / name for name in ("sweep.json", "points.jsonl"))
    record, row = json.loads(plan.read_text()), json.loads(lines.read_text().splitlines()[1])
    record["settings"]["air"]["fading"] = fading
    (tmp_path / plan.name).write_text(json.dumps(record))
    (tmp_path / lines.name).write_text(json.dumps(row | {"covertness": "met"}) + "\n")
    assert SweepStore.read(tmp_path).rows[1]["covertness"] == verdict


@pytest.mark.parametrize(
    ("name", "profile"), [("sweep-2", "default"), ("sweep-3", "default"), ("sweep-4", "realistic")]
)
def test_a_sweep_on_the_impaired_air_keeps_the_radios_that_it_had(tmp_path, name, profile):
    record = json.loads((STORED / name / "sweep.json").read_text())
    record["settings"]["air"]["delay"], record["settings"]["bench"]["profile"] = 1, "realistic"
    (tmp_path / "sweep.json").write_text(json.dumps(record))
    assert SweepStore.read(tmp_path).settings.bench.profile == profile


@pytest.mark.processes
def test_a_run_with_a_trace_bursts_and_automatic_gains_opens_and_resumes_and_its_calibration_serves(tmp_path):
    done = reported_copy(STORED / "run-5-kit", tmp_path)
    assert done.summary["interference"]["slots"] == np.count_nonzero(done.table["interfered"]) > 0
    assert done.resume("run.slots=50").summary["valid_slots"] == 50
    plan = strict(cipc("plan", "kit", "--json", f"--set=radio.calibration={STORED / 'calibration-3.json'}").stdout)
    assert plan["feasible"] and any("others on the air for 10.1%" in note for note in plan["notes"])
