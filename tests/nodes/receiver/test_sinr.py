import numpy as np
import pytest

from in_process import build, plan_of
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.transport.messages import RxBatch, TxRequest


@pytest.mark.parametrize("waveform", ["gaussian", "coded"])
@pytest.mark.parametrize(
    ("receiver", "gain", "expected"),
    [("ideal", 2, 8), ("ideal", 1 + 1j, 1 / 1.5), ("ideal", -1, 0), ("adaptive", 2j, 8), ("adaptive", 0.5, 0.5)],
)
def test_the_sinr_is_that_of_the_signal_that_arrived(waveform, receiver, gain, expected):
    point = "model.q=1", "model.rate=0.5", "model.transmit_probability=1", "frame.references=1024"
    plan = plan_of(*point, f"alice.waveform={waveform}", f"bob.receiver={receiver}")
    alice, bob, layout = build(plan["alice"]), build(plan["bob"]), SlotLayout(plan["bob"].slot)
    told = {"first": 0, "count": 40, "valid": np.ones(40, bool)}
    heard = bob.transmit(TxRequest(first=0, count=40)).samples.copy()
    hers = alice.listen(RxBatch(**told, samples=heard[:, None, : len(layout.pilot)]))[1].samples
    heard[:, layout.burst_start :] += gain * hers + CounterRng("test", "noise").gaussian(
        np.arange(40), hers.shape[1], 0.5
    )
    if (waveform, receiver) == ("coded", "adaptive"):  # Her unknown data spoil the fit of 33 terms.
        expected /= 1 + expected * 33 / 4096 * 0.75
    assert bob.listen(RxBatch(**told, samples=heard[:, None]))[0]["sinr"].mean() == pytest.approx(expected, rel=0.04)
