import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from configs.errors import BadInput
from driving import cipc, run, strict
from nodes.recordings import open_recording, recording
from recordings import POWERS, RAILS, archive, chunk, encoded, fmt, meta, npy, sdriq, wav

PCM, LIST = encoded("<i2"), chunk(b"LIST", b"INFOabc")
PAIR = {"a/a.sigmf-meta": meta(), "a/a.sigmf-data": PCM}
PCM24 = np.frombuffer(encoded("<i4"), np.uint8).reshape(-1, 4)[:, 1:].tobytes()
DS64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(PCM), 1000, 0))
HEADED = [{"core:sample_start": 0, "core:header_bytes": 3}, {"core:sample_start": 150, "core:header_bytes": 5}]
FILES = {
    "a.cu8": encoded("u1"),
    "a.cs8": encoded("i1"),
    "a.CS16": PCM + b"x",
    "a.cf32": encoded("<f4"),
    "a.cs32": encoded("<i4"),
    "a.cf64": encoded("<f8"),
    "a.npy": npy(RAILS.view(complex)),
    "pairs.npy": npy(np.frombuffer(PCM, "<i2").reshape(-1, 2)),
    "16.sdriq": sdriq(16, PCM),
    "24.dat": sdriq(24, (RAILS * 2**23).astype("<i4").tobytes()),
    "stamped.wav": wav(
        fmt(), *(chunk(b"kiwi", bytes(10)) + chunk(b"data", PCM[k : k + 400]) for k in range(0, 4000, 400))
    ),
    "two-real.sigmf": archive(PAIR | {"a/a.sigmf-meta": meta("ri16_le", num_channels=2)}, "w"),
    "narrow.sigmf": archive(
        {
            "a.sigmf-meta": meta("ci32_le").replace(b'"core:version', b'"sdrangel:rx_bits": 24, "core:version'),
            "a.sigmf-data": (RAILS * 2**23).astype("<i4").tobytes(),
        },
        "w",
    ),
    "plain.wav": wav(fmt(), chunk(b"data", PCM)),
    "misnamed.cs8": wav(fmt(), chunk(b"data", PCM)),
    "8.wav": wav(fmt(bits=8), chunk(b"data", encoded("u1"))),
    "24.wav": wav(fmt(bits=24), chunk(b"data", PCM24)),
    "float.wav": wav(fmt(3, 32), chunk(b"fact", bytes(4)), chunk(b"data", encoded("<f4"))),
    "extensible.wav": wav(fmt(0xFFFE, 64), chunk(b"data", encoded("<f8"))),
    "rf64.wav": wav(DS64, fmt(), chunk(b"data", PCM, 0xFFFFFFFF), LIST, magic=b"RF64"),
    "odd.wav": wav(fmt(), chunk(b"auxi", b"abc"), chunk(b"data", PCM), LIST),
    "unpadded.wav": wav(fmt(), chunk(b"auxi", b"abc", pad=b""), chunk(b"data", PCM)),
    "space-padded.wav": wav(chunk(b"auxi", b"abc", pad=b" "), fmt(), chunk(b"data", PCM)),
    "data-first.wav": wav(chunk(b"data", PCM), fmt()),
    "tagged.wav": wav(fmt(), chunk(b"data", PCM)) + b"TAG" + bytes(125),
    **{f"length-{k}.wav": wav(fmt(), chunk(b"data", PCM, k)) for k in (0, 400, 10**6, 0xFFFFFFFF)},
    "length-0-and-list.wav": wav(fmt(), chunk(b"data", PCM, 0), LIST, chunk(b"bext", bytes(60))),
    "a.sigmf": archive(PAIR, "w"),
    "a.sigmf.gz": archive(PAIR, "w:gz"),
    "a.sigmf.xz": archive(PAIR, "w:xz"),
    "a.sigmf.zip": archive(PAIR, "zip"),
    "headers.sigmf": archive(
        {
            "a.sigmf-meta": meta(captures=HEADED, trailing_bytes=8, dataset="b.dat"),
            "b.dat": b"abc" + PCM[:600] + b"abcde" + PCM[600:] + bytes(8),
        },
        "w",
    ),
}


def powers(path, n=100, **options):
    with open_recording(path, **options) as opened:
        return opened.samples, opened.block_powers(n)


def written(folder, name, data):
    (folder / name).write_bytes(data)
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_the_same_powers(tmp_path, name, monkeypatch):
    monkeypatch.setattr(recording, "CHUNK_BYTES", 528)  # So that blocks straddle chunks.
    samples, found = powers(written(tmp_path, name, FILES[name]))
    assert (samples, found) == (1000, pytest.approx(POWERS))


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("kind", ["f64", "f32", "i32", "i16", "i8", "u32", "u16", "u8"])
def test_sigmf_in_each_complex_type_by_either_files_name(tmp_path, kind, order):
    written(tmp_path, "a.b.sigmf-meta", meta(f"c{kind}" + f"_{order}" * (kind[1:] != "8")))
    written(tmp_path, "a.b.sigmf-data", encoded(f"{'<' if order == 'le' else '>'}{kind[0]}{int(kind[1:]) // 8}"))
    for name in ("a.b.sigmf-meta", "a.b.sigmf-data", "a.b"):
        np.testing.assert_allclose(powers(tmp_path / name)[1], POWERS)


