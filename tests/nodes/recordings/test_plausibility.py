"""Samples that are read in the wrong format get a note that names the right one, and others get none."""

import gzip

import numpy as np
import pytest

from configs.errors import BadInput
from nodes.recordings import open_recording
from nodes.recordings.recording import RAW
from recordings import chunk, encoded, fmt, npy, sdriq, wav

RNG = np.random.default_rng(1)
NOISE = RNG.standard_normal(40_000)
SIGNALS = {
    "loud": np.clip(0.25 * NOISE, -0.99, 0.99),
    "weak": 0.015 * NOISE,
    "bursts": np.clip(NOISE * np.repeat(RNG.choice([0.01, 0.01, 0.2], 40), 1000), -0.99, 0.99),
    "tone": (0.5 * np.exp(0.1j * np.arange(20_000))).view(float) + 0.01 * NOISE,
    "from 8 bits": np.rint(12 * NOISE) / 128,
    "offset": 0.05 + 0.02 * NOISE,
}


def in_format(form, rails):
    return encoded(f"{RAW[form].order}{RAW[form].kind}{RAW[form].width}", rails)


def notes_on(folder, data, form=None, name="a.bin"):
    (folder / name).write_bytes(data)
    with open_recording(folder / name, form) as opened:
        return " ".join(opened.notes)


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("true", RAW)
def test_each_format_read_as_each_other(tmp_path, true, signal):
    data = in_format(true, SIGNALS[signal])
    assert notes_on(tmp_path, data, true) == ""
    for wrong in RAW.keys() - {true}:
        assert f"look like {true}," in notes_on(tmp_path, data, wrong), wrong
    with pytest.raises(BadInput, match=f"--format {true},"):
        notes_on(tmp_path, data)


@pytest.mark.parametrize(
    ("data", "note"),
    [
        (npy(SIGNALS["loud"].astype("f4").view("c8")), "--format npy"),
        (sdriq(16, in_format("cs16", SIGNALS["loud"])), "--format sdriq"),
        (wav(fmt(), chunk(b"data", in_format("cs16", SIGNALS["loud"]))), "--format wav"),
        (gzip.compress(in_format("cf32", SIGNALS["loud"])), "gzip"),
        (b"An unknown program, version two." + in_format("cf32", SIGNALS["loud"]), "far larger"),
        (b"v2\n" + in_format("cf32", SIGNALS["loud"]), "header"),
    ],
    ids=range(6),
)
def test_a_header_that_is_read_as_samples(tmp_path, data, note):
    assert note in notes_on(tmp_path, data, "cf32")


def test_signed_bytes_in_a_wav_are_read_as_signed(tmp_path):
    rails = SIGNALS["from 8 bits"]
    for kind, is_noted in (("i1", True), ("u1", False)):
        assert ("signed" in notes_on(tmp_path, wav(fmt(bits=8), chunk(b"data", encoded(kind, rails))))) == is_noted
        with open_recording(tmp_path / "a.bin") as opened:
            assert opened.block_powers(20_000) == pytest.approx(2 * np.mean(rails**2))


def test_8_bit_samples_that_were_widened_and_dithered_are_not_taken_for_bytes(tmp_path):
    widened = (256 * np.rint(40 * NOISE.clip(-3, 3)) + RNG.integers(-6, 7, len(NOISE))).astype("<i2")
    assert notes_on(tmp_path, wav(fmt(), chunk(b"data", widened.tobytes())), name="a.wav") == ""
