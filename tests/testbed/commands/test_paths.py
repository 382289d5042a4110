"""Any name that the file system allows works, in every command that takes a path."""

import os
import shutil
import tempfile
from pathlib import Path

import pyarrow.parquet
import pytest
from hypothesis import example, given, settings

import testbed
from analysis.storage.run_reader import read_table
from driving import assert_same_table, cipc, strict
from names import NAMES, WORST
from recordings import encoded

pytestmark = pytest.mark.processes

SMALL = "--set=run.slots=40", "--set=frame.n=64"


@settings(max_examples=3)
@given(NAMES)
@example("run-09:00")
@example(WORST)
def test_run_report_export_replay_and_sweep(tmp_path, name):
    home = Path(tempfile.mkdtemp(dir=tmp_path), name)
    home.mkdir()
    run, again, sweep, config, table, warden = (
        home / (name + ending) for ending in ("", "-again", "-sweep", ".toml", ".parquet", "w.py")
    )
    config.write_text("[model]\nphi = 0.2")
    warden.write_text("def score(view): return view.t")

    def call(*words):
        return cipc(*words, cwd=home, errors="surrogateescape").stdout

    def typed(path):
        return f"./{path.name}" if name[0] in "-~" else path.name

    would_be_trimmed = name[0] in ",\"'" or name[0].isspace()
    own = f"willie.detectors={f'./{warden.name}' if would_be_trimmed else typed(warden)}"
    summary = strict(
        call("run", typed(config), *SMALL, f"--set={own}", f"--out={typed(run)}", "--record", "--no-report", "--json")
    )
    assert (summary["folder"], summary["slots"], len(summary["detectors"])) == (str(run), 40, 2)
    assert "Report:" in call("report", typed(run))
    call("export", typed(run), typed(table))
    assert pyarrow.parquet.read_table(pyarrow.BufferReader(table.read_bytes())).num_rows == 40
    call("replay", typed(run), f"--out={typed(again)}", "--no-report")
    assert_same_table(read_table(again), read_table(run))
    call("sweep", typed(config), *SMALL, f"--vary={own}", f"--out={typed(sweep)}", "--workers=0")
    assert (sweep / "sweep.csv").read_text().count("complete") == 1
    assert set(home.iterdir()) == {run, again, sweep, config, table, warden}
    assert (run / "report.html").exists()


def test_the_other_commands_in_the_worst_of_folders(tmp_path):
    (home := tmp_path / WORST).mkdir()
    options = {"cwd": home, "errors": "surrogateescape", "env": os.environ | {"TMPDIR": str(home)}}
    (recording := home / f"{WORST}.cu8").write_bytes(encoded("u1"))
    assert Path(strict(cipc("radiometer", recording, "--n=100", "--json", **options).stdout)["plot"]).exists()
    cipc("keygen", f"--out={WORST}", **options)
    assert (home / WORST / "bob.key_secret").exists()

    played = f"--set=air.interference={recording.name}", "--set=air.interference_power=1e-6"
    sent = cipc("run", f"--send={recording}", *played, "--set=run.slots=100", "--no-report", "--json", **options)
    assert strict(sent.stdout)["file"]["arrived"]
    (home / "mine.py").write_text("def score(view): return view.t")
    on_dask = "sweep", *SMALL, "--vary=willie.detectors=mine.py", "--workers=1", "--out=a:b", "--json"
    assert strict(cipc(*on_dask, cwd=home).stdout)["complete"] == 1


def test_a_copy_of_a_run_opens_under_any_name_and_from_python(small_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(small_run.folder, "copy-09:00")
    assert "600 slots" in cipc("export", "copy-09:00", "slots-09:00.csv").stdout
    assert testbed.Result(Path("copy-09:00"), small_run.summary).table().num_rows == 600


def test_a_tilde_that_the_shell_left_alone_is_the_home_folder(tmp_path):
    (home := tmp_path / "home").mkdir()
    options = {"cwd": tmp_path, "env": os.environ | {"HOME": str(home), "MPLCONFIGDIR": str(tmp_path / "home")}}
    cipc("run", *SMALL, "--out=~/x", "--no-report", **options)
    cipc("run", "--resume=~/x", "--set=run.slots=50", "--no-report", **options)
    assert "50 slots" in cipc("export", "~/x", "~/x.csv", **options).stdout
    assert list(tmp_path.iterdir()) == [home]
    assert (home / "x" / "run.json").exists() and (home / "x.csv").exists()
