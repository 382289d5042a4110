"""`cipc cancel`, on a full-duplex radio that shares no code with cipc's own."""

import re

import numpy as np
import pytest
from scipy import io, signal

from configs.errors import BadInput
from driving import cipc, strict
from testbed.tools.cancel import Input, measure

COUNT = 20_000


def ofdm(rng):
    """52 carriers of 64, at unit power."""
    grid = np.zeros((COUNT // 80, 64), complex)
    grid[:, np.r_[1:27, 38:64]] = rng.choice([-3, -1, 1, 3], (len(grid), 104)).astype(float).view(complex)
    symbols = np.fft.ifft(grid)
    x = np.hstack([symbols[:, -16:], symbols]).ravel()
    x = signal.lfilter(signal.firwin(63, 0.88), 1, x)
    return x / x.std()


def leakage(x, rng, distortion_db=-30.0, oversampling=4):
    """An amplifier, three echoes between samples, and noise 50 dB down."""
    fast = signal.resample(x, oversampling * len(x))
    cubic = signal.resample(fast * (np.abs(fast) ** 2 - 2), len(x))
    y = x - np.exp(0.4j) * 10 ** (distortion_db / 20) * cubic / cubic.std()
    f = np.fft.fftfreq(len(x))
    y = np.fft.ifft(
        np.fft.fft(y) * sum(g * np.exp(-2j * np.pi * f * d) for g, d in ((1, 0.4), (0.3j, 2.1), (-0.1, 5.7)))
    )
    return y / y.std() + rng.normal(0, 10**-2.5 / 2**0.5, 2 * len(x)).view(complex)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def measured(tmp_path):
    def of(sent, heard):
        for name, x in (("sent", sent), ("heard", heard)):
            x.astype(np.complex64).tofile(tmp_path / f"{name}.cf32")
        return measure(*(Input(tmp_path / f"{name}.cf32", None, None, None) for name in ("sent", "heard"))).summary

    return of


@pytest.mark.parametrize("oversampling", [1, 4])
def test_the_nonlinear_one_gains_on_distortion(measured, rng, oversampling):
    found = measured(x := ofdm(rng), leakage(x, rng, oversampling=oversampling))
    assert found["linear_db"] == pytest.approx(30, abs=1)
    assert found["linear_db"] + 12 < found["nonlinear_db"] < 50.2 and found["notes"] == []


def test_without_distortion_it_loses_next_to_nothing(measured, rng):
    found = measured(x := ofdm(rng), leakage(x, rng, -200))
    assert found["linear_db"] == pytest.approx(50, abs=0.7)
    assert -0.2 < found["nonlinear_db"] - found["linear_db"] < 0.05


def test_another_signal_is_left_whole(measured, rng):
    found = measured(x := ofdm(rng), leakage(x, rng) + 0.1 * ofdm(rng))
    assert found["nonlinear_db"] == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("delay", [-1234, 7, 30_000])
def test_delay_scale_and_dc_change_nothing(measured, rng, delay):
    y = leakage(x := ofdm(rng), rng)
    moved = np.concatenate([rng.normal(0, 0.01, max(delay, 0)), y[max(-delay, 0) :]])
    plain, found = measured(x, y), measured(1e12 * (x + 0.2), 1e-20 * (moved + 30 - 4j))
    assert found["delay"] == delay
    assert [found[key] - plain[key] for key in ("linear_db", "nonlinear_db")] == pytest.approx([0, 0], abs=0.7)


def test_silence_around_a_burst_is_not_scored(measured, rng):
    x = np.concatenate([np.zeros(60_000), ofdm(rng), np.zeros(30_000)])
    assert measured(x, leakage(x, rng))["samples"] == pytest.approx(COUNT, abs=100)


def test_nor_is_silence_between_packets(measured, rng):
    x = signal.lfilter(signal.firwin(63, 0.88), 1, ofdm(rng) * (np.arange(COUNT) % 4000 < 1000))
    found = measured(x + 0.1, leakage(x, rng, -200))
    assert found["linear_db"] == pytest.approx(50 + 6, abs=1)  # The noise is 50 dB under the mean, with the gaps.


def test_a_tone_and_a_change_of_level_each_get_a_note(measured, rng):
    tone, louder = np.exp(0.7j * np.arange(COUNT)), ofdm(rng) * np.where(np.arange(COUNT) < 14_000, 1, 3)
    assert "few frequencies" in " ".join(measured(tone, leakage(tone, rng, -200))["notes"])
    assert "Keep one level" in " ".join(measured(louder, leakage(louder, rng))["notes"])


def unfiltered_ofdm(rng):
    grid = np.zeros((COUNT // 80, 64), complex)
    grid[:, np.r_[1:14, 51:64]] = rng.choice([-1.0, 1.0], (len(grid), 52)).view(complex)
    symbols = np.fft.ifft(grid)
    x = np.hstack([symbols[:, -16:], symbols]).ravel()
    return x / x.std()


def hard_driven(x, rng):
    """An amplifier whose inverse is a polynomial, so that the two cancel better in the wrong order."""
    size = np.linspace(0, 4, 4000)
    squeezed = np.interp(np.abs(x), size + 0.3 * size**3, size)
    return x * squeezed / np.abs(x) + rng.normal(0, 3e-4, 2 * len(x)).view(complex)


def through_a_filter(x, rng):
    y = signal.lfilter(signal.firwin(21, 0.55), 1, x)
    return y + rng.normal(0, 1e-3, 2 * len(x)).view(complex)


@pytest.mark.parametrize(
    ("sent", "radio"),
    [(ofdm, leakage), (ofdm, lambda x, rng: leakage(x, rng, -200)), (ofdm, hard_driven), (unfiltered_ofdm, leakage)],
)
def test_swapped_files_get_a_note_and_files_in_order_get_none(measured, rng, sent, radio):
    y = radio(x := sent(rng), rng)
    assert "other way round" in " ".join(measured(y, x)["notes"])
    assert "other way round" not in " ".join(measured(x, y)["notes"])


def test_a_receivers_filter_is_not_taken_for_swapped_files(measured, rng):
    assert measured(x := unfiltered_ofdm(rng), through_a_filter(x, rng))["notes"] == []


@pytest.mark.parametrize("at", [1500, 9100, 17_000])
@pytest.mark.parametrize(
    "change",
    [lambda y: 1.02 * y, lambda y: y * np.exp(0.3j), np.negative, lambda y: np.roll(y, -1), lambda y: np.roll(y, -500)],
    ids=["gain", "phase", "sign", "slip", "gap"],
)
def test_a_jump_is_found_and_the_steady_part_gives_the_true_depth(measured, rng, at, change):
    y = leakage(x := ofdm(rng), rng)
    plain, found = measured(x, y), measured(x, np.concatenate([np.zeros(700), y[:at], change(y)[at:]]))
    assert plain["steady"] is None
    if found["nonlinear_db"] < plain["nonlinear_db"] - 3:
        steady = found["steady"]
        assert steady["nonlinear_db"] == pytest.approx(plain["nonlinear_db"], abs=1.5)
        assert steady["samples"] > 0.9 * max(at, COUNT - at - 500)
        places = [int(each.replace(",", "")) for each in re.findall(r"\d[\d,]*", found["notes"][0])]
        assert "jumps" in found["notes"][0] and min(abs(place - 700 - at) for place in places) < 300
        assert all(abs(place - 700 - at) < 300 or place > COUNT - 300 for place in places)
    else:
        assert at == 1500  # A small jump so early is lost in the fit.


def test_a_drift_is_no_jump(measured, rng):
    found = measured(x := ofdm(rng), leakage(x, rng) * np.exp(1j * np.arange(COUNT) / 2e4))
    assert found["steady"] is None and "moves during" in found["notes"][0]


@pytest.mark.parametrize(
    "change",
    [
        lambda y, rng: y * np.exp(1j * np.cumsum(rng.normal(0, 3e-4, COUNT))),
        lambda y, rng: y * np.exp(1j * np.cumsum(rng.normal(0, 2e-3, COUNT))),
        lambda y, rng: y + 0.05 * ofdm(rng) * (np.arange(COUNT) > 12_000),
    ],
    ids=["phase noise", "strong phase noise", "more noise"],
)
def test_nor_is_noise_whose_quietest_stretch_would_flatter_the_radio(measured, rng, change):
    assert measured(x := ofdm(rng), change(leakage(x, rng), rng))["steady"] is None


def test_i_and_q_in_tables_and_in_matlabs_files(measured, tmp_path, rng):
    y = leakage(x := ofdm(rng), rng)
    np.savetxt(
        tmp_path / "a.csv",
        np.c_[x.real, x.imag, y.real, y.imag],
        "%.8g",
        ",",
        header="I_in,Q_in,I_out,Q_out",
        comments="",
    )
    io.savemat(tmp_path / "a.mat", {"txSamples": x, "residual": y[:, None], "fs": 2e7})
    for name, members in (("a.csv", ("in", "out")), ("a.mat", ("txSamples", "residual"))):
        found = measure(*(Input(tmp_path / name, None, None, member) for member in members)).summary
        assert found["nonlinear_db"] == pytest.approx(measured(x, y)["nonlinear_db"], abs=0.01)
    assert found["sample_rate"] == 2e7


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (np.conj, "swapped"),
        (lambda y: y * np.exp(1j * np.arange(COUNT) / 2e5), "moves during"),
        (lambda y: np.clip(y.view(float), -1.6, 1.6).view(complex), "clipped"),
    ],
    ids=["swapped", "moving", "clipped"],
)
def test_a_doubtful_recording_gets_a_note(measured, rng, change, note):
    assert note in " ".join(measured(x := ofdm(rng), change(leakage(x, rng)))["notes"])


@pytest.mark.parametrize(
    ("heard", "cause"),
    [
        (ofdm, "no steady copy|share under"),
        (lambda _: np.ones(COUNT), "no signal"),
        (lambda _: np.full(COUNT, np.nan), "not numbers"),
        (lambda rng: ofdm(rng)[:500], "a fit needs 2,000"),
    ],
    ids=["unrelated", "constant", "nan", "short"],
)
def test_what_holds_no_leakage_is_refused(measured, rng, heard, cause):
    with pytest.raises(BadInput, match=cause):
        measured(ofdm(rng), heard(rng))


@pytest.mark.processes
def test_the_command_takes_two_formats_and_draws_the_spectra(tmp_path, rng):
    (x := ofdm(rng)).astype(np.complex64).tofile(tmp_path / "tx")
    np.rint(4000 * leakage(x, rng).view(float)).astype("<i2").tofile(tmp_path / "rx")
    words = "cancel", "tx", "rx", "--format=cf32", "--format=cs16"
    found = strict(cipc(*words, "--json", cwd=tmp_path).stdout)
    assert found["nonlinear_db"] > found["linear_db"] + 8
    assert (tmp_path / "rx.spectra.png").read_bytes().startswith(b"\x89PNG")
    assert f"{found['linear_db']:.1f} dB linear" in cipc(*words, cwd=tmp_path).stdout
