"""Two virtual Plutos, and a third that other programs listen with."""

import subprocess
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
import zmq

from captures import as_cu8, capturing, moved, resampled
from configs.building import scenario_of
from configs.errors import BadInput, Failure
from configs.loader import load
from driving import ROOT, cipc, free_port, run, running, strict
from nodes.radios import driver_for
from nodes.recordings import open_recording

TRANSMIT, TWO = ["--transmit"], "radio.willie.uri=none"
META_SINK = """
import sys, numpy, pmt
from gnuradio import blocks, gr
for name, is_detached in (("inline", False), ("detached", True)):
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(915e6))
    path = f"{sys.argv[1]}/{name}"
    sink = blocks.file_meta_sink(8, path, 2.4e6, 1, blocks.GR_FILE_FLOAT, True, 3000, extra, is_detached)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(numpy.load(f"{sys.argv[1]}/x.npy")), sink)
    graph.run()
    sink.close()
"""
# GNU Radio belongs to the system's Python.
SYSTEM = {"env": {"PATH": "/usr/bin:/bin"}}


@pytest.mark.processes
def test_a_capture_by_a_plain_script_scores_alike_untouched_and_as_an_rtl_sdrs(tmp_path, bench):
    cipc("calibrate", bench.config, f"--set={TWO}", "--out", tmp_path / "two.json", *TRANSMIT)
    told = TWO, f"radio.calibration={tmp_path / 'two.json'}", "run.slots=900"
    with running(tmp_path / "run", *told, config=bench.config, flags=[*TRANSMIT, "--report"]) as process:
        with capturing(bench.uri("willie"), tmp_path / "untouched.npy"):
            while strict((tmp_path / "run" / "run.json").read_text())["status"] == "running":
                time.sleep(0.01)
        link = strict(process.communicate()[0])
    assert link["valid_slots"] == 900 and link["metrics"]["outage"]["measured"] == pytest.approx(0.17, abs=0.07)
    assert link["metrics"]["xi"]["measured"] is None and link["detectors"] == {} and link["verdict"] != "disagrees"
    assert "covertness was not measured" in link["notes"][0] and link["covertness"]["verdict"] == "undecided"
    assert "Covertness constraint: <b>not measured" in (tmp_path / "run" / "report.html").read_text()
    three = "run", bench.config, f"--set=radio.calibration={tmp_path / 'two.json'}", "--out", tmp_path / "three"
    assert "without Willie" in cipc(*three, *TRANSMIT, status=2).stderr

    x = np.load(tmp_path / "untouched.npy")[:12_000_000]
    as_cu8(moved(resampled(x, 12, 5), 300e3, 2.4e6)).tofile(tmp_path / "rtl.cu8")
    np.save(tmp_path / "untouched.npy", x)

    def score(name, *flags):
        words = "score", tmp_path / "run", tmp_path / name, *flags, "--out", tmp_path / f"score-{name}"
        return strict(cipc(*words, "--json", "--no-report").stdout)

    untouched, rtl = score("untouched.npy"), score("rtl.cu8", "--sample-rate=2.4e6", "--centre=914.7e6")
    (capture,), xi = rtl["captures"], untouched["metrics"]["xi"]
    assert capture["scored_slots"] >= 0.95 * capture["covered_slots"] > 300
    assert capture["lambda_aw"] == pytest.approx(1, rel=0.1)
    assert rtl["metrics"]["xi"]["measured"] == pytest.approx(xi["measured"], abs=0.03)
    assert abs(xi["measured"] - xi["theory"]) < xi["high"] - xi["low"]


