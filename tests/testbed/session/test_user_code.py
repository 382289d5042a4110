"""A user's own Python: reading it, its helpers, and ending it."""

import os
import re
import shutil
import warnings

import psutil
import pytest

from analysis.report.plotting import Picture, legible
from configs import user_modules
from configs.errors import BadInput
from driving import alive, cipc, descendants, run, run_arguments, started, wait_for
from testbed.session.user_code import read_user_code

SMALL = "run.slots=100", "frame.n=64"
STUCK = """
import os, pathlib, signal, subprocess, numba

@numba.njit
def spin(x):
    while x > 0:
        x = x % 5 + 1
    return x

def score(view):
    spin(0)
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    daemon = subprocess.check_output("setsid sleep 300 >/dev/null 2>&1 & echo $!", shell=True, text=True)
    pathlib.Path(__file__).with_name("pids").write_text(f"{os.getpid()} {daemon}")
    spin(1)
"""


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return str(folder / "mine.py")


def test_helpers_travel_as_text_and_stay_private_to_their_file(tmp_path):
    files = {
        "mine.py": "import helper, numpy, json, configs, plain.leaf\nfrom kit.a import A\n"
        "def total():\n    from late import L\n    return helper.H + A + configs.C + plain.leaf.P + L + numpy.e * 0",
        "helper.py": "from kit import b\nH = b.B",
        "kit/__init__.py": "",
        "kit/a.py": "from . import b\nfrom .b import B\nA = 10 * B",
        "kit/b.py": "B = 1",
        "configs.py": "C = 100",
        "plain/leaf.py": "P = 1000",
        "late.py": "L = 10_000",
        "numpy/notes.txt": "",
        "json.py": "raise SystemExit",
        "unused.py": "this is not Python",
    }
    first = read_user_code(written(tmp_path / "a", files))
    second = read_user_code(written(tmp_path / "b", files | {"kit/b.py": "B = 2"}))
    shutil.rmtree(tmp_path)
    assert [user_modules.load(code).total() for code in (first, second)] == [11_111, 11_122]


@pytest.mark.parametrize(
    ("files", "told"),
    [
        ({"mine.py": "import absent"}, "mine.py, line 1: ModuleNotFoundError.*Install it on the host"),
        (
            {"mine.py": "import helper", "helper.py": "\nopen('weights.npy')"},
            "helper.py, line 2.*copies only Python files",
        ),
    ],
    ids="ab",
)
def test_what_cannot_travel_gets_advice(tmp_path, files, told):
    code = read_user_code(written(tmp_path, files))
    with pytest.raises((ImportError, OSError)) as error:
        user_modules.load(code)
    assert re.search(told, user_modules.describe_failure(code, error.value))


@pytest.mark.parametrize("name", ["mine.py", "helper.py"])
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: os.truncate(path, 20 * 10**9), "over the limit of 200,000 bytes"),
        (lambda path: path.write_text("x = 1" + "+1" * 90_000), "too long, or too deep"),
        (lambda path: path.write_text("x = " + "-" * 90_000 + "1"), "too long, or too deep"),
        (lambda path: path.write_text("x = " + "(" * 5000), "not sound Python"),
        (lambda path: path.write_text("return 1"), "line 1: this is not sound Python"),
        (lambda path: path.write_bytes(b"\n\n\n\xff\0"), "not Python text"),
        (lambda path: path.write_text("# coding: rot13"), "not (sound Python|Python text)"),
    ],
    ids=range(7),
)
def test_what_python_cannot_take_is_refused_at_once_by_name(tmp_path, name, make, cause):
    path = written(tmp_path, {"mine.py": "import helper", "helper.py": ""})
    make(tmp_path / name)
    with pytest.raises(BadInput, match=f"{name}.*{cause}"):
        read_user_code(path)


def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "mine.py")
    with pytest.raises(BadInput, match="a pipe"):
        read_user_code(str(tmp_path / "mine.py"))


def test_a_label_keeps_what_the_font_has_and_spells_the_rest():
    assert legible("φ-Проба-我的") == "φ-Проба-WoDe"
    with warnings.catch_warnings(action="error"):
        Picture("", "", "", lambda axes: axes.set(xlabel=legible("我的 🙂 \udcff\n한"))).files  # noqa: B018


@pytest.mark.processes
def test_a_warden_with_a_chinese_name_and_a_helper_runs_and_a_changed_helper_is_refused(tmp_path):
    written(tmp_path, {"能量.py": "from helper import score", "helper.py": "def score(view): return view.t / view.tau"})
    done = cipc(*run_arguments("run", [*SMALL, "willie.detectors=能量.py"], "truncated", ["--report"]), cwd=tmp_path)
    assert (done.stderr, "能量" in (tmp_path / "run" / "report.html").read_text()) == ("", True)
    (tmp_path / "helper.py").write_text("def score(view): return view.t")
    assert "helper.py has changed" in cipc("run", "--resume=run", "--set=run.slots=200", cwd=tmp_path, status=2).stderr


@pytest.mark.processes
@pytest.mark.parametrize("supervisor", ["killed", "alive"])
def test_no_process_is_left_whatever_a_warden_does(tmp_path, supervisor):
    warden, pids = written(tmp_path, {"mine.py": STUCK}), tmp_path / "pids"
    with started(*run_arguments(tmp_path / "run", [*SMALL, f"willie.detectors={warden}"], "truncated", [])) as process:
        wait_for(lambda: pids.exists() and pids.read_text())
        family = [*descendants(process), *(psutil.Process(int(pid)) for pid in pids.read_text().split())]
        if supervisor == "killed":
            process.kill()
        else:
            assert "willie has been silent" in process.communicate()[1]
        wait_for(lambda: not any(map(alive, family)), 10)


@pytest.mark.processes
def test_a_warden_that_crashes_python_is_named_with_its_signal(tmp_path):
    warden = written(tmp_path, {"mine.py": "import ctypes\ndef score(view): ctypes.string_at(0)"})
    error = run(tmp_path / "run", *SMALL, f"willie.detectors={warden}", status=1).summary["error"]
    assert "willie was killed by SIGSEGV" in error


def test_a_model_that_was_pickled_with_a_helper_is_loaded(tmp_path):
    pickled = b"cmy_model\nModel\n)R."  # my_model.Model()
    mine = f"import pickle, my_model\nmodel = pickle.loads({pickled!r})"
    code = read_user_code(written(tmp_path, {"mine.py": mine, "my_model.py": "class Model: weight = 7"}))
    assert user_modules.load(code).model.weight == 7
