"""Alice, Bob and Willie, each by itself."""

import numpy as np
import pytest
from scipy import stats

from configs.laws.power import PowerRule
from in_process import build, plan_of
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.programs.alice import Alice
from nodes.programs.bob import Bob
from nodes.transport.messages import RxBatch, TxRequest, WireError

POINT = "model.q=4", "model.rate=1", "model.pa_max=16", "model.pb_max=10", "frame.n=1024"
LAYOUT = SlotLayout(plan_of(*POINT)["bob"].slot)
DATA = slice(LAYOUT.data_start, LAYOUT.data_stop)


def node(role, *settings):
    return build(plan_of(*POINT, *settings)[role])


def batch(samples, valid=True):
    count = len(samples)
    return RxBatch(first=0, count=count, valid=np.full(count, valid), samples=samples.astype("c8")[:, None])


def pilots(h):
    return batch(np.asarray(h)[:, None] * LAYOUT.pilot)


def power(samples):
    return np.mean(np.abs(samples) ** 2, axis=-1)


def test_inversion_lands_as_root_q_or_is_truncated():
    h = np.array([2j, 0.5, 0.49, 0])
    np.testing.assert_allclose(PowerRule("truncated", 4, 16).weights(h) * h, [2, 2, 0, 0])
    np.testing.assert_allclose(PowerRule("conventional", 4, np.inf).weights(h) * h, [2, 2, 2, 0])


def test_alice_undoes_the_gain_and_phase_of_the_pilot_and_is_silent_in_a_fade():
    h = np.array([1, 2j, -0.6, 0.4])
    columns, burst = node("alice", "model.transmit_probability=1").listen(pilots(h))
    assert columns["sent"].tolist() == burst.active.tolist() == [True, True, True, False]
    np.testing.assert_allclose(columns["pa"], [4, 1, 4 / 0.36, 0], rtol=1e-5)
    _, straight = node("alice", "model.transmit_probability=1").listen(pilots(np.ones(3)))
    np.testing.assert_allclose(burst.samples * h[:3, None], straight.samples, atol=1e-4)
    np.testing.assert_allclose(power(straight.samples[:, 32:-32]), 4, rtol=4 / 32)


def test_alice_tosses_her_coin_and_sends_nothing_on_an_invalid_pilot_or_when_muted():
    ones = np.ones(2000)
    columns, _ = node("alice", "model.transmit_probability=0.3").listen(pilots(ones))
    assert stats.binomtest(int(columns["sent"].sum()), 2000, 0.3).pvalue > 1e-4
    assert not node("alice").listen(batch(ones[:, None] * LAYOUT.pilot, valid=False))[0]["sent"].any()
    columns, burst = node("alice", "alice.muted=true").listen(pilots(ones))
    assert columns["sent"].any() and not burst.active.any()


def test_bob_sends_a_fixed_pilot_and_an_of_uniform_power():
    burst = node("bob").transmit(TxRequest(first=0, count=1000))
    assert (burst.samples[:, :128] == LAYOUT.pilot).all()
    assert not burst.samples[:, 128:144].any()
    assert stats.kstest(burst.power, "uniform", (0, 10)).pvalue > 1e-4
    np.testing.assert_allclose(power(burst.samples[:, DATA]), burst.power, rtol=5 / 32)


@pytest.mark.parametrize("receiver", ["ideal", "adaptive"])
def test_bob_cancels_his_own_signal_and_finds_alices_sinr(receiver):
    bob = node("bob", f"bob.receiver={receiver}")
    heard = 3j * bob.transmit(TxRequest(first=0, count=50)).samples
    heard += CounterRng("test", "noise").gaussian(np.arange(50), LAYOUT.length, 0.5)
    heard[:, LAYOUT.burst_start :] += (
        node("alice", "model.transmit_probability=1").listen(pilots(np.ones(50)))[1].samples
    )
    assert bob.listen(batch(heard))[0]["sinr"].mean() == pytest.approx(4 / 0.5, rel=0.03)
    with pytest.raises(WireError, match="not sent yet"):
        bob.listen(batch(heard))


def test_willie_alarms_above_the_most_that_bob_alone_could_give():
    heard = np.zeros((2, LAYOUT.length), complex)
    heard[:, :128], heard[:, DATA] = 2j * LAYOUT.pilot, np.sqrt([[40.9], [41.1]])
    columns, _ = node("willie").listen(batch(heard))
    np.testing.assert_allclose([columns["g_bw_est"], columns["tau"]], [[4, 4], [41, 41]], rtol=1e-5)
    assert columns["alarm"].tolist() == [False, True]


@pytest.mark.parametrize("role", ["alice", "bob", "willie"])
def test_a_batch_of_the_wrong_length_reaches_no_kernel(role):
    with pytest.raises(WireError, match="where the settings give"):
        node(role).listen(batch(np.ones((1, 7))))


def test_without_a_leak_the_plain_nodes_run():
    assert (type(node("alice")), type(node("bob"))) == (Alice, Bob)


def test_alices_leaks():
    _, late = node("alice", "leak.late_start=100").listen(pilots(np.ones(20)))
    assert not late.samples[:, :132].any() and late.samples[:, 132].all()
    columns, toned = node("alice", "leak.tone=9").listen(pilots(np.ones(20)))
    assert toned.active.all() and (toned.samples[~columns["sent"]] == 3).all()


def test_bobs_leaks():
    burst = node("bob", "leak.repeated_an=true", "leak.scaled_pilot=true").transmit(TxRequest(first=0, count=5))
    np.testing.assert_array_equal(*np.split(burst.samples[:, DATA], 2, axis=1))
    np.testing.assert_allclose(power(burst.samples[:, 128:144]), 781.25 * burst.power / 10, rtol=1e-5)
