"""Captures in Willie's place, made from the raw streams of runs on the loopback."""

import json
import re
import shutil
import tracemalloc

import numpy as np
import pytest
import sigmf
from scipy import signal

from analysis.storage.run_reader import read_run
from captures import as_cu8, moved, resampled
from configs.errors import BadInput
from driving import Done, cipc, run, strict
from nodes.recordings import open_recording
from testbed.capture.hearing import Source, hear
from testbed.capture.score import prepare, referee_of

pytestmark = pytest.mark.processes

POINT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=512", "air.delay=1", "air.carrier_offset_hz=3000"
SLOTS, FRAME = 600, 6368
TIMING = ["willie.detectors=timing"]


@pytest.fixture(scope="module")
def recorded(shared_run):
    return shared_run("raw-run", *POINT, f"run.slots={SLOTS}", flags=["--record-raw", "--no-report"])


def stream_of(done, role="willie"):
    with open_recording(done.folder / "raw" / f"{role}.sigmf-meta") as recording:
        return recording.read(0, recording.samples)


def heard(done, folder, samples, form="cf32", rate_hz=1e6, centre_hz=None, overrides=()):
    """What is found in some samples, and the power of each slot's data."""
    samples.tofile(path := folder / "capture.bin")
    stored, settings = prepare(done.folder, overrides)
    referee = referee_of(stored, settings)
    hearing = hear(Source(path, path.name, form, rate_hz, centre_hz), stored, settings, referee, folder / "slots")
    data = np.fromfile(folder / "slots", "c8").reshape(hearing.record.scored_slots, -1)[:, 352:1376:2]
    return hearing, np.mean(np.abs(hearing.scale * data) ** 2, axis=1)


def scored(done, folder, *captures, flags=("--no-report",)):
    return Done(folder, strict(cipc("score", done.folder, *captures, "--out", folder, "--json", *flags).stdout))


def test_the_raw_streams_are_sound_sigmf_and_willies_scores_as_he_did(recorded, tmp_path):
    for role in ("alice", "bob", "willie"):
        (handle := sigmf.fromfile(recorded.folder / "raw" / role)).validate()
        first = handle.get_captures()[0]
        assert (handle.get_global_field("core:sample_rate"), first["core:frequency"]) == (1e6, 915e6)
        assert first["core:datetime"].endswith("Z") and handle.sample_count > SLOTS * FRAME
    done = scored(
        recorded,
        tmp_path / "score",
        recorded.folder / "raw" / "willie.sigmf-meta",
        flags=["--set=willie.detectors=timing"],
    )
    (capture,), table = done.summary["captures"], done.table
    assert (capture["noise_w"], capture["lambda_aw"]) == pytest.approx((1, 1), rel=0.06)
    assert (
        done.summary["valid_slots"] == SLOTS
        and done.summary["detectors"].keys() == recorded.summary["detectors"].keys()
    )
    np.testing.assert_allclose(table["t"], recorded.table["t"], rtol=0.02)
    assert np.mean(table["alarm"] == recorded.table["alarm"]) > 0.98
    assert strict(cipc("report", done.folder, "--json").stdout)["metrics"] == done.summary["metrics"]
    assert "willie.sigmf-meta" in (done.folder / "report.html").read_text()
    assert "cannot be resumed" in cipc("run", "--resume", done.folder, status=2).stderr


