"""A new kind of radio is one file and one line. Its driver here is the Pluto's, so that the bench can serve it."""

import os

import pytest

from driving import run

DRIVER = """
from nodes.radios.pluto import Pluto
class Mine(Pluto):
    def configure(self):
        print("configured by Mine", flush=True)
        super().configure()
"""
LINE = """
from configs.radios import KINDS
from configs.radios.limits import RadioLimits, Range
KINDS["mine"] = RadioLimits("mine:Mine", "X1", tuning_hz=Range(4e8, 1e9), converter_bits=12, clock_ppm=25)
"""


@pytest.mark.processes
def test_its_own_driver_carries_a_run_within_its_own_limits(tmp_path, bench, calibrated):
    (tmp_path / "mine.py").write_text(DRIVER)
    (tmp_path / "sitecustomize.py").write_text(LINE)
    options = {"config": bench.config, "flags": ["--transmit"], "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    summary = run(tmp_path / "run", "radio.kind=mine", calibrated, "run.slots=100", **options).summary
    assert (summary["valid_slots"], summary["medium"]) == (100, "virtual X1s")
    assert "configured by Mine" in (tmp_path / "run" / "logs" / "bob-radio.log").read_text()
    refused = run(tmp_path / "high", "radio.kind=mine", "radio.carrier_hz=2e9", status=2, **options)
    assert "4e+08 to 1e+09" in refused.summary["error"]
