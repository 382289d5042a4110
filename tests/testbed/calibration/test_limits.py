"""The calibration passes a sound bench, and fails each that would give wrong figures."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from configs.building import scenario_of
from configs.errors import BadInput
from direct_bench import bench_table, calibration_of
from driving import ROOT
from in_process import settings_of
from nodes.frontend import rx
from nodes.frontend.frontend import FrontEnd
from nodes.rf import radio_rf
from nodes.rf.hidden_errors import serial_of
from nodes.rf.oscillator import Drift
from testbed.bench.iio_attributes import PHY
from testbed.bench.scheduler import BenchScheduler
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import map_model

REALISTIC = "bench.profile=realistic"


def bench(*settings):
    return settings_of(*settings, config="virtual-bench")


def sounded(*settings):
    return calibration_of(bench(*settings), with_controls=False)


@cache
def warm():
    return sounded(REALISTIC)


def with_flaws(monkeypatch, **flaws):
    """Alice's radio, which is the first to be made, gets these."""
    made, hidden_errors = [], radio_rf.hidden_errors

    def changed(*arguments):
        made.append(errors := hidden_errors(*arguments))
        return replace(errors, rf=replace(errors.rf, **flaws)) if len(made) == 1 else errors

    monkeypatch.setattr(radio_rf, "hidden_errors", changed)


def test_a_warm_realistic_bench_passes_with_the_residual_of_its_synthesisers():
    assert warm().faults == []
    assert 40 < -10 * np.log10(warm().phi) < 50
    assert 0 < warm().carrier_error_hz < 3 and 0.999 < warm().coherence < 1


def test_a_cold_one_is_told_to_wait_because_its_gains_will_not_hold():
    cold = sounded(REALISTIC, "bench.warm_seconds=0")
    assert cold.faults and all("still warming" in fault and "wait" in fault for fault in cold.faults)
    assert 10 * np.log10(cold.gain["ab"] / warm().gain["ab"]) > 0.5


@pytest.mark.parametrize(
    ("flaws", "steps"),
    [
        ({"clock_drift": Drift(endless=0.03e-6)}, ["Drift of alice's clock"]),
        ({"phase_noise_hz": 6.0}, ["carrier error", "coherence"]),
        ({"tx_jitter_deg": 10.0}, ["coherence"]),
        ({"saturation": 0.5}, ["Linearity of alice"]),
    ],
    ids=["drift", "wander", "jitter", "compression"],
)
def test_each_flaw_fails_its_own_step(monkeypatch, flaws, steps):
    with_flaws(monkeypatch, **flaws)
    faults = " ".join(sounded().faults)
    assert [step for step in steps if step in faults] == steps


def test_the_default_profile_is_still_what_a_stored_calibration_measured():
    stored, fresh = Calibration.load(ROOT / "tests" / "stored" / "calibration-1.json", bench(), {}), sounded()
    assert fresh.gain == pytest.approx(stored.gain, rel=0.02)
    assert fresh.noise == pytest.approx(stored.noise, rel=0.03)
    assert (fresh.phi, fresh.floor) == pytest.approx((stored.phi, stored.floor), rel=0.05)


def test_a_stored_calibration_of_format_2_serves_each_canceller_and_only_its_own_profile():
    path = ROOT / "tests" / "stored" / "calibration-2.json"
    serial = {
        p: serial_of("bob", scenario_of(bench(f"bench.profile={p}")).bench.bench) for p in ("default", "realistic")
    }
    stored = Calibration.load(path, bench(), {"bob": serial["realistic"]})
    given = [
        map_model(stored, bench("model.phi=0", f"bob.canceller={c}")).model["phi"] for c in ("linear", "nonlinear")
    ]
    assert given == [stored.phi, stored.nonlinear_phi] and stored.nonlinear_phi < stored.phi
    with pytest.raises(BadInput, match="serial"):
        Calibration.load(path, bench(), {"bob": serial["default"]})


def test_at_2400_mhz_dc_stays_out_of_the_band_because_the_radios_tune_to_bob(monkeypatch):
    hidden_errors, clocks = radio_rf.hidden_errors, iter([1 + 22e-6, 1 - 22e-6, 1 + 21e-6] * 2)
    monkeypatch.setattr(radio_rf, "hidden_errors", lambda *a: replace(hidden_errors(*a), clock=next(clocks)))
    tuned = sounded("radio.carrier_hz=2.4e9").noise["willie"]
    monkeypatch.setattr(rx, "RETUNE_HZ", np.inf)
    assert tuned == pytest.approx(5.05e-8, rel=0.03)  # As at 915 MHz.
    assert sounded("radio.carrier_hz=2.4e9").noise["willie"] > 5 * tuned


@pytest.mark.parametrize("leak", [False, True])
def test_alices_rounding_shows_beside_the_band_only_without_her_dither(leak):
    calibration = Calibration.load(ROOT / "tests" / "stored" / "calibration-1.json", bench(), {})
    table = bench_table(bench("run.slots=800", f"leak.rounding={leak}"), calibration)
    power, sent = table["warden_wideband__beside"], table["sent"]
    assert (power[sent].mean() / power[~sent].mean() > 1.01) == leak  # Her rounding is 2% of his noise.


@pytest.mark.parametrize("seconds", [0.35, 0.45, 0.55])
def test_alice_aligns_though_she_slips_unflagged_before_the_first_slot(monkeypatch, seconds):
    advance = BenchScheduler.advance

    def slipping(self, time):
        if self.now < seconds <= time:
            self.plutos["alice"].write(f"{PHY} DEBUG fault", "underflow 3001", self.now)
        advance(self, time)

    monkeypatch.setattr(BenchScheduler, "advance", slipping)
    calibration = Calibration.load(ROOT / "tests" / "stored" / "calibration-1.json", bench(), {})
    table = bench_table(bench("run.slots=300", "willie.strongest=false"), calibration)
    assert table["valid"][-100:].all() and table["q_est"][table["valid"] & table["sent"]].min() > 0.25


def test_alices_last_probe_spoils_no_pilot_of_a_slot_that_counts(monkeypatch):
    """She realigns again and again, each time with her reading behind her writing, as after a stall."""
    receive, unread = FrontEnd.receive, []

    def stalling(self, samples, at):
        if self._context.name != "alice" or self._context.log.first_frame is None:
            receive(self, samples, at)
            return
        unread.append((samples, at))
        while len(unread) > (6 if self.loop_delay is None else 0):
            receive(self, *unread.pop(0))
        if at // len(samples) % 53 == 0:
            self.lost("overflows")

    monkeypatch.setattr(FrontEnd, "receive", stalling)
    calibration = Calibration.load(ROOT / "tests" / "stored" / "calibration-1.json", bench(), {})
    queue = "radio.alice.buffer=8192", "radio.queue_buffers=6"
    table = bench_table(bench("run.slots=2000", "willie.strongest=false", *queue), calibration)
    valid = table["valid"]
    assert table["realignments_alice"].sum() > 30 and valid.sum() > 300
    np.testing.assert_allclose(np.sqrt(table["g_ab_est"][valid]), np.sqrt(table["g_ab"][valid]), atol=0.05)
