"""Harder channels, end to end on the loopback."""

import numpy as np
import pytest

from driving import run

pytestmark = pytest.mark.processes

POINT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=1024"


def test_clipped_slots_are_counted_and_kept(tmp_path):
    summary = run(tmp_path, *POINT, "run.slots=200", "air.adc_bits=12", "air.full_scale=2000").summary
    assert summary["health"]["clipped_slots"] > 10
    assert summary["valid_slots"] == 200


def test_the_lock_holds_through_the_fades_of_a_moving_room(tmp_path):
    room = "radio.fading=none", "air.fading=doppler", "air.doppler=0.005", "air.clock_offset_ppm=30"
    table = run(tmp_path, *POINT, "run.slots=1500", "air.carrier_offset_hz=27e3", *room).table
    assert table["g_ab_est"].min() < 0.003
    assert any(np.isnan(table[f"sync_error_{role}"]).any() for role in ("alice", "bob", "willie"))
    assert table["valid"].all()
    assert np.mean(table["lag"][table["sent"]] == 0) > 0.99


@pytest.mark.parametrize("fading", ["rician", "static"])
def test_other_fading_agrees_with_theory_given_the_gains(tmp_path, fading):
    done = run(tmp_path, *POINT, "frame.n=128", "model.rate=1.5", f"air.fading={fading}", flags=["--check"])
    assert "gains" in done.summary["theory_basis"]


def test_under_doppler_the_estimate_ages_with_the_lead_and_intervals_widen(tmp_path):
    moving = *POINT, "frame.n=64", "run.slots=40000", "air.fading=doppler", "air.doppler=0.01"
    fresh, stale = (run(tmp_path / str(lead), *moving, f"frame.lead={lead}") for lead in (0, 10))
    assert stale.measured("outage") > fresh.measured("outage") + 0.1
    p_c = fresh.summary["metrics"]["p_c"]
    assert p_c["high"] - p_c["low"] > 1.5 * 4 * np.sqrt(0.9 * 0.1 / 40000)
    assert p_c["low"] < p_c["theory"] < p_c["high"]
