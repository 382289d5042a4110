"""Calibrating with no gain set by hand, in a band that others use, and with the antennas that come in the box."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from configs.building import scenario_of
from configs.building.channel import PAPERS_LINKS
from configs.errors import BadInput, Failure
from direct_room import gather, lab, true_gain
from nodes.radios.base import Survey
from testbed.calibration import procedure, sounding
from testbed.calibration.gain_search import search_gains
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import map_model
from testbed.calibration.sounding import Radios
from testbed.hardware.setup import with_calibration

QUICK = "room.doppler_hz=3", "radio.calibration_seconds=16"


@cache
def calibrated(*settings):
    """The calibration, and each sender's transmit gain in each of its steps."""
    sent = []

    def noting(plan, own):
        radios = [front.radio for front in plan["air"].front_ends.values()]
        sent.append({radio.name: radio.tx_gain_db for radio in radios if radio.transmits})
        return gather(plan, own)

    return procedure.calibrate(Radios(noting, None), lab(*QUICK, *settings), {}), sent


def db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize(("isolation", "busy"), [(10, 0.1), (30, 0.02)])
def test_it_starts_from_the_lowest_power_and_chooses_gains_that_fit(isolation, busy):
    room = f"room.isolation_db={isolation}", f"room.busy_share={busy}"
    (calibration, sent), asked = calibrated(*room), lab(*QUICK, *room)
    settings, _ = with_calibration(asked, calibration, Survey(virtual=True))
    assert calibration.faults == [] and map_model(calibration, settings).misfits == []
    assert sent[:2] == [{}, {"alice": -89.75, "bob": -89.75}] and not settings.automatic_gains
    # By the data sheet, the radios' own errors of gain go into the isolation.
    assert db(calibration.gain["bb"] / true_gain(settings, "bb")) == pytest.approx(0, abs=0.3)
    assert list(calibration.isolation_db(asked, True).values()) == pytest.approx([isolation] * 2, abs=6)
    # Bursts 20 dB over the noise have moved no figure.
    for link in PAPERS_LINKS:
        assert abs(db(calibration.gain[link] / true_gain(settings, link))) < 1
    assert 42 < -db(calibration.phi) < 50 and db(calibration.floor / calibration.noise["bob"]) < 1.5
    for found in calibration.busy.values():
        assert (found.share, found.seconds) == pytest.approx((busy, 0.02), rel=0.15)
        assert db(found.over_noise) == pytest.approx(20, abs=3.5)
    assert len(calibration.busy) == 3 and with_calibration(asked, calibration, Survey())[0].alice.trust == "auto"


def test_without_its_screen_bursts_fail_a_sounding(monkeypatch):
    room = "room.isolation_db=10", "room.busy_share=0.1"
    settings = calibrated(*room)[0].applied_to(lab(*QUICK, *room))
    monkeypatch.setattr(sounding, "unhit", lambda rows: rows)
    assert any("noise" in fault for fault in Radios(gather, None).sound(settings, 5).faults)


def test_the_listen_finds_rare_bursts_and_none_in_a_clear_band():
    steps, busy = procedure.listen(Radios(gather, None), lab("room.busy_share=0.004"))
    assert [each.share for each in busy.values()] == pytest.approx([0.004] * 3, rel=0.1)
    assert all(step.passed for step in steps) and "busy" in str(steps[-1])
    assert not procedure.listen(Radios(gather, None), lab(*QUICK, "room.busy_share=0"))[1]
    assert not procedure.listen(Radios(gather, None), lab(*QUICK, "room.busy_share=0.5"))[0][-1].passed


@pytest.mark.parametrize(("burst_ms", "burst_db"), [(2, 20), (200, 20), (50, 0)])
def test_it_times_short_bursts_and_weak_ones(burst_ms, burst_db):
    room = "room.busy_share=0.1", f"room.burst_ms={burst_ms}", f"room.burst_db={burst_db}", "bench.gain_error_db=0"
    found = procedure.listen(Radios(gather, None), lab(*QUICK, *room))[1]["willie"]
    assert (found.share, found.seconds) == pytest.approx((0.1, burst_ms / 1e3), rel=0.15)
    assert db(found.over_noise) == pytest.approx(burst_db, abs=1.2)


