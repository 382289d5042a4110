"""A results folder from a stranger reads and writes nothing outside itself."""

import gc
import json
import os
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import testbed
from analysis.storage.run_reader import read_run
from configs.errors import BadInput
from configs.plugins import example_of
from driving import ROOT, cipc, run
from testbed.commands.app import app

pytestmark = pytest.mark.processes

SWEEP = "sweep", "--vary=model.phi=0.1", "--set=run.slots=20", "--set=frame.n=64", "--workers=0", "--out=x"
ON_A_RUN = (
    ("report", "x"),
    ("report", "x", "x", "--out=both.html"),
    ("export", "x", "table.csv"),
    ("export", "x", "table.tex"),
    ("replay", "x"),
    ("score", "x", "x/raw/willie.sigmf-meta"),
    ("run", "--resume=x", "--set=run.slots=100"),
    ("theory", "--set=air.fading=trace", "--set=air.trace=x"),
)
ON_A_SWEEP = ("report", "x"), ("export", "x", "table.tex"), SWEEP
# These say first that the folder is in use, if they cannot tell that it is a run.
INTO_A_RUN = ("run", "--out=x", "--reuse"), ("run", "--out=x")


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """A run and a sweep, with every path that each can have."""
    base = tmp_path_factory.mktemp("folders")
    (base / "law.py").write_text(example_of("an-law"))
    (base / "note.txt").write_text("hello")
    point = "frame.n=256", "run.slots=60", "air.delay=1", "bob.an_law=law.py", "model.q=10", "model.pa_max=100"
    flags = "--send=note.txt", "--record", "--record-raw", "--report"
    run("run", *point, "model.phi=0", "model.rate=1", flags=flags, cwd=base)
    cipc(*SWEEP[:-1], "--out=sweep", cwd=base)
    for name in ("run/calibration.json", "run/.reserve", "run/.starting", "run/captures/1/run.json"):
        (base / name).parent.mkdir(parents=True, exist_ok=True)
        (base / name).touch()
    (base / "sweep" / "calibration.json").touch()
    return base


def refusal(words, caplog):
    caplog.clear()
    result = CliRunner().invoke(app, words)
    gc.unfreeze()  # The command freezes what it has imported, which here is all that the tests hold.
    assert result.exit_code == 2, (words, result.output, result.exception)
    return caplog.text


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("plant", [os.symlink, lambda _, path: os.mkfifo(path)], ids=["link", "pipe"])
@pytest.mark.parametrize(("kind", "commands"), [("run", ON_A_RUN), ("sweep", ON_A_SWEEP)], ids=["run", "sweep"])
def test_each_command_refuses_one_at_each_path(folders, tmp_path, monkeypatch, caplog, plant, kind, commands):
    monkeypatch.chdir(tmp_path)
    outside, folder = shutil.copytree(folders / kind, tmp_path / "outside"), Path(shutil.copytree(folders / kind, "x"))
    before, paths = contents(outside), sorted(folder.rglob("*"))
    wanted = ("received", "plots", "logs/alice.log", "iq/alice.sigmf-data", "laws.json", "secret.key", "plugins")
    assert {folder / name for name in (wanted if kind == "run" else ("runs", "points.jsonl"))} < set(paths)
    for path in paths:
        path.rename("aside")
        plant(outside / path.relative_to(folder), path)
        for words in commands:
            assert f"{path} is a " in refusal(words, caplog)
        for words in INTO_A_RUN:
            assert f"{path} is a " in (text := refusal(words, caplog)) or "is not empty" in text
        path.unlink()
        Path("aside").rename(path)
    assert contents(outside) == before
    assert set(os.listdir()) == {"outside", "x"}  # noqa: PTH208


@pytest.mark.parametrize("target", ["/dev/zero", "nowhere"])
@pytest.mark.parametrize("name", ["run/laws.json", "run/run.json", "sweep/sweep.json"])
def test_python_refuses_them_too(folders, tmp_path, name, target):
    kind = Path(name).parts[0]
    folder = shutil.copytree(folders / kind, tmp_path / kind)
    (tmp_path / name).unlink()
    (tmp_path / name).symlink_to(target)
    with pytest.raises(testbed.RunError, match=f"{name} is a link"):
        testbed.load(folder)


def test_a_link_as_the_folder_itself_is_fine(tmp_path):
    (tmp_path / "disk").mkdir()
    (link := tmp_path / "link").symlink_to("disk")
    assert run(link, "run.slots=20", "frame.n=64").resume("run.slots=30").summary["slots"] == 30
    cipc("export", link, tmp_path / "table.csv")
    (tmp_path / "other").mkdir()
    (tmp_path / "x").symlink_to("other")
    cipc(*SWEEP, cwd=tmp_path)


def test_a_start_that_failed_is_not_taken_up_through_a_link(tmp_path):
    (tmp_path / "x" / "logs").mkdir(parents=True)
    (tmp_path / "x" / ".starting").touch()
    (tmp_path / "x" / "logs" / "alice.log").symlink_to(tmp_path / "mine")
    assert "alice.log is a link" in run(tmp_path / "x", status=2).summary["error"]
    assert not (tmp_path / "mine").exists()


def test_a_backup_by_hard_links_is_reported_and_never_added_to(folders, tmp_path):
    original = shutil.copytree(folders / "run", tmp_path / "original")
    before, backup = contents(original), shutil.copytree(original, tmp_path / "backup", copy_function=os.link)
    cipc("report", backup)
    assert "is a hard link" in cipc("run", "--resume", backup, "--set=run.slots=100", status=2).stderr
    assert contents(original) == before


@pytest.mark.parametrize("received", ["../mine", "/etc/hostname", "received/../../mine"])
def test_a_record_cannot_name_a_received_file_outside(tmp_path, received):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "run-2", tmp_path / "run")
    record = json.loads((folder / "run.json").read_text())
    record["file"]["received"] = received
    (folder / "run.json").write_text(json.dumps(record))
    with pytest.raises(BadInput, match=r"file\.received"):
        read_run(folder)


@pytest.mark.parametrize("key", ["radio.calibration", "air.interference", "willie.detectors"])
@pytest.mark.parametrize("make", [os.mkfifo, lambda path: path.symlink_to("/dev/zero")], ids=["pipe", "device"])
def test_nor_an_endless_file_for_a_resumed_run_to_read(tmp_path, key, make):
    make(endless := tmp_path / ("endless.py" if key == "willie.detectors" else "endless.cu8"))
    done = run(tmp_path / "run", "run.slots=10", "frame.n=256")
    record, (section, name) = json.loads((done.folder / "run.json").read_text()), key.split(".")
    record["settings"][section][name] = [str(endless)] if key == "willie.detectors" else str(endless)
    if key == "radio.calibration":
        record["settings"]["radio"]["kind"], record["settings"]["bench"]["start"] = "pluto", True
        record["format"] = 3  # Its scenario then follows from these settings.
        shutil.rmtree(done.folder / "slots")
    (done.folder / "run.json").write_text(json.dumps(record))
    allowed = [f"--set={key}={endless}"] if key == "air.interference" else []
    words = "run", "--resume", done.folder, "--set=run.slots=20", *allowed
    assert "endless" in cipc(*words, status=2, timeout=100).stderr


def test_a_record_that_would_fill_the_memory_is_refused(folders, tmp_path):
    folder = shutil.copytree(folders / "run", tmp_path / "run")
    os.truncate(folder / "laws.json", 10**11)
    with pytest.raises(BadInput, match=r"laws\.json.*at most 100,000,000 bytes"):
        read_run(folder)
