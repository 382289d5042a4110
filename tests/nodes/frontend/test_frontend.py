"""Three front ends on a bare wire, with no simulated radio between them."""

import numpy as np
import pytest

from configs.errors import Failure
from configs.radios.config import Pace
from in_process import DirectPort, build, joined, plan_of
from nodes.frontend.frontend import FrontEnd

# Rows come in batches of about 50, so there must be slots left after the first.
SLOTS = 150
POINT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=256", "radio.fading=none", "radio.buffer=4096"
PACE = Pace(ahead=16_384, unread=0, poll_blocks=1)


class Wire:
    """Every front end hears the sum of all, one block late, over a little noise."""

    def __init__(self):
        plan, self._rng = plan_of(*POINT, f"run.slots={SLOTS}"), np.random.default_rng(0)
        specs = plan["air"].front_ends
        self.ports = {role: DirectPort(build(plan[role])) for role in specs}
        self.fronts = {role: FrontEnd(spec, PACE, self.ports[role], range(SLOTS), None) for role, spec in specs.items()}
        self.block, self.rows = specs["bob"].radio.buffer, {role: [] for role in specs}
        self._heard = dict.fromkeys(specs, 0)

    def step(self, hear=lambda role, samples: samples):
        total = sum(front.transmit(self.block) for front in self.fronts.values())
        for role, front in self.fronts.items():
            noise = self._rng.normal(0, 0.01, 2 * self.block).view(complex)
            front.receive(heard := hear(role, (total + noise).astype(np.complex64)), self._heard[role])
            self._heard[role] += len(heard)
            if rows := front.rows():
                self.rows[role].append(rows.columns)

    def run_until(self, slots, **options):
        while min(sum(len(columns["valid"]) for columns in rows) for rows in self.rows.values()) < slots:
            self.step(**options)


def test_each_node_gets_its_slots_and_alice_lands_on_bobs_symbols():
    (wire := Wire()).run_until(SLOTS)
    alice, bob, willie = (joined(port.columns) for port in wire.ports.values())
    assert all(joined(rows)["valid"].all() for rows in wire.rows.values())
    np.testing.assert_allclose([alice["g_ab_est"], willie["g_bw_est"]], 1, atol=0.01)
    np.testing.assert_allclose(willie["t"], bob["pb"] + alice["pa"], rtol=0.3, atol=0.01)
    assert bob["sinr"][alice["sent"]].min() > 1000


def test_samples_lost_with_no_flag_cost_only_the_slots_around_them():
    (wire := Wire()).run_until(10)
    wire.step(lambda role, samples: samples[100:] if role == "willie" else samples)
    wire.run_until(SLOTS)
    valid = joined(wire.rows["willie"])["valid"]
    assert 0 < np.count_nonzero(~valid) < 15 and valid[:10].all() and valid[-20:].all()
    np.testing.assert_allclose(joined(wire.ports["willie"].columns)["g_bw_est"][valid], 1, atol=0.01)


def test_a_flagged_loss_is_counted_and_makes_alice_align_again():
    (wire := Wire()).run_until(10)
    wire.fronts["alice"].lost("underflows")
    wire.run_until(SLOTS)
    rows = joined(wire.rows["alice"])
    assert (rows["underflows_alice"].sum(), rows["realignments_alice"].sum()) == (1, 1)
    assert not rows["valid"].all() and rows["valid"][-5:].all()


def test_a_radio_that_hears_no_beacon_says_so():
    spec = plan_of(*POINT)["air"].front_ends["willie"]
    spec = spec.model_copy(update={"radio": spec.radio.model_copy(update={"sample_rate_hz": 1000.0, "stray_hz": 0.0})})
    noise = np.random.default_rng(0).normal(size=2 * 200 * spec.frame.samples).view(complex).astype(np.complex64)
    with pytest.raises(Failure, match="willie's radio cannot hear the pilots"):
        FrontEnd(spec, PACE, DirectPort(None), range(1), None).receive(noise, 0)
