import numpy as np
import pytest

from configs.geometry import CancellerFormat, SlotFormat
from in_process import settings_of, simulate, summary_of
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.receiver.canceller import SlotCanceller
from nodes.receiver.sinr import lag_of
from nodes.specs.programs import CancellerSpec

ROOM = "radio.fading=none", "air.leak_taps=4", "frame.n=1024", "run.slots=80", "model.phi=0", "model.noise_b=1"
LOUD = *ROOM, "model.q=4", "model.rate=1", "model.pb_max=1e5", "bob.pilot_power=1e4"
DISTORTED = "air.saturation=2.5e6"


def noise(name, count, power=1.0):
    return CounterRng("test", name).gaussian(np.arange(1), count, power)[0]


def test_bob_cancels_taps_image_and_dc_and_finds_alices_phase():
    layout = SlotLayout(SlotFormat.of(settings_of()))
    own, x = noise("an", layout.length, 1e4), noise("alice", 4096)
    y = np.convolve(own, [0.2j, 1, 0.3, -0.1], "same") + 0.05 * own.conj() + 30 + noise("noise", layout.length)
    y[layout.data_start : layout.data_stop] += 3j * x
    canceller = SlotCanceller(CancellerSpec(format=CancellerFormat(16, False, False), fill_secret=""), layout)
    (found,) = canceller.cancel(y[None].astype("c8"), own[None], np.arange(1), np.ones(1), x[None])
    assert (np.var(found.rest - found.gain * x), found.gain) == pytest.approx((1, 3j), abs=4 / np.sqrt(4096))


def test_the_meter_shows_a_late_alice():
    x = noise("alice", 1024)
    assert lag_of(np.roll(x, 6) + noise("rest", 1024), x) == 6


def both(*settings):
    return (simulate(*LOUD, "bob.an_law=constant", f"bob.canceller={c}", *settings) for c in ("linear", "nonlinear"))


def db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("waveform", ["gaussian", "coded"])
def test_with_distortion_30_db_down_the_nonlinear_one_gains_8_db_and_takes_none_of_alice(waveform):
    linear, nonlinear = both(DISTORTED, f"alice.waveform={waveform}")
    assert db(linear["leak"].mean() / linear["residual"].mean()) == pytest.approx(30, abs=0.5)
    assert db(linear["residual"].mean() / nonlinear["residual"].mean()) > 8
    assert nonlinear["arrived"][nonlinear["sent"]].mean() == pytest.approx(
        1, abs=0.03 if waveform == "gaussian" else 0.1
    )
    if waveform == "gaussian":
        assert nonlinear["residual"] * nonlinear["linear_excess"] == pytest.approx(linear["residual"], rel=1e-3)


def test_without_distortion_it_loses_nothing_and_both_cancel_the_fill():
    linear, nonlinear = both()
    assert abs(db(linear["sinr"][linear["sent"]].mean() / nonlinear["sinr"][nonlinear["sent"]].mean())) < 0.05
    assert db(linear["residual"].mean()) < 0.5


@pytest.mark.parametrize(
    ("settings", "limits"),
    [
        ((), ["noise", "noise"]),
        ((DISTORTED,), ["distortion", "noise"]),
        (("air.synthesiser_deg=0.5",), ["proportional", "proportional"]),
        (("air.synthesiser_deg=0.5", "bob.an_law=constant"), ["unknown", "unknown"]),
        (("model.phi=0.001",), ["emulation", "emulation"]),
    ],
)
def test_the_summary_says_what_limits_each_stage(settings, limits):
    stages = summary_of(*LOUD, "bob.canceller=nonlinear", *settings)["cancellation"]
    assert [stages[name]["limit"] for name in ("linear", "nonlinear")] == limits