@contextmanager
def flow_graph(folder, uri, port):
    """The one that the manual ships, in GNU Radio itself."""
    assert uri.startswith("ip:127.0.0.1:")
    home = {"env": SYSTEM["env"] | {"HOME": str(folder)}}
    subprocess.run(["grcc", "-o", folder, ROOT / "docs" / "willie.grc"], check=True, capture_output=True, **home)
    tuning = "--sample-rate=1.2M", "--centre=915.1M"
    with subprocess.Popen(
        ["python3", folder / "willie.py", f"--uri={uri}", f"--address=tcp://127.0.0.1:{port}", *tuning], **home
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.processes
def test_gnu_radio_feeds_a_live_willie_from_a_virtual_pluto(tmp_path, bench):
    port = free_port()
    told = (
        f"radio.willie.uri=zmq:tcp://127.0.0.1:{port}",
        "radio.willie.sample_rate_hz=1.2e6",
        "radio.willie.centre_hz=915.1e6",
    )
    with flow_graph(tmp_path, bench.uri("willie"), port) as graph:
        while cipc("doctor", bench.config, *(f"--set={s}" for s in told), status=None).returncode:
            assert graph.poll() is None
        done = run(tmp_path / "run", *told, "run.slots=500", config=bench.config, flags=[*TRANSMIT, "--record-raw"])
        assert done.summary["valid_slots"] > 475 and "GNU Radio" in done.summary["medium"]
        rows = {name: column[done.table["valid"]] for name, column in done.table.items()}
        np.testing.assert_allclose(rows["t"], 1 + rows["pa"] * rows["g_aw"] + rows["pb"] * rows["g_bw"], rtol=0.25)
        with open_recording(done.folder / "raw" / "willie.sigmf-meta") as raw:
            assert (raw.sample_rate, raw.centre_hz) == (1.2e6, 915.1e6)

        calibration = f"radio.calibration={done.folder / 'calibration.json'}"
        with running(
            tmp_path / "stalls", *told, calibration, "run.slots=100000", config=bench.config, flags=TRANSMIT
        ) as process:
            graph.kill()
            summary = strict(process.communicate()[0])
    assert summary["status"] == "failed" and "willie's radio at zmq:" in summary["error"] and summary["valid_slots"]
    assert bench.is_off("alice") and bench.is_off("bob")


@contextmanager
def sink(kind, messages):
    """Gives the settings that lead to it."""
    with zmq.Context.instance().socket(kind) as socket:
        socket.linger, socket.sndtimeo = 0, 5000
        uri = f"zmq:tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        sender = threading.Thread(target=lambda: [socket.send(message) for message in messages])
        sender.start()
        settings = load("virtual-bench", ["bench.start=false", f"radio.willie.uri={uri}", "radio.buffer=1024"])
        yield scenario_of(settings).radios["willie"]
        sender.join()


def test_a_push_sink_serves_too_and_a_jump_in_its_count_is_an_overflow():
    tone = np.exp(2j * np.pi * 0.2 * np.arange(1500)).astype("c8").tobytes()
    with sink(
        zmq.PUSH, [b"\xf0\x5f\x01" + np.array([first, 0], "<u8").tobytes() + tone for first in (0, 1500, 9000)]
    ) as radio:
        (driver := driver_for(radio)).configure()
        driver.read()
        at, samples = driver.read()
        np.testing.assert_allclose(samples, np.exp(2j * np.pi * 0.2 * np.arange(at, 2048)), atol=0.01)
        assert not driver.status().overflow
        driver.read()
        assert driver.status().overflow and not driver.status().overflow


def test_a_stream_of_only_empty_messages_ends_as_a_silent_one_does(monkeypatch):
    monkeypatch.setattr("nodes.radios.zmq_stream.TIMEOUT_SECONDS", 0.5)
    is_over = threading.Event()
    with sink(zmq.PUB, (b"" for _ in iter(lambda: is_over.wait(0.005), True))) as radio:
        try:
            assert "only empty messages" in driver_for(radio).examine().faults[0]
            (driver := driver_for(radio)).configure()
            with pytest.raises(Failure, match="only empty messages"):
                driver.read()
        finally:
            is_over.set()


def test_a_stream_of_another_type_is_named():
    with sink(zmq.PUSH, [np.random.default_rng(1).integers(-2000, 2000, 4096).astype("i2").tobytes()]) as radio:
        (driver := driver_for(radio)).configure()
        with pytest.raises(Failure, match="type to complex"):
            driver.read()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["radio.willie.uri=zmq:127.0.0.1:5556"], "zmq:tcp://HOST:PORT"),
        (["radio.willie.uri=zmq:tcp://127.0.0.1:1", "radio.willie.centre_hz=433 MHz"], "does not hold the signal"),
        (["radio.alice.uri=zmq:tcp://127.0.0.1:1"], "not a full URI"),
        ([TWO, "network.remote=willie", "network.listen=127.0.0.1:1"], "Keep one"),
    ],
)
def test_a_willie_that_cannot_work_is_refused(settings, cause):
    with pytest.raises(BadInput, match=cause):
        load("virtual-bench", ["bench.start=false", *settings])


@pytest.mark.processes
def test_two_plutos_in_a_room_record_and_replay(tmp_path):
    told = TWO, "radio.calibration_seconds=5", "room.doppler_hz=3", "run.slots=300"
    done = run(tmp_path / "run", *told, config="office", flags=["--record", "--report"])
    assert done.summary["valid_slots"] == 300 and done.summary["covertness"]["xi"] is None and "t" not in done.table
    again = strict(cipc("replay", done.folder, "--out", tmp_path / "again", "--json", "--no-report").stdout)
    assert again["metrics"]["outage"]["measured"] == done.measured("outage")


def test_the_files_of_gnu_radios_meta_sink(tmp_path):
    np.save(tmp_path / "x.npy", x := np.random.default_rng(1).normal(size=20_000).astype("f4").view("c8"))
    subprocess.run(["python3", "-c", META_SINK, tmp_path], check=True, env=SYSTEM["env"] | {"HOME": str(tmp_path)})
    for name in ("inline", "detached"):
        with open_recording(tmp_path / name) as opened:
            assert (opened.sample_rate, opened.centre_hz, opened.notes) == (2.4e6, 915e6, [])
            np.testing.assert_array_equal(opened.read(0, opened.samples), x)
    with open_recording(tmp_path / "inline", "cf32") as opened:
        assert "--format gnuradio" in opened.notes[-1]
