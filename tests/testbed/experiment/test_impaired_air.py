"""Harder channels, end to end on the loopback."""

import numpy as np
import pytest

from in_process import simulate, summary_of

POINT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=1024"


def test_clipped_slots_are_counted_and_kept():
    summary = summary_of(*POINT, "run.slots=200", "air.adc_bits=12", "air.full_scale=2000")
    assert summary["health"]["clipped_slots"] > 10
    assert summary["valid_slots"] == 200


def test_the_lock_holds_through_the_fades_of_a_moving_room():
    room = "radio.fading=none", "air.fading=doppler", "air.doppler=0.005", "air.clock_offset_ppm=30"
    table = simulate(*POINT, "run.slots=1500", "air.carrier_offset_hz=27e3", *room)
    assert table["g_ab_est"].min() < 0.003
    assert any(np.isnan(table[f"sync_error_{role}"]).any() for role in ("alice", "bob", "willie"))
    assert table["valid"].all()
    assert np.mean(table["lag"][table["sent"]] == 0) > 0.99


@pytest.mark.parametrize("fading", ["rician", "static"])
def test_other_fading_agrees_with_theory_given_the_gains(fading):
    summary = summary_of(*POINT, "frame.n=128", "model.rate=1.5", f"air.fading={fading}")
    assert summary["verdict"] == "agrees" and "gains" in summary["theory_basis"]


def test_under_doppler_the_estimate_ages_with_the_lead_and_intervals_widen():
    moving = *POINT, "frame.n=64", "run.slots=40000", "air.fading=doppler", "air.doppler=0.01"
    fresh, stale = (summary_of(*moving, f"frame.lead={lead}")["metrics"] for lead in (0, 10))
    assert stale["outage"]["measured"] > fresh["outage"]["measured"] + 0.1
    p_c = fresh["p_c"]
    assert p_c["high"] - p_c["low"] > 1.5 * 4 * np.sqrt(0.9 * 0.1 / 40000)
    assert p_c["low"] < p_c["theory"] < p_c["high"]
