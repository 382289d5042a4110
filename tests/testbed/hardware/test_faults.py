"""Radios that misbehave, and runs that end badly."""

import os
import signal
import time

import numpy as np
import pytest

from analysis.storage.run_reader import read_manifest, read_table
from driving import alive, children, cipc, running, strict, wait_for

pytestmark = pytest.mark.processes

TRANSMIT = ["--transmit"]
# In lock-step, Alice's front end takes small blocks several at a time.
QUEUES = {"large": (), "small": ("radio.alice.buffer=8192", "radio.queue_buffers=6")}


def stored(folder):
    return read_manifest(folder).segments[0].slots


@pytest.mark.parametrize("queue", QUEUES.values(), ids=QUEUES)
def test_lost_samples_give_counted_invalid_slots_and_a_regained_lock(tmp_path, bench, calibrated, queue):
    folder = tmp_path / "run"
    faults = [(role, "overflow") for role in ("alice", "bob", "willie")] + [
        ("alice", "underflow"),
        ("bob", "underflow"),
    ]
    with running(folder, calibrated, "run.slots=100000", *queue, config=bench.config, flags=TRANSMIT) as process:
        for role, fault in faults:
            bench.inject(role, fault)

            def recovered(column=f"{fault}s_{role}", since=stored(folder)):  # noqa: B008
                assert process.poll() is None, process.communicate()
                table = read_table(folder)
                flagged = np.flatnonzero(table[column][since:])
                return len(flagged) and len(table["slot"]) > since + flagged[0] + 100 and table["valid"][-40:].all()

            wait_for(recovered)
        process.send_signal(signal.SIGINT)
        summary = strict(process.communicate()[0])

    table = read_table(folder)
    assert summary["health"]["invalid_slots"] == summary["slots"] - summary["valid_slots"] > 5 * len(faults)
    assert summary["health"]["realignments"] >= 3
    # Every slot that still counts must be what the emulated gains say it is.
    rows = {name: column[table["valid"]] for name, column in table.items()}
    np.testing.assert_allclose(rows["t"], 1 + rows["pa"] * rows["g_aw"] + rows["pb"] * rows["g_bw"], rtol=0.2)
    for link in ("ab", "bw"):
        np.testing.assert_allclose(np.sqrt(rows[f"g_{link}_est"]), np.sqrt(rows[f"g_{link}"]), atol=0.05)
    residual = 0.1 + 0.1 * rows["pb"] * rows["g_bb"]
    np.testing.assert_allclose(rows["residual"][rows["sent"]], residual[rows["sent"]], rtol=0.25)
    assert all(map(bench.is_off, ("alice", "bob", "willie")))


@pytest.mark.parametrize(("role", "fault"), [("alice", "vanish"), ("bob", "silent"), ("willie", "error")])
def test_a_broken_radio_ends_the_run_by_name_with_the_others_off(tmp_path, bench, calibrated, role, fault):
    with running(tmp_path / "run", calibrated, "run.slots=100000", config=bench.config, flags=TRANSMIT) as process:
        family = children(process).values()
        bench.inject(role, fault)
        wait_for(lambda: not any(map(alive, family)), 10)
        output, warnings = process.communicate()
    summary = strict(output)
    assert (process.returncode, summary["status"]) == (1, "failed")
    assert ("could not be silenced" in warnings) == (fault != "error")
    assert f"{role}'s radio" in summary["error"]
    assert summary["valid_slots"] > 0
    assert all(bench.is_off(other) for other in ("alice", "bob") if other != role)


@pytest.mark.parametrize(
    ("victim", "frozen", "queue"),
    [
        ("supervisor", None, "large"),
        ("bob-radio", None, "large"),
        ("supervisor", "bob-radio", "large"),
        ("supervisor", "bob-radio", "small"),
    ],
)
def test_a_killed_process_leaves_no_transmitter_on(tmp_path, bench, calibrated, victim, frozen, queue):
    """With small blocks Alice waits inside libiio, where no signal is handled, while the bench waits for Bob."""
    settings = calibrated, "run.slots=100000", *QUEUES[queue]
    with running(tmp_path / "run", *settings, config=bench.config, flags=TRANSMIT) as process:
        family = children(process)
        assert not bench.is_off("bob")
        if frozen:
            family[frozen].suspend()
        os.kill(family.get(victim, process).pid, signal.SIGKILL)
        began = time.monotonic()
        wait_for(lambda: not any(map(alive, family.values())), 5)
        wait_for(lambda: bench.is_off("alice") and bench.is_off("bob"), began + 10 - time.monotonic())


def test_a_suspended_supervisor_leaves_no_transmitter_on_and_is_named_as_the_cause(tmp_path, bench, calibrated):
    with running(tmp_path / "run", calibrated, "run.slots=100000", config=bench.config, flags=TRANSMIT) as process:
        assert not bench.is_off("bob")
        process.send_signal(signal.SIGSTOP)
        wait_for(lambda: bench.is_off("alice") and bench.is_off("bob"), 10)
        process.send_signal(signal.SIGCONT)
        summary = strict(process.communicate()[0])
    assert "suspended" in summary["error"] and "cable" not in summary["error"]
    more = f"--set=run.slots={summary['slots'] + 20}"
    cipc("run", "--resume", tmp_path / "run", more, "--no-report", *TRANSMIT)


def test_doctor_finds_a_transmitter_that_was_left_on_and_silence_turns_it_off(tmp_path, bench, calibrated):
    assert cipc("doctor", bench.config).stdout.count("as at power-up") == 3
    with running(tmp_path / "run", calibrated, "run.slots=100000", config=bench.config, flags=TRANSMIT) as process:
        family = children(process)
        process.send_signal(signal.SIGSTOP)  # Or it might see its child die, and silence the radio.
        family["bob-radio"].kill()
        process.kill()
        wait_for(lambda: not any(map(alive, family.values())), 10)
    assert not bench.is_off("bob")
    findings = strict(cipc("doctor", bench.config, "--json", status=1).stdout)["findings"]
    (fault,) = (finding["text"] for finding in findings if not finding["ok"])
    assert fault.startswith("bob's") and "transmitter on, at 915 MHz" in fault and "cipc silence" in fault

    bench.inject("alice", "vanish")
    assert "alice's radio at" in cipc("silence", bench.config, status=1).stdout.partition("could not be silenced")[0]
    assert bench.is_off("bob")


def test_a_radio_process_that_hangs_is_named_and_not_the_cables(tmp_path, bench, calibrated):
    with running(tmp_path / "run", calibrated, "run.slots=100000", config=bench.config, flags=TRANSMIT) as process:
        children(process)["bob-radio"].suspend()
        assert "bob-radio has been silent" in strict(process.communicate()[0])["error"]
    assert bench.is_off("bob")


@pytest.mark.parametrize("queue", QUEUES.values(), ids=QUEUES)
def test_lock_step_waits_for_a_process_that_stalls_and_loses_nothing(tmp_path, calibrated, queue):
    """Each stall outlasts libiio's timeout, and the bench's patience with a plain script."""
    folder = tmp_path / "run"
    with running(folder, calibrated, "run.slots=100000", *queue, config="virtual-bench") as process:
        family = children(process)
        for name in ("bob", "alice-radio"):
            family[name].suspend()
            time.sleep(3)
            family[name].resume()
            wait_for(lambda since=stored(folder): process.poll() is not None or stored(folder) > since + 300)  # noqa: B008
        process.send_signal(signal.SIGINT)
        summary = strict(process.communicate()[0])
    assert summary["status"] == "interrupted" and summary["valid_slots"] == summary["slots"]
