"""cipc needs no call that only Linux has. No Mac is at hand, so those calls are taken away in every process."""

import ast
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from analysis.storage.run_reader import read_table
from driving import (
    ROOT,
    alive,
    assert_same_table,
    cipc,
    descendants,
    free_port,
    named_descendants,
    run,
    run_arguments,
    running,
    started,
    wait_for,
)
from testbed.supervision.processes import socket_folder
from without_linux import sitecustomize

SMALL = "run.slots=600", "frame.n=64"
# It fails the run if its own process has any of three of the calls.
WARDEN = """
import ctypes, os, pytest
assert not hasattr(os, "memfd_create") and not hasattr(ctypes.CDLL(None), "prctl")
pytest.raises(FileNotFoundError, open, "/proc/self/status")
def score(view): return view.t
"""
STUCK = """
import pathlib, signal, subprocess
def score(view):
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    pathlib.Path(__file__).with_name("pid").write_text(str(subprocess.Popen(["sleep", "300"]).pid))
    sum(range(10**18))  # It holds Python's lock, so no other thread can end the process.
"""
CALL_EACH = """
import os
from nodes.runtime import linux
linux.die_with_parent(), linux.adopt_orphans(), linux.set_name("a"), linux.schedule_as_batch()
linux.set_session_niceness(os.getpid(), 1)
"""


@pytest.fixture
def _without_linux(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(sitecustomize.__file__).parent), prepend=os.pathsep)


def warden_setting(folder, text):
    (folder / "mine.py").write_text(text)
    return f"willie.detectors={folder / 'mine.py'}"


@pytest.mark.processes
@pytest.mark.usefixtures("small_run", "_without_linux")
class TestWithTheCallsTakenAway:
    def test_each_function_of_the_linux_module_does_without_its_call(self):
        subprocess.run([sys.executable, "-c", CALL_EACH], check=True)

    def test_a_run_gives_the_same_table_and_its_report(self, tmp_path, small_run):
        assert_same_table(run(tmp_path, *SMALL, flags=["--report"]).table, small_run.table)
        assert (tmp_path / "report.html").exists()

    def test_a_users_warden_runs(self, tmp_path):
        assert run(tmp_path / "run", *SMALL, warden_setting(tmp_path, WARDEN)).summary["status"] == "complete"

    def test_cipc_node_hosts_a_node(self, tmp_path, small_run):
        keys, address = tmp_path / "keys", f"127.0.0.1:{free_port()}"
        cipc("keygen", "--out", keys)
        with started("node", "bob", "--connect", address, "--keys", keys) as node:
            run(tmp_path / "run", *SMALL, "network.remote=bob", f"network.listen={address}", f"network.keys={keys}")
            assert node.wait() == 0
        assert_same_table(read_table(tmp_path / "run"), small_run.table)

    def test_a_killed_supervisor_leaves_no_process_and_no_transmitter_on(self, tmp_path, bench, calibrated):
        settings = calibrated, "run.slots=100000"
        with running(tmp_path / "run", *settings, config=bench.config, flags=["--transmit"]) as process:
            everyone = descendants(process)
            assert len(everyone) > 6 and "bob" not in named_descendants(process)
            assert not bench.is_off("bob")
            process.kill()
            wait_for(lambda: not any(map(alive, everyone)), 5)
        assert bench.is_off("alice") and bench.is_off("bob")

    def test_a_killed_supervisor_leaves_neither_a_stuck_warden_nor_its_child(self, tmp_path):
        settings, pid = [*SMALL, warden_setting(tmp_path, STUCK)], tmp_path / "pid"
        with started(*run_arguments(tmp_path / "run", settings, "truncated", [])) as process:
            wait_for(lambda: process.poll() is not None or (pid.exists() and pid.read_text()))
            assert process.poll() is None, process.communicate()
            everyone = descendants(process)
            assert psutil.Process(int(pid.read_text())) in everyone
            process.kill()
            wait_for(lambda: not any(map(alive, everyone)), 10)


@pytest.mark.parametrize("length", [49, 59, 60, 90])  # On macOS, TMPDIR has 49 characters.
def test_a_sockets_path_is_short_enough_for_macos(monkeypatch, length):
    with tempfile.TemporaryDirectory(dir="/tmp") as base:
        Path(long := f"{base}/".ljust(length, "x")).mkdir()
        monkeypatch.setattr(tempfile, "tempdir", long)
        (folder := Path(socket_folder())).rmdir()
    assert len(str(folder / "control")) <= sitecustomize.LONGEST_SOCKET_PATH


def linux_calls(path):
    names = re.compile("|".join(["prctl", *sitecustomize.LINUX_ONLY.values()]))
    for node in ast.walk(ast.parse(path.read_text())):
        for word in (getattr(node, field, None) for field in ("attr", "id", "name", "value")):
            if isinstance(word, str) and (names.fullmatch(word) or word.startswith(("/proc/", "/sys/", "ipc://@"))):
                yield word


def test_only_one_module_names_those_calls():
    paths = [path for package in ("testbed", "nodes", "analysis", "configs") for path in (ROOT / package).rglob("*.py")]
    found = {str(path.relative_to(ROOT)): calls for path in paths if (calls := set(linux_calls(path)))}
    assert found.pop("nodes/runtime/linux.py") >= {"prctl", "SCHED_BATCH", "/proc/"}
    assert not found
