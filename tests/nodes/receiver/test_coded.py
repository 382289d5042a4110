import numpy as np
import pytest

from in_process import build, plan_of
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.transport.messages import RxBatch, TxRequest


def decoded_share(count, gain, noise, *settings):
    plan = plan_of("model.q=1", "model.transmit_probability=1", "alice.waveform=coded", *settings)
    alice, bob, layout = build(plan["alice"]), build(plan["bob"]), SlotLayout(plan["bob"].slot)
    told = {"first": 0, "count": count, "valid": np.ones(count, bool)}
    heard = bob.transmit(TxRequest(first=0, count=count)).samples.copy()
    hers = alice.listen(RxBatch(**told, samples=heard[:, None, : len(layout.pilot)]))[1].samples
    hiss = CounterRng("test", "noise").gaussian(np.arange(count), hers.shape[1], noise)
    heard[:, layout.burst_start :] += gain * hers + hiss
    return bob.listen(RxBatch(**told, samples=heard[:, None]))[0]["crc_ok"].mean()


@pytest.mark.parametrize("rate", [1, 2])
@pytest.mark.parametrize("scheme", ["truncated", "fixed"])
@pytest.mark.parametrize("gain", [0.5, 0.7j, 1, -2])
def test_with_sinr_to_spare_he_decodes_wherever_alice_lands(rate, scheme, gain):
    settings = f"model.rate={rate}", f"model.scheme={scheme}", "bob.receiver=adaptive"
    assert decoded_share(20, gain, abs(gain) ** 2 / 12, *settings) == 1


def test_a_poor_estimate_of_her_gain_rules_out_no_slot_that_he_could_decode():
    settings = "model.rate=0.05", "model.scheme=fixed", "frame.references=128", "bob.receiver=adaptive"
    assert decoded_share(400, 1, 11, *settings) > 0.995
