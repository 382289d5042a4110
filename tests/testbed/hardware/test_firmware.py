"""Losses that a Pluto's flags do not show."""

import signal

import numpy as np
import pytest

from analysis.storage.run_reader import read_manifest, read_table
from benches import virtual_bench
from driving import cipc, running, strict, wait_for

pytestmark = pytest.mark.processes

SMALL_QUEUE = "radio.alice.buffer=8192", "radio.queue_buffers=6"


def stored(folder):
    return read_manifest(folder).segments[0].slots


@pytest.mark.parametrize(
    ("role", "fault", "settings"),
    [
        ("alice", "underflow", ()),
        ("alice", "underflow", SMALL_QUEUE),
        ("alice", "underflow 9002", ("alice.waveform=coded", "model.rate=0.5", *SMALL_QUEUE)),
        ("alice", "underflow 5", SMALL_QUEUE),
        ("alice", "underflow 300000", SMALL_QUEUE),
        ("bob", "underflow 9000", ()),
    ],
    ids=["long", "small queue", "coded", "five samples", "with an overflow", "Bob's"],
)
def test_on_v0_32_an_underflow_is_counted_and_costs_under_200_slots(tmp_path, calibrated, role, fault, settings):
    folder, settings = tmp_path / "run", (calibrated, "run.slots=100000", *settings)
    with (
        virtual_bench(tmp_path, "bench.firmware=v0.32") as bench,
        running(folder, *settings, config=bench.config, flags=["--transmit"]) as process,
    ):
        bench.inject(role, fault)
        wait_for(lambda since=stored(folder): process.poll() is not None or stored(folder) > since + 1500)  # noqa: B008
        process.send_signal(signal.SIGINT)
        health = strict(process.communicate()[0])["health"]
    table = read_table(folder)
    assert table[f"underflows_{role}"].sum() == health["underflows"] == 1
    assert 0 < health["invalid_slots"] < 200 and table["valid"][-500:].all()
    # Every slot that still counts has her signal in it.
    hers = table["valid"] & table["sent"]
    assert table["q_est"][hers].min() > 0.25 and np.mean(table["q_est"][hers]) == pytest.approx(1, abs=0.05)


def test_doctor_names_a_firmware_that_flags_no_underflow(tmp_path):
    with virtual_bench(tmp_path, "bench.firmware=v0.33") as bench:
        assert " ".join(cipc("doctor", bench.config).stdout.split()).count("v0.33, which flags no underflow") == 2
