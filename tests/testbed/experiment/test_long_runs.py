"""Recording, replaying and resuming."""

import resource
import shutil
import subprocess

import numpy as np
import pytest
import sigmf

from analysis.storage.run_reader import read_table
from driving import CIPC, Done, assert_same_table, cipc, replay, run, running, strict

pytestmark = pytest.mark.processes

RECORDED = "frame.n=256", "run.slots=300", "willie.antennas=2", "willie.samples_per_symbol=2", "willie.detectors=step"


@pytest.fixture(scope="module")
def recorded(shared_run):
    return shared_run("recorded-run", *RECORDED, flags=["--record"])


def test_a_replay_gives_the_same_table_and_takes_other_wardens(recorded, tmp_path):
    assert_same_table(replay(recorded.folder, tmp_path / "same").table, recorded.table)
    others = "willie.detectors=two-antenna,cyclostationary"
    assert_same_table(
        replay(recorded.folder, tmp_path / "a", others).table, run(tmp_path / "b", *RECORDED, others).table
    )
    assert "can change only" in replay(recorded.folder, tmp_path / "c", "model.q=1", status=2).summary["error"]


@pytest.mark.parametrize(("role", "length"), [("alice", 128), ("bob", 464), ("willie", 928)])
def test_the_sigmf_package_validates_and_reads_what_we_record(recorded, role, length):
    recording = sigmf.sigmffile.fromfile(str(recorded.folder / "iq" / role))
    recording.validate()
    slot = recording.get_annotations()[299]
    assert (slot["core:sample_start"], slot["core:sample_count"]) == (299 * length, length)
    samples = recording.read_samples()
    assert len(samples) == 300 * length
    if role == "willie":
        data = samples[:, 0].reshape(300, length)[:, ::2][:, 176:432]
        np.testing.assert_allclose(np.mean(np.abs(data) ** 2, axis=1), recorded.table["t"], rtol=1e-5)


def test_recording_checks_the_disk_first(tmp_path):
    assert "MB free" in run(tmp_path, "run.slots=1e9", flags=["--record"], status=2).summary["error"]
    assert not list(tmp_path.iterdir())


def test_a_killed_run_resumes_to_the_table_and_samples_of_an_unbroken_one(tmp_path):
    short = "frame.n=64", "run.batch=1", "frame.pilot=8"
    with running(tmp_path / "a", *short, "run.slots=100000", flags=["--record"]):
        assert "Another cipc" in cipc("run", "--resume", tmp_path / "a", status=2).stderr
    slots = f"run.slots={len(read_table(tmp_path / 'a')['slot']) + 500}"
    resumed = Done(tmp_path / "a", {}).resume(slots)
    unbroken = run(tmp_path / "b", *short, "run.batch=auto", slots, flags=["--record"])
    assert resumed.summary["status"] == "complete"
    assert_same_table(resumed.table, unbroken.table)
    for path in (unbroken.folder / "iq").iterdir():
        assert path.read_bytes() == (resumed.folder / "iq" / path.name).read_bytes()


def test_on_a_stream_resuming_appends_a_marked_segment_which_replays_too(tmp_path, calibrated):
    first = run(tmp_path / "run", calibrated, "run.slots=100", config="virtual-bench", flags=["--record"])
    resumed = first.resume("run.slots=200")
    assert resumed.table["segment"].tolist() == [0] * 100 + [1] * 100
    assert resumed.summary["valid_slots"] > 180
    assert "2 segments" in " ".join(resumed.summary["notes"])
    assert_same_table(replay(first.folder, tmp_path / "again").table, resumed.table)


def test_a_full_disk_ends_the_run_cleanly_with_all_that_was_stored(tmp_path):
    """On a small disk of its own where the system allows one, and otherwise under a limit on file size."""
    disk = tmp_path / "disk"
    disk.mkdir()
    command = f"'{CIPC}' run --set frame.n=16 --set run.slots=1e8 --json --out disk/run; cp -r disk/run kept"
    mount = "mount -t tmpfs -o size=12m none disk"
    if subprocess.run(["unshare", "-rm", "sh", "-c", mount], cwd=tmp_path).returncode == 0:
        prefix, command, limit = ["unshare", "-rm"], f"{mount}; {command}", None
    else:
        prefix, limit = [], lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4_300_000,) * 2)
    done = subprocess.run(
        [*prefix, "sh", "-c", command], cwd=tmp_path, capture_output=True, text=True, preexec_fn=limit
    )
    summary = strict(done.stdout)
    assert "Traceback" not in done.stderr
    assert (summary["status"], "--resume" in summary["error"]) == ("failed", True)
    assert (
        Done(tmp_path / "kept", {}).resume(f"run.slots={summary['slots'] + 10}").summary["slots"]
        == summary["slots"] + 10
    )


def test_a_damaged_recording_does_not_pass_for_a_replay(recorded, tmp_path):
    folder = shutil.copytree(recorded.folder, tmp_path / "run")
    with (folder / "iq" / "willie.sigmf-data").open("r+b") as file:
        file.write(bytes(20_000))
    assert "willie is damaged" in replay(folder, tmp_path / "again", status=1).summary["error"]


def test_resuming_refuses_a_changed_warden_and_makes_lost_parts_again(tmp_path):
    warden, folder = tmp_path / "mine.py", tmp_path / "run"
    warden.write_text(source := "def score(view): return view.t")
    done = run(folder, "frame.n=64", "run.slots=100", f"willie.detectors={warden}")
    (folder / "report.html").write_text("of 100 slots")
    table = done.resume("run.slots=200").table
    assert not (folder / "report.html").exists()
    (last := max((folder / "slots").iterdir())).write_bytes(b"")
    assert f"{last} is damaged" in cipc("run", "--resume", folder, status=2).stderr
    last.unlink()
    warden.write_text(source + " * 1000")
    assert "has changed" in cipc("run", "--resume", folder, status=2).stderr
    warden.write_text(source)
    assert_same_table(done.resume().table, table)