def with_every_flaw(x):
    """At 2.4 MS/s by a clock that is 100 ppm fast, with a DC spike inside the band, and I and Q swapped."""
    y = moved(resampled(resampled(x, 12, 5), 10_001, 10_000), -150e3 - 91.5e3, 2.4e6)
    return as_cu8(1j * (y + np.sqrt(np.mean(np.abs(y) ** 2))).conj())


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (with_every_flaw, {"form": "cu8", "rate_hz": 2.4e6, "centre_hz": 915.15e6}),
        (with_every_flaw, {"form": "cu8", "rate_hz": 2.4e6}),
        (lambda x: resampled(moved(x, -200e3, 1e6), 2, 5), {"rate_hz": 4e5, "centre_hz": 915.2e6}),
        (lambda x: moved(resampled(x[: 180 * FRAME], 10, 1), -3.3e6, 1e7), {"rate_hz": 1e7}),
    ],
    ids=["every flaw", "and no centre", "narrow", "wide"],
)
def test_any_receiver_gives_willies_own_powers(recorded, tmp_path, make, told):
    hearing, t = heard(recorded, tmp_path, samples := make(stream_of(recorded)), **told)
    record, own = hearing.record, recorded.table["t"][hearing.heard]
    assert record.scored_slots == record.covered_slots >= (100 if record.sample_rate_hz == 1e7 else SLOTS)
    np.testing.assert_allclose(t - record.noise_w, own - 1, rtol=0.06, atol=0.3)
    assert not any("centre" in note for note in record.notes)
    assert not heard(recorded, tmp_path, samples, overrides=TIMING, **told)[0].record.faults
    assert record.swapped == (make is with_every_flaw)
    assert record.clock_ppm == pytest.approx(100 if make is with_every_flaw else 0, abs=1)


def test_no_slot_counts_that_a_gap_touches_and_the_rest_do(recorded, tmp_path):
    x, rng = stream_of(recorded)[100 * FRAME + 77 : 560 * FRAME].copy(), np.random.default_rng(1)
    x[50 * FRAME + 4000 :][:900] = 0  # Within one slot's data.
    x[100 * FRAME : 103 * FRAME] = 0
    x[150 * FRAME : 200 * FRAME] = rng.normal(size=100 * FRAME).view(complex)  # The antenna is off.
    x = np.delete(
        x, np.r_[250 * FRAME + 4500 : 250 * FRAME + 4507, 300 * FRAME : 302 * FRAME, 350 * FRAME : 370 * FRAME + 999]
    )
    hearing, t = heard(recorded, tmp_path, x)
    np.testing.assert_allclose(t, recorded.table["t"][hearing.heard], rtol=0.03)
    assert 290 < hearing.record.scored_slots < 380 and "Gaps" in hearing.record.notes[0]


def test_a_weaker_receiver_is_measured_and_named_as_one(recorded, tmp_path):
    x = stream_of(recorded)
    noisy = 1e-3 * (x + np.random.default_rng(1).normal(0, np.sqrt(9 * 4 / 2), 2 * len(x)).view(complex))
    record = heard(recorded, tmp_path, noisy.astype("c8"))[0].record
    assert record.noise_w == pytest.approx(10, rel=0.06) and "10 dB above model.noise_w" in record.notes[0]


@pytest.mark.parametrize("other", ["run.seed=2", "alice.muted=true", "model.q=2", "frame.n=256"])
def test_a_capture_of_another_run_is_refused_by_name(recorded, tmp_path, other):
    stranger = run(tmp_path / "other", *POINT, "run.slots=60", other, flags=["--record-raw"])
    with pytest.raises(BadInput, match=r"capture\.bin is a capture of another run"):
        heard(recorded, tmp_path, stream_of(stranger))
    # Among other runs, this one's own slots are still found.
    joined = np.concatenate(
        [stream_of(stranger), stream_of(recorded)[: 200 * FRAME], stream_of(stranger)[30 * FRAME :]]
    )
    hearing, t = heard(recorded, tmp_path, joined)
    np.testing.assert_allclose(t, recorded.table["t"][hearing.heard], rtol=0.03)
    assert hearing.record.scored_slots > 130


def test_a_run_with_no_tag_is_still_known_by_bobs_noise(recorded, tmp_path):
    stranger = run(tmp_path / "other", *POINT, "run.slots=60", "run.seed=2", flags=["--record-raw"])
    stored, settings = prepare(recorded.folder, ())
    del stored.table["run_tag"]
    source = Source(stranger.folder / "raw" / "willie.sigmf-meta", "it", None, None, None)
    with pytest.raises(BadInput, match="do not hold the noise that Bob sent"):
        hear(source, stored, settings, referee_of(stored, settings), tmp_path / "slots")