@pytest.mark.parametrize("value", ["auto", None, True])
def test_a_file_without_a_number_for_an_automatic_gain_is_damaged(value):
    record = Calibration.from_data_sheet(lab())
    record.conditions["radio.bob.tx_gain_db"] = value
    with pytest.raises(BadInput, match=r"damaged.* radio\.bob\.tx_gain_db"):
        record.checked(Path("c"), lab(), {})


def test_no_gain_that_it_tries_could_exceed_the_stated_power():
    """The antennas are 35 dB further apart than it was told, so it has to climb."""
    settings, tried = lab(*QUICK, "radio.max_dbm=-10"), []

    def further(plan, own):
        air, fronts = plan["air"].air, plan["air"].front_ends.values()
        tried.extend(front.radio.tx_gain_db for front in fronts if front.radio.transmits)
        paths = scenario_of(own.replace({"room.extra_loss_db": 35})).paths
        return gather(
            plan | {"air": plan["air"].model_copy(update={"air": air.model_copy(update={"paths": paths})})}, own
        )

    found = search_gains(Radios(further, None), settings)
    # A Pluto 3 dB over its data sheet, with both rails at full scale.
    assert max(tried) + 7 + 3 + 3 == -11
    assert db(found.gain["bw"] / true_gain(found.applied_to(settings), "bw")) == pytest.approx(-35, abs=2)


def test_a_radio_that_cannot_hear_itself_is_named():
    with pytest.raises(Failure, match=r"alice's radio cannot hear its own tone .* radio.max_dbm from -60"):
        search_gains(Radios(gather, None), lab("room.isolation_db=100", "room.echo_db=200", "radio.max_dbm=-60"))


def test_a_gain_that_is_set_by_hand_is_kept_and_held_to_the_stated_power():
    settings = lab(*QUICK, "radio.bob.tx_gain_db=-29", "radio.willie.rx_gain_db=60")
    radio = (settings := search_gains(Radios(gather, None), settings).applied_to(settings)).radio
    assert (radio.bob.tx_gain_db, radio.willie.rx_gain_db, settings.automatic_gains) == (-29, 60, [])
    with pytest.raises(BadInput, match=r"could exceed radio.max_dbm = -10\b.* to -24"):
        lab("radio.bob.tx_gain_db=-23")
    stored = calibrated("room.isolation_db=30", "room.busy_share=0.02")[0]
    with pytest.raises(BadInput, match="could exceed"):
        stored.checked(Path("c"), lab("room.isolation_db=30", "radio.max_dbm=-40"), {})


def test_with_separate_antennas_alice_trusts_her_pilot_as_far_as_was_measured():
    # Four times as long as the others, so that the tolerance is three standard errors.
    room = "room.antennas=separate", "room.reciprocity=0.4", "radio.calibration_seconds=64"
    calibration = calibrated(*room)[0]
    assert calibration.faults == [] and calibration.reciprocity == pytest.approx(0.4, abs=0.2)
    assert calibration.applied_to(lab(*room)).alice.trust == pytest.approx(calibration.reciprocity, abs=0.01)
    assert calibration.applied_to(lab(*room, "alice.trust=1")).alice.trust == 1
    with pytest.raises(BadInput, match=r"room\.antennas"):
        calibration.checked(Path("c"), lab(), {})


def test_when_willie_alone_has_moved_only_his_links_are_measured_again():
    room = "room.isolation_db=30", "room.busy_share=0.02"
    before, moved = calibrated(*room)[0], lab(*QUICK, *room, "room.willie=2,1.5")
    expected = Calibration.checked(before, Path("c"), moved, {})
    after = procedure.remeasure_willie(Radios(gather, None), expected, moved)
    assert expected.has_lost_willie(moved) and not after.has_lost_willie(moved) and after.faults == []
    for found in (expected, after):
        for link in ("aw", "bw"):
            assert abs(db(found.gain[link] / true_gain(found.applied_to(moved), link))) < 1
    assert [after.gain[link] for link in ("ab", "ba", "bb")] == [before.gain[link] for link in ("ab", "ba", "bb")]
    assert (after.phi, after.floor) == (before.phi, before.floor)
    assert after.applied_to(moved).radio.willie.rx_gain_db < before.applied_to(moved).radio.willie.rx_gain_db
