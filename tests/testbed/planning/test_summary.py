import math
import re
from functools import cache

import pytest

from configs.loader import load
from testbed.planning.summary import summarise_plan


@cache
def plan(*overrides, config="office"):
    return summarise_plan(load(config, overrides))


def test_the_budget_of_the_office_adds_up():
    office = plan()
    assert office["feasible"] and office["reasons"] == []
    losses = [office["link_budget"][link]["loss_db"] for link in ("ab", "aw", "bb")]
    assert losses == pytest.approx([41.2, 45.7, 25.0], abs=0.05)
    # Noise of -166 dBm/Hz in 150 kHz, the AN 26 dB above that at Willie, and 1.55 dB of fill and cover.
    assert office["radiated_dbm"]["bob"] == pytest.approx(
        -166 + 51.76 + 26.02 + 45.7 + 10 * math.log10(1.375 + 0.05), abs=0.05
    )
    assert min(office["headroom_db"].values()) > 6
    assert (office["pilot_age_ms"], office["coherence_ms"]) == pytest.approx((89.1, 179), abs=0.1)
    # Half of the nine slots in ten that she may use, at 1,024 bits in 9.44 ms.
    assert office["bits_per_second"] == pytest.approx(0.5 * 0.905 * 1024 / 9.44e-3, rel=0.01)
    assert 1 < office["minutes"] < 5


def test_30_hz_is_infeasible_for_the_age_of_the_pilot():
    (reason,) = plan("room.doppler_hz=30")["reasons"]
    assert not plan("room.doppler_hz=30")["feasible"] and "89 ms old" in reason and "radio.queue_buffers" in reason


def test_it_knows_what_prediction_buys_and_what_an_old_pilot_costs():
    without = plan("alice.predictor=none")
    assert "alice.predictor = linear" in without["reasons"][0]
    assert without["outage"] > 10 * plan()["outage"] > 0


def test_a_slower_room_or_a_finer_margin_takes_longer():
    assert plan("room.doppler_hz=0.1")["minutes"] > 5 * plan()["minutes"]
    assert plan("run.margin=0.03")["minutes"] == pytest.approx(4 * plan()["minutes"], rel=0.01)


@pytest.mark.parametrize("change", ["room.willie=1.5,40", "radio.bob.rx_gain_db=70", "radio.alice.tx_gain_db=-70"])
def test_the_gains_that_it_gives_mend_those_that_do_not_fit(change):
    misfit = plan(change, "room.doppler_hz=0")
    assert not misfit["feasible"] and "_gain_db" in misfit["reasons"][0]
    assert plan(change, "room.doppler_hz=0", *(f"{key}={gain}" for key, gain in misfit["gains"].items()))["feasible"]


def test_a_link_that_bobs_leakage_drowns_is_infeasible():
    reasons = plan("room.alice=40,0", "room.willie=40,3", "model.rate=2", "room.doppler_hz=0")["reasons"]
    assert any("lost at Bob" in reason and "model.rate" in reason for reason in reasons)


def test_it_knows_nothing_of_the_hidden_errors():
    assert plan("bench.seed=7", "run.seed=7") == plan()


@pytest.mark.parametrize("config", ["truncated", "virtual-bench"])
def test_without_a_room_it_gives_theory(config):
    found = plan(config=config)
    assert found["feasible"] and 0.7 < found["xi"] < 0.9 and bool(found["link_budget"]) == (config == "virtual-bench")


def test_a_power_meters_reading_moves_the_gains_and_not_the_room():
    metered = plan("radio.bob.meter_dbm=-18.04")
    assert metered["link_budget"]["ba"]["loss_db"] == pytest.approx(plan()["link_budget"]["ba"]["loss_db"])
    assert metered["headroom_db"]["bob_tx"] == pytest.approx(plan()["headroom_db"]["bob_tx"] + 3)
    assert any("Bob's transmit power rests on your power meter" in note for note in metered["notes"])


def test_a_rate_that_usb_cannot_carry_is_infeasible_before_there_are_addresses():
    assert any(
        "link carries at most" in reason for reason in plan("radio.sample_rate_hz=4e6", "room.doppler_hz=0")["reasons"]
    )


def test_it_says_when_the_delay_spread_that_it_leaves_out_matters():
    for spread, matters in ((50, False), (1000, True)):
        assert (
            any("equaliser" in note for note in plan(f"room.delay_spread_ns={spread}", "room.doppler_hz=0")["notes"])
            == matters
        )


@pytest.mark.parametrize("change", ["room.extra_loss_db=100", "model.pb_max=1e12", "room.willie=0.2 0"])
def test_it_advises_no_gain_that_a_pluto_lacks(change):
    text = str(plan(change))
    assert "goes only to" in text or "_gain_db from" in text
    for side, gain in re.findall(r"([tr]x)_gain_db from \S+ to (-?[\d.]*\d)", text):
        assert -89.75 <= float(gain) <= 0 if side == "tx" else -3 <= float(gain) <= 73


def test_it_names_the_flaws_that_it_leaves_out_and_finds_a_converter_too_coarse():
    assert "leave out air.synthesiser_deg" in " ".join(plan("air.synthesiser_deg=3")["notes"])
    assert "leave out air." not in " ".join(plan()["notes"])
    assert "converter's rounding" in " ".join(plan("air.adc_bits=8")["reasons"])
    assert "transmitter has rounding noise" in " ".join(plan("air.dac_bits=6")["reasons"])