def test_what_holds_nothing_is_refused_and_leaves_no_folder(recorded, tmp_path):
    np.random.default_rng(1).normal(size=400_000).astype("f4").tofile(tmp_path / "noise.cf32")
    np.zeros(400_000, "i2").tofile(tmp_path / "zeros.cs16")
    stream_of(recorded)[: 100 * FRAME].astype("c16").tofile(tmp_path / "doubles.cf32")
    for name, flags, cause in (
        ("noise.cf32", [], "none of Bob's beacons"),
        ("zeros.cs16", [], "none of Bob's beacons"),
        ("doubles.cf32", [], "look like cf64"),
        ("noise.cf32", ["--centre=433.92M"], "does not hold the signal"),
    ):
        done = cipc("score", recorded.folder, tmp_path / name, *flags, "--out", tmp_path / "out", "--json", status=2)
        assert name in done.stderr and cause in strict(done.stdout)["error"]
    assert not list(tmp_path.glob("out/*"))


def test_memory_does_not_grow_with_the_capture(recorded, tmp_path):
    stored, settings = prepare(recorded.folder, ())
    referee, x, peaks = referee_of(stored, settings), stream_of(recorded), []
    for spare in (0, 3):
        np.concatenate([x, *[x[::-1]] * spare]).tofile(path := tmp_path / "a.cf32")
        tracemalloc.start()
        hear(Source(path, "a", None, 1e6, 915e6), stored, settings, referee, tmp_path / "slots")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_a_resumed_run_is_scored_in_both_of_its_stretches(recorded, tmp_path):
    done = Done(shutil.copytree(recorded.folder, tmp_path / "run"), {}).resume(f"run.slots={SLOTS + 100}")
    assert len(json.loads((done.folder / "raw" / "bob.sigmf-meta").read_text())["captures"]) == 2
    _, t = heard(done, tmp_path, stream_of(done))
    np.testing.assert_allclose(t, done.table["t"], rtol=0.03)


def test_two_receivers_in_a_room_null_bob_where_neither_sees_alice_alone(tmp_path):
    nominal = "radio.kind=loopback", "bench.gain_error_db=0", "bench.warm_seconds=1e5", "radio.calibration=off"
    told = *nominal, "run.slots=1200", "room.doppler_hz=10"
    here = run(tmp_path / "here", *told, config="office", flags=["--record-raw"])
    # Bob's own receiver stands in for a second one, at another place.
    captures = (here.folder / "raw" / f"{role}.sigmf-meta" for role in ("willie", "bob"))
    done = scored(here, tmp_path / "both", *captures, flags=())
    wardens, (alone, _) = done.summary["detectors"], done.summary["captures"]
    assert not alone["faults"]
    assert alone["alone"]["xi"] == pytest.approx(here.summary["covertness"]["xi"], abs=0.03)
    assert wardens["joint"]["xi"] < 0.15 and wardens["willie.sigmf-meta: radiometer"]["xi"] > 0.7
    assert done.summary["covertness"]["warden"].startswith("joint") and wardens["joint-nulling"]["xi"] < 0.15
    assert (
        read_run(done.folder / "captures" / "2").slots == 1200
        and "captures" in (done.folder / "report.html").read_text()
    )


def with_gain(x, gain_db):
    """`gain_db` has a value for each frame."""
    return (x * np.repeat(10 ** (gain_db / 20), FRAME)[: len(x)]).astype("c8")


