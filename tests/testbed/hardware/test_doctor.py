"""Refusals and diagnoses, none of which may radiate."""

import os
import socket

import adi
import pytest

from configs.errors import BadInput
from configs.loader import load
from driving import cipc, run, strict

NO_LIBRARY = "import ctypes.util; ctypes.util.find_library = lambda name: None"
OTHER_LIBRARY = "import ctypes.util; ctypes.util.find_library = lambda name: 'libm.so.6' if name == 'iio' else None"


@pytest.mark.processes
def test_doctor_and_refused_runs_radiate_nothing(tmp_path, bench, calibrated):
    assert "virtual Pluto" in cipc("doctor", bench.config, "--set", calibrated).stdout
    assert "--transmit" in run(tmp_path / "a", config=bench.config, status=2).summary["error"]
    assert "--transmit" in cipc("calibrate", bench.config, "--out", tmp_path / "c.json", status=2).stderr
    twice = f"radio.willie.uri={bench.uri('bob')}"
    refused = run(tmp_path / "b", twice, config=bench.config, flags=["--transmit"], status=2)
    assert "bob and willie are the same radio" in refused.summary["error"]
    assert [bench.radiated(role) for role in ("alice", "bob", "willie")] == [0, 0, 0]


@pytest.mark.processes
def test_doctor_names_an_unreachable_and_a_busy_radio(bench):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        other = adi.Pluto(bench.uri("bob"))
        other.rx()
        gone = f"--set=radio.alice.uri=ip:127.0.0.1:{closed.getsockname()[1]}"
        findings = strict(cipc("doctor", bench.config, gone, "--json", status=1).stdout)["findings"]
        other.rx_destroy_buffer()
    alice, bob = (finding["text"] for finding in findings if not finding["ok"])
    assert alice.startswith("alice's") and "Nothing listens" in alice
    assert bob.startswith("bob's") and "close the other program" in bob


@pytest.mark.processes
def test_there_is_no_default_uri(tmp_path):
    assert "no default" in run(tmp_path, "radio.kind=pluto", flags=["--transmit"], status=2).summary["error"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("radio.bob.uri=ip:", "not a full URI"),
        ("radio.bob.uri=usb:", "not a full URI"),
        ("radio.carrier_hz=100 MHz", "out of range"),
        ("radio.alice.rx_gain_db=-2", "-1 to 73"),
        ("radio.alice.tx_gain_db=-10.1", "multiple of 0.25"),
        ("radio.offset_hz=400 kHz", "past half the sample rate"),
        ("frame.lead=1", "gives Alice no time"),
    ],
)
def test_a_setting_that_no_pluto_can_take_is_refused(setting, message):
    with pytest.raises(BadInput, match=message):
        load(overrides=["radio.kind=pluto", setting])


@pytest.mark.processes
@pytest.mark.parametrize(
    ("patch", "remedy"), [(NO_LIBRARY, "not installed"), (OTHER_LIBRARY, "does not match")], ids="ab"
)
def test_without_a_fitting_libiio_the_loopback_works_and_a_pluto_run_says_what_to_install(tmp_path, patch, remedy):
    (tmp_path / "sitecustomize.py").write_text(patch)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert run(tmp_path / "loopback", "run.slots=10", env=environment).summary["slots"] == 10
    error = run(tmp_path / "pluto", config="virtual-bench", status=1, env=environment).summary["error"]
    assert remedy in error and "apt install libiio0" in error
    assert remedy in cipc("doctor", "virtual-bench", status=1, env=environment).stdout
