import os

import pytest
from hypothesis import HealthCheck, settings

from driving import run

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


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A short run with its report. Tests that change it take a copy."""
    return run(tmp_path_factory.mktemp("small") / "run", "run.slots=600", "frame.n=64", flags=["--report"])
