"""A whole file in the room of lab: the design, Alice's hidden start, and the warden on all that she emits."""

import json
import signal

import numpy as np
import pytest

from analysis.metrics.room_gains import measured_gains
from analysis.storage.columns import lazy_rows
from analysis.storage.run_reader import read_manifest, read_table
from benches import Bench
from driving import cipc, run, running, started, strict, wait_for

pytestmark = pytest.mark.processes
LOOPBACK = "radio.kind=loopback", "radio.calibration_seconds=30"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hidden")
    cipc("calibrate", "lab", *(f"--set={each}" for each in LOOPBACK), "--out", folder / "c.json")
    (folder / "file").write_bytes(np.random.default_rng(0).bytes(1000))
    return folder


def send(folder, out, *settings, flags=(), **options):
    designed = LOOPBACK[0], f"radio.calibration={folder / 'c.json'}", "message.xi=0.9", "run.key=seed"
    return run(out, *designed, *settings, config="lab", flags=["--send", folder / "file", *flags], **options)


@pytest.mark.parametrize("kind", ["loopback", "pluto"])
def test_1_kb_arrives_and_nothing_that_she_emits_is_found(folder, tmp_path, kind):
    done = send(folder, tmp_path, f"radio.kind={kind}")
    summary, message = done.summary, done.summary["message"]
    assert (tmp_path / "received" / "file").read_bytes() == (folder / "file").read_bytes()
    assert summary["valid_slots"] == summary["slots"] == message["slots"] and message["seconds"] < 5
    assert (message["bytes"], summary["covertness"]["scope"]) == (1000, "message")
    assert message["xi"] > 0.8 and message["low"] < 0.4 and "emissions" in message["wardens"]
    assert summary["emissions"]["found_seconds"] is None and max(summary["emissions"]["scores"].values()) < 4
    # Her keyed probe and the stored round trip time her as well as open probes would.
    # A burst or two can leave her too few clean slots for the summary's own figure.
    rows, settings = done.table, read_manifest(tmp_path).as_calibrated()
    hers, g_ab = rows["sent"] & ~rows["interfered"], measured_gains(lazy_rows(rows), settings)["g_ab"][:]
    signal_db = 10 * np.log10(np.median(rows["q_est"][hers] / (rows["pa"] * g_ab)[hers]))
    assert abs(signal_db) < 0.7 and not np.median(rows["lag"][rows["sent"]])


@pytest.mark.parametrize(
    ("leaks", "clue"), [(("leak.probes=true", "leak.idle=true"), "probes"), (("leak.idle=true",), "tone")]
)
def test_without_the_cures_he_finds_her_within_a_second(folder, tmp_path, leaks, clue):
    summary = send(folder, tmp_path, *leaks).summary
    assert summary["emissions"]["found_seconds"] < 1 and summary["emissions"]["clue"] == clue
    assert (summary["covertness"]["verdict"], summary["message"]["warden"]) == ("violated", "emissions")
    assert summary["lasts"]["0.5"]["slots"] == 0 < summary["lasts_by_slots"]["0.5"]["slots"]


def test_with_her_radio_off_he_finds_nothing_even_so(folder, tmp_path):
    done = send(folder, tmp_path, "leak.probes=true", "leak.idle=true", "alice.absent=true", status=1)
    assert max(done.summary["emissions"]["scores"].values()) < 4 and done.summary["message"]["high"] > 0.97
    assert done.table["valid"].all() and not done.table["pa"].any()


def test_a_stale_correction_of_her_tone_gives_her_away(folder, tmp_path):
    calibration = json.loads((folder / "c.json").read_text())
    for correction in calibration["alice"]["corrections"]:
        correction["tone"] = [0, 0]
    (tmp_path / "stale.json").write_text(json.dumps(calibration))
    summary = send(folder, tmp_path / "run", f"radio.calibration={tmp_path / 'stale.json'}").summary
    assert (summary["emissions"]["clue"], summary["covertness"]["verdict"]) == ("tone", "violated")


def test_captures_of_a_hidden_run_are_judged_on_its_message(folder, tmp_path):
    done = send(folder, tmp_path / "run", flags=["--record-raw", "--no-report"])
    # Bob's own receiver stands in for a second one.
    captures = (done.folder / "raw" / f"{role}.sigmf-meta" for role in ("willie", "bob"))
    summary = strict(cipc("score", done.folder, *captures, "--out", tmp_path / "both", "--json").stdout)
    assert (summary["covertness"]["scope"], summary["message"]["bytes"]) == ("message", 1000)
    assert summary["emissions"] == done.summary["emissions"]
    for capture in summary["captures"]:
        alone = capture["alone"]["message"]
        assert summary["message"]["wardens"][f"{capture['name']}: {alone['warden']}"]["xi"] == alone["xi"]
    assert "aligned by a keyed probe" in (tmp_path / "both" / "report.html").read_text()


def test_a_calibration_that_lacks_what_she_needs_is_refused(folder, tmp_path):
    (tmp_path / "old.json").write_text(json.dumps(json.loads((folder / "c.json").read_text()) | {"alice": None}))
    refusal = send(folder, tmp_path / "run", f"radio.calibration={tmp_path / 'old.json'}", status=2).summary["error"]
    assert "Calibrate again" in refusal


def test_after_an_underflow_she_realigns_with_no_open_probe(folder, tmp_path):
    config, out = tmp_path / "bench.toml", tmp_path / "run"
    designed = f"radio.calibration={folder / 'c.json'}", "message.xi=0.9", "run.slots=100000"
    designed += "model.q=0.1", "model.rate=0.1", "model.transmit_probability=0.01"
    with started("virtual-bench", "lab", "--write-config", config):
        wait_for(config.exists)
        with running(out, *designed, config=config, flags=["--transmit"]) as process:
            Bench(config).inject("alice", "underflow")
            since = read_manifest(out).segments[0].slots
            wait_for(lambda: process.poll() is not None or read_manifest(out).segments[0].slots > since + 1000)
            process.send_signal(signal.SIGINT)
            summary = strict(process.communicate()[0])
    table = read_table(out)
    assert (
        summary["health"]["underflows"] == 1 and table["realignments_alice"].sum() >= 1 and table["valid"][-300:].all()
    )
    assert summary["emissions"]["found_seconds"] is None
