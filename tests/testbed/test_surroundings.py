"""Nothing in the user's environment, and nothing that a plug-in does beside its job, spoils a result."""

import os
import shutil
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from scipy.io import loadmat

import testbed
from analysis.storage.export import export
from configs.errors import BadInput
from configs.loader import PRESETS, load
from configs.parsing.toml_writer import commented
from driving import CIPC, ROOT, cipc, strict
from in_process import settings_of, simulate
from plugins import formula

SMALL = "--set=frame.n=64", "--set=run.slots=200"
SPOILERS = {"text.usetex": True, "pdf.use14corefonts": True, "font.family": "cursive", "savefig.bbox": "tight"}


@pytest.mark.processes
def test_a_matplotlibrc_and_a_notebooks_backend_change_no_plot(small_run, tmp_path, monkeypatch):
    folder = shutil.copytree(small_run.folder, tmp_path / "run")
    shutil.rmtree(folder / "plots")
    (tmp_path / "matplotlibrc").write_text("".join(f"{key}: {value}\n" for key, value in SPOILERS.items()))
    monkeypatch.setenv("MPLBACKEND", "not_installed_here")
    monkeypatch.chdir(tmp_path)
    cipc("report", folder)
    for plot in (small_run.folder / "plots").iterdir():
        assert (folder / "plots" / plot.name).read_bytes() == plot.read_bytes()
    with matplotlib.rc_context(SPOILERS):
        testbed.load(folder).figures()["errors"].savefig("a.pdf")
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes()


@pytest.mark.processes
def test_a_deleted_working_folder(tmp_path):
    def in_deleted_folder(*command):
        (tmp_path / "gone").mkdir()
        script = 'rmdir "$PWD" && exec "$@"'
        return subprocess.run(
            ["sh", "-c", script, "-", *command], cwd=tmp_path / "gone", capture_output=True, text=True
        )

    done = in_deleted_folder(CIPC, "run", *SMALL, "--json", f"--out={tmp_path / 'run'}")
    assert strict(done.stdout)["status"] == "complete" and (tmp_path / "run" / "report.html").exists()
    done = in_deleted_folder(CIPC, "run", *SMALL)
    assert (done.returncode, done.stderr) == (
        1,
        "error: The working folder has been deleted. Change to one that exists.\n",
    )
    done = in_deleted_folder(sys.executable, "-c", f"import testbed; print(testbed.load('{tmp_path}/run')['slots'])")
    assert done.stdout == "200\n", done.stderr


@pytest.mark.processes
def test_a_plugin_that_changes_folder_and_prints_by_every_means(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "level.txt").write_text("0.5")
    (tmp_path / "rule.py").write_text(
        "import atexit, os, sys\n"
        "os.chdir('data')\n"
        "os.system('echo one'); sys.__stdout__.write('two'); atexit.register(print, 'three')\n"
        "def power(g_ab, settings):\n"
        "    return 0 * g_ab + float(open('level.txt').read())\n"
    )
    done = cipc("run", *SMALL, "--set=model.scheme=rule.py", "--out=run", "--json", "--no-report", cwd=tmp_path)
    assert strict(done.stdout)["folder"] == str(tmp_path / "run") and os.listdir(tmp_path / "data") == ["level.txt"]  # noqa: PTH208
    assert all(word in done.stderr for word in ("one", "two", "three"))


def test_a_masked_value_is_not_taken_for_the_number_under_it(tmp_path):
    with pytest.raises(BadInput, match=r"masked value.*filled\(0\)"):
        settings_of(formula(tmp_path, "model.scheme", "np.ma.masked_greater(np.minimum(1 / x, 10), 5)"))
    (warden := tmp_path / "mine.py").write_text("import numpy as np\nscore = lambda v: np.ma.masked_less(v.t, 50)\n")
    table = simulate("frame.n=64", "run.slots=200", f"willie.detectors={warden}")
    (scores,) = (column for name, column in table.items() if name.endswith("mine"))
    np.testing.assert_array_equal(np.isnan(scores), table["t"] < 50)


@pytest.mark.processes
def test_a_script_that_ends_with_a_table_ends_well():
    """Where Arrow held Python's bytes, more than half of these were aborted at the exit."""
    folder = ROOT / "tests" / "stored" / "run-3"
    script = f"import pathlib, testbed; testbed.Result(pathlib.Path('{folder}'), {{'slots': 5}}).table()"
    assert [subprocess.run([sys.executable, "-c", script]).returncode for _ in range(12)] == [0] * 12


def test_matlab_is_given_no_integers(tmp_path):
    export(ROOT / "tests" / "stored" / "run-3", tmp_path / "a.mat")
    stored = loadmat(tmp_path / "a.mat", mat_dtype=True)
    assert {column.dtype.kind for name, column in stored.items() if not name.startswith("__")} == {"f", "b"}


@pytest.mark.processes
def test_the_list_of_presets_has_two_columns():
    assert [line.split("  ")[0] for line in cipc("init", "--list").stdout.splitlines()] == list(PRESETS)


def test_a_settings_file_says_how_it_can_be_run():
    uris = [f"radio.{role}.uri=ip:127.0.0.1:{port}" for port, role in enumerate(("alice", "bob", "willie"), 1)]
    assert "cipc run THIS_FILE --transmit\n" in commented(load("virtual-bench", ["bench.start=false", *uris]), "")
    assert "cipc run THIS_FILE\n" in commented(load("virtual-bench"), "")
