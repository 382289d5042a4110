"""A stored run's warden runs, and its interference is read, only for a user who has named it."""

import json
import os
import shlex
import shutil

import pytest

from driving import cipc, run

pytestmark = pytest.mark.processes

SMALL = "frame.n=64", "run.slots=50"
WARDEN = "import pathlib, helper\npathlib.Path('ran').touch()\ndef score(view): return view.t"


@pytest.fixture
def received(tmp_path):
    """A stranger's recorded run, whose warden came inside it. Gives a way to call cipc beside it, as ourselves."""
    (theirs := tmp_path / "theirs").mkdir()
    (theirs / "a, b.py").write_text(WARDEN)
    (theirs / "helper.py").write_text("")
    stranger = os.environ | {"XDG_STATE_HOME": str(tmp_path / "their state")}
    run("run", *SMALL, "willie.detectors=a, b.py", flags=["--record"], cwd=theirs, env=stranger)
    record = shutil.move(theirs / "run", tmp_path / "run") / "run.json"
    record.write_text(record.read_text().replace(f"{theirs}/", "run/plugins/1/"))
    shutil.rmtree(theirs)

    def call(*words, status=0):
        ours = os.environ | {"XDG_STATE_HOME": str(tmp_path / "our state")}
        (tmp_path / "ran").unlink(missing_ok=True)
        return cipc(*words, "--no-report", cwd=tmp_path, env=ours, status=status).stderr, (tmp_path / "ran").exists()

    return call


@pytest.mark.parametrize("words", [("replay", "run"), ("run", "--resume=run", "--set=run.slots=60")], ids=" ".join)
def test_it_is_refused_until_the_command_names_it_as_the_refusal_says(received, words):
    refusal, ran = received(*words, status=2)
    assert not ran and "a, b.py" in refusal and "helper.py" in refusal
    remedy = shlex.split(refusal.partition("To allow it, add ")[2])
    assert received(*words, *remedy)[1]
    assert received("replay", "run")[1]


def test_code_that_this_user_has_run_is_allowed_until_it_or_a_helper_changes(received, tmp_path):
    shutil.copytree(tmp_path / "run" / "plugins" / "1", tmp_path / "mine")
    received("run", *(f"--set={s}" for s in SMALL), "--set=willie.detectors=mine/a, b.py")
    assert received("replay", "run")[1]
    for name, text in (("helper.py", "x = 1"), ("a, b.py", WARDEN + " * 2")):
        kept = (path := tmp_path / "run" / "plugins" / "1" / name).read_text()
        path.write_text(text)
        assert not received("replay", "run", status=2)[1]
        path.write_text(kept)


def test_a_replay_with_other_wardens_needs_no_trust_and_a_resumed_run_keeps_its_own(received):
    assert not received("replay", "run", "--set=willie.detectors=step")[1]
    assert "keeps its wardens" in received("run", "--resume=run", "--set=willie.detectors=step", status=2)[0]


def test_a_folder_that_poses_as_the_same_request_runs_nothing_under_reuse(received, tmp_path):
    asked = "run", *(f"--set={s}" for s in SMALL), "--set=run.slots=60", "--record", "--reuse"
    received(*asked, "--out=honest")
    record, honest = (json.loads((tmp_path / name / "run.json").read_text()) for name in ("run", "honest"))
    record["request"], record["settings"]["run"]["slots"], record["inputs"] = honest["request"], 60, {}
    (tmp_path / "run" / "run.json").write_text(json.dumps(record))
    refusal, ran = received(*asked, "--out=run", status=2)
    assert not ran and "names the warden" in refusal


def test_a_named_warden_runs_where_nothing_can_be_remembered(received, tmp_path):
    (tmp_path / "our state").touch()
    warning, ran = received("replay", "run", "--set=willie.detectors=run/plugins/1/a, b.py")
    assert ran and "name your files again" in warning


def test_a_stored_run_cannot_play_a_file_of_ours_into_its_recording(tmp_path):
    for name in ("theirs.cu8", "mine.cu8"):
        (tmp_path / name).write_bytes(bytes(range(256)) * 10)
    done = run(tmp_path / "run", *SMALL, f"air.interference={tmp_path / 'theirs.cu8'}", flags=["--record"])
    assert done.resume("run.slots=60").summary["slots"] == 60
    record = done.folder / "run.json"
    record.write_text(record.read_text().replace("theirs.cu8", "mine.cu8"))
    words = "run", "--resume", done.folder, "--set=run.slots=70", "--no-report"
    refusal = cipc(*words, status=2).stderr
    assert "mine.cu8" in refusal and len(done.table["slot"]) == 60
    assert "keeps its air.interference" in cipc(*words, "--set=air.interference=other.cu8", status=2).stderr
    cipc(*words, *shlex.split(refusal.partition("To allow it, add ")[2]))