def test_channels_and_members_are_chosen(tmp_path):
    both = encoded("<i2", np.stack([0 * RAILS.reshape(-1, 2), RAILS.reshape(-1, 2)], 1))
    path = written(
        tmp_path, "a.sigmf", archive(PAIR | {"b.sigmf-meta": meta(num_channels=2), "b.sigmf-data": both}, "w")
    )
    np.testing.assert_allclose(powers(path, member="b", channel=1)[1], POWERS)
    with pytest.raises(BadInput, match=r"holds a, b\. Choose one"):
        powers(path)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.iq", PCM, "Add --format"),
        ("a.sigmf-data", PCM, "Add --format"),
        ("a.sigmf-meta", meta(), "needs both of its files"),
        ("a.sigmf-meta", b"[" * 100_000, "not JSON"),
        ("a.sigmf", archive(PAIR | {"a/a.sigmf-meta": meta("rf32_le")}, "w"), "reads complex samples"),
        ("a.wav", wav(fmt(channels=1), chunk(b"data", PCM)), "IQ has two"),
        ("a.wav", wav(fmt(85), chunk(b"data", PCM)), "type 85"),
        ("a.cu8", b"", "no samples"),
        ("a.wav", wav(fmt(bits=32)[:-2] + b"\x18\0", chunk(b"data", PCM)), "does not say which bits hold the sample"),
        ("a.sigmf.gz", FILES["a.sigmf.gz"][:-8] + bytes(8), "CRC"),
    ],
    ids=range(10),
)
def test_refusals(tmp_path, name, data, cause):
    with pytest.raises(BadInput, match=cause):
        powers(written(tmp_path, name, data))


@pytest.mark.parametrize(
    ("name", "data", "note"),
    [
        ("a.sigmf", archive(PAIR | {"a/a.sigmf-meta": meta(sha512="0" * 128)}, "w"), "do not match core:sha512"),
        ("a.sigmf", archive(PAIR | {"a/a.sigmf-meta": meta("ci16")}, "w"), "taken as little-endian"),
        ("a.wav", FILES["length-400.wav"], "If the header is right"),
    ],
    ids="abc",
)
def test_what_is_doubtful_gets_a_note(tmp_path, name, data, note):
    with open_recording(written(tmp_path, name, data)) as opened:
        assert note in " ".join(opened.notes)


@settings(max_examples=600)
@given(
    st.sampled_from([*FILES, "b.sigmf-meta"]),
    st.integers(0, 120) | st.integers(0, 2500),
    st.binary(max_size=6) | st.sampled_from([b"\xff" * 8, b"9" * 30, b"[]", b"-1"]),
    st.sampled_from(["overwrite", "insert", "cut"]),
)
def test_a_garbled_file_is_read_or_refused_by_name(tmp_path, name, place, junk, how):
    data = FILES.get(name) or meta(captures=HEADED, num_channels=1, offset=0, sample_rate=1e6)
    written(tmp_path, "b.sigmf-data", PCM)
    rest = {"overwrite": data[place + len(junk) :], "insert": data[place:], "cut": b""}[how]
    try:
        samples, found = powers(written(tmp_path, name, data[:place] + junk + rest))
        assert len(found) == samples // 100
    except BadInput as error:
        assert name in str(error)


@pytest.mark.processes
def test_the_command(tmp_path):
    rails = np.concatenate([RAILS, [np.nan] * 200])
    path = written(tmp_path, "$a$ é.bin", encoded("<f4", rails))
    found = strict(cipc("radiometer", path, "--n=100", "--format=cf32", "--json", cwd=tmp_path).stdout)
    assert (found["format"], found["samples"], found["power"]) == ("cf32", 1100, [*map(pytest.approx, POWERS), None])
    assert (tmp_path / "$a$ é.bin.power.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.processes
def test_the_air_plays_a_recording_at_the_power_asked_for(tmp_path, small_run):
    path = written(tmp_path, "a.wav", FILES["plain.wav"])
    played = f"air.interference={path}", "air.interference_power=30"
    table = run(tmp_path / "run", "run.slots=600", "frame.n=64", *played).table
    assert np.mean(table["t"] - small_run.table["t"]) == pytest.approx(30, abs=2)
    streamed = run(tmp_path / "stream", "run.slots=60", "frame.n=256", "air.delay=1", *played).table
    rest = streamed["t"] - 1 - streamed["pa"] * streamed["g_aw"] - streamed["pb"] * streamed["g_bw"]
    assert np.median(rest) == pytest.approx(30 / 4, rel=0.35)  # A quarter of it lies in the signal's band.


def test_member_gets_a_note_where_there_is_no_archive(tmp_path):
    written(tmp_path, "a.sigmf-data", PCM)
    for name, data, notes in (("a.sigmf-meta", meta(), 1), ("b.cs16", PCM, 1), ("c.sigmf", FILES["a.sigmf"], 0)):
        with open_recording(written(tmp_path, name, data), member="a") as opened:
            assert " ".join(opened.notes).count("--member has no effect") == notes
