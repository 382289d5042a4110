import fcntl
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from driving import ROOT, Done, run, strict

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "quick", derandomize=True, max_examples=100, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skipped test is a failure in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """`make check` leaves out the tests that are marked `processes`, so any other may not start one of ours."""
    start = subprocess.Popen.__init__

    def checked(process, command, *arguments, **options):
        is_ours = str(Path(sys.executable).parent) in str(command)
        assert not is_ours or item.get_closest_marker("processes"), "Mark this test with pytest.mark.processes."
        start(process, command, *arguments, **options)

    with mock.patch.object(subprocess.Popen, "__init__", checked):
        return (yield)


@pytest.fixture(scope="session", autouse=True)
def _own_state_folder(tmp_path_factory):
    """The wardens that tests run must not become trusted by whoever runs the tests."""
    with mock.patch.dict(os.environ, XDG_STATE_HOME=str(tmp_path_factory.mktemp("state"))):
        yield


@pytest.fixture(scope="session")
def shared_run(tmp_path_factory):
    """Makes each named run once for all of pytest's workers. Tests that change one take a copy."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def make(name, *settings, flags=(), **options):
        with (base / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if (base / name).exists():
                return Done(base / name, strict((base / name / "summary.json").read_text()))
            return run(base / name, *settings, flags=["--report", *flags], **options)

    return make


@pytest.fixture(scope="session")
def small_run(shared_run):
    return shared_run("small-run", "run.slots=600", "frame.n=64")


@pytest.fixture(scope="session")
def bench_run(shared_run):
    """The preset virtual-bench, calibration and all."""
    return shared_run("bench-run", config="virtual-bench")


@pytest.fixture(scope="session")
def calibrated():
    """What `cipc calibrate virtual-bench` once measured. That bench's hidden errors follow from its seed.

    Every test that takes it also shows that a calibration of format 1 still serves.
    """
    return f"radio.calibration={ROOT / 'tests' / 'stored' / 'calibration-1.json'}"
