"""Driving the `cipc` command as a user does."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from analysis.storage.run_reader import parts_of, read_table
from nodes.runtime.fork_server import NAME as FORK_SERVER
from nodes.runtime.guard import NAME as GUARD

CIPC = str(Path(sys.executable).with_name("cipc"))
ROOT = Path(__file__).parents[2]
PATCH = """
import fnmatch, runpy, sys
run_module = runpy.run_module
def patched(module, *arguments, **options):
    if module == "nodes" and fnmatch.fnmatch(sys.argv[1], {role!r}):
        exec({code!r}, {{}})
    return run_module(module, *arguments, **options)
runpy.run_module = patched
"""


def strict(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def cipc(*arguments, status=0, **options):
    done = subprocess.run([CIPC, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert status in (None, done.returncode), done.stdout + done.stderr
    return done


@dataclass
class Done:
    folder: Path
    summary: dict

    @property
    def table(self):
        return read_table(self.folder)

    def measured(self, metric):
        return self.summary["metrics"][metric]["measured"]

    def resume(self, *settings):
        words = "run", "--resume", self.folder, "--json", "--no-report", *(f"--set={s}" for s in settings)
        return Done(self.folder, strict(cipc(*words).stdout))


def run_arguments(folder, settings, config, flags):
    return ["run", config, "--out", folder, "--json", "--no-report", *flags, *(f"--set={s}" for s in settings)]


def run(folder, *settings, config="truncated", flags=(), **options):
    return Done(folder, strict(cipc(*run_arguments(folder, settings, config, flags), **options).stdout))


def replay(source, folder, *settings, **options):
    words = "replay", source, "--out", folder, "--json", "--no-report", *(f"--set={s}" for s in settings)
    return Done(folder, strict(cipc(*words, **options).stdout))


@contextmanager
def started(*arguments, prefix=(), **options):
    """A command in the background, killed at the end if it still runs."""
    pipe = subprocess.PIPE
    command = [*prefix, CIPC, *map(str, arguments)]
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def running(folder, *settings, config="truncated", flags=(), **options):
    """A run in the background that has stored its first slots."""
    with started(*run_arguments(folder, settings, config, flags), **options) as process:
        wait_for(lambda: parts_of(folder) or process.poll() is not None)
        assert process.poll() is None, process.communicate()
        yield process


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def named_descendants(process):
    found = {}
    for each in descendants(process):
        with suppress(psutil.NoSuchProcess):  # A short job may have ended since it was listed.
            found[each.name()] = each
    return found


def children(process):
    """The processes of a run, by name."""
    return {name: each for name, each in named_descendants(process).items() if name not in (FORK_SERVER, GUARD)}


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def patched(folder, role, code):
    """An environment in which each process whose name matches `role` runs `code` first."""
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(PATCH.format(role=role, code=code))
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}


def assert_alike(a, b):
    """Two estimates, each with its 95% interval, within four standard deviations."""
    assert abs(a["measured"] - b["measured"]) <= np.hypot(a["high"] - a["low"], b["high"] - b["low"]), (a, b)


def assert_same_table(a, b):
    assert list(a) == list(b)
    for name in a:
        np.testing.assert_array_equal(a[name], b[name], err_msg=name)