FRAMES = np.arange(2 * SLOTS)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda x: with_gain(x, 3.0 * (FRAMES > 400)), r"changes by \+(2\.[5-9]|3\.[0-5]) dB near slot"),
        (lambda x: with_gain(x, np.random.default_rng(1).normal(0, 2, len(FRAMES))), "automatic gain control"),
        (lambda x: moved(signal.lfilter(signal.firwin(201, 128e3, fs=1e6), 1, moved(x, -2e5, 1e6)), 2e5, 1e6), "edges"),
    ],
    ids=["gain step", "gain control", "narrow filter"],
)
def test_a_receiver_that_would_flatter_alice_is_named_as_faulty(recorded, tmp_path, spoil, fault):
    (found,) = heard(recorded, tmp_path, spoil(stream_of(recorded)), overrides=TIMING)[0].record.faults
    assert re.search(fault, found)


def test_a_capture_that_lacks_the_mirror_band_cannot_show_that_flawed_radios_are_covert(tmp_path):
    done = run(tmp_path / "run", *POINT, "air.iq_gain_db=0.1", "run.slots=60", flags=["--record-raw"])
    assert heard(done, tmp_path, stream_of(done))[0].record.faults == []
    narrow = signal.resample_poly(moved(stream_of(done), -2e5, 1e6), 1, 2).astype("c8")
    assert "does not hold the mirror band" in heard(done, tmp_path, narrow, rate_hz=5e5)[0].record.faults[-1]


@pytest.mark.parametrize("uncovered", ["false", "true"])
def test_nor_can_one_whose_filter_stops_it(tmp_path, uncovered):
    point = *POINT, "air.iq_gain_db=0.1", f"leak.uncovered={uncovered}", "run.slots=60"
    done = run(tmp_path / "run", *point, flags=["--record-raw"])
    passband = signal.firwin(201, 0.24, fs=1) * np.exp(2j * np.pi * 0.2 * np.arange(201))
    for name, taps in (("whole", [1]), ("filtered", passband)):
        signal.lfilter(taps, 1, stream_of(done)).astype("c8").tofile(path := tmp_path / f"{name}.cf32")
        summary = scored(done, tmp_path / name, path).summary
        assert ("image" in summary["covertness"]["unscored"]) == (name == "filtered")
    assert any("image hears too little of the mirror band" in note for note in summary["notes"])


def test_a_capture_gets_the_wardens_that_its_run_left_out(tmp_path):
    done = run(tmp_path / "run", *POINT, "willie.strongest=false", "run.slots=60", flags=["--record-raw"])
    summary = scored(done, tmp_path / "score", done.folder / "raw" / "willie.sigmf-meta").summary
    assert list(done.summary["detectors"]) == ["radiometer"] and summary["detectors"]["timing"]["xi"] > 0


def test_a_wrong_centre_is_noted(recorded, tmp_path):
    record = heard(recorded, tmp_path, stream_of(recorded), centre_hz=915.25e6)[0].record
    assert "+250 kHz from where a centre of 915.25 MHz puts it" in record.notes[0]


def test_a_copy_is_no_second_receiver(tmp_path):
    recorded = run(tmp_path / "run", *POINT, "frame.n=256", "run.slots=1100", flags=["--record-raw"])
    stream_of(recorded).tofile(copy := tmp_path / "copy.cf32")
    flags = "--no-report", "--set=model.epsilon=0.9"
    both = scored(recorded, tmp_path / "both", recorded.folder / "raw" / "willie.sigmf-meta", copy, flags=flags).summary
    assert both["captures"][0]["alone"]["verdict"] == "met" and both["covertness"]["verdict"] == "undecided"
    assert "copy.cf32: It has the same noise as willie.sigmf-meta" in both["notes"][0]


def test_a_short_second_capture_does_not_hide_a_violation(recorded, tmp_path):
    stream_of(recorded, "bob")[100 * FRAME : 120 * FRAME].tofile(short := tmp_path / "short.cf32")
    flags = "--no-report", "--set=model.epsilon=0.01"
    both = scored(
        recorded, tmp_path / "both", recorded.folder / "raw" / "willie.sigmf-meta", short, flags=flags
    ).summary
    assert both["valid_slots"] < 20 and both["covertness"]["verdict"] == "violated"
    assert both["covertness"]["xi"] == both["captures"][0]["alone"]["xi"]
