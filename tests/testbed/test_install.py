"""The installed package, away from the checkout. Its dependencies are borrowed from the tests' own environment."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from driving import ROOT, strict

pytestmark = pytest.mark.processes

SOURCES = "testbed", "nodes", "analysis", "configs", "pyproject.toml", "README.md", "LICENSE"
NOTEBOOK = """
import analysis, configs, testbed
assert analysis.MINE and configs.MINE and "site-packages" in testbed.__file__
print(testbed.run(settings={"run.slots": 20}, report=False)["slots"])
"""
UNCACHED = """
import numpy
from nodes.phy.kernels import mean_power
print(mean_power(numpy.full((1, 8), 2, "c8"), 0, 8))
"""


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_works_beside_a_users_own_analysis_and_configs(tmp_path, source, monkeypatch):
    clone, home, environment = tmp_path / "clone", tmp_path / "home", tmp_path / "venv"
    for name in SOURCES:
        clone.mkdir(exist_ok=True)
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, clone / name)
    for cache in list(clone.rglob("__pycache__")):
        shutil.rmtree(cache)
    if source == "wheel":
        call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=clone)
        target = next(clone.glob("dist/*.whl"))
    else:
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=cipc", "-c", "user.email=cipc@localhost", "commit", "-mx"],
        ):
            call("git", *words, cwd=clone)
        target = f"git+{clone.as_uri()}"

    venv.create(environment)
    python, packages = environment / "bin" / "python", next(environment.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"
    call(python, "-m", "pip", "install", *flags, target, cwd=tmp_path)
    shutil.rmtree(clone)

    # A file in the place of each cache folder makes the install read-only, to root as well.
    for cache in list(packages.rglob("__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    home.mkdir()
    for name in ("analysis", "configs", "nodes"):
        (home / f"{name}.py").write_text("MINE = True")
    summary = strict(call(environment / "bin" / "cipc", "run", "--json", "--set", "run.slots=20", cwd=home))
    assert (Path(summary["folder"]) / "report.html").exists()
    compiled = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.nbc")}
    assert call(python, "-c", NOTEBOOK, cwd=home) == "20\n"
    assert compiled
    assert compiled == {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.nbc")}

    monkeypatch.setenv("XDG_CACHE_HOME", str(home / "nodes.py"))
    assert source == "git" or call(python, "-P", "-c", UNCACHED, cwd=home) == "[4.]\n"
