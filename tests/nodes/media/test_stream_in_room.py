"""Real nodes and front ends in the virtual room, held against its true gains."""

from functools import cache

import numpy as np
import pytest

from direct_room import NOMINAL, office, plan_in_room, room_table
from in_process import seeded
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import map_model
from testbed.supervision.media_plan import plan_medium
from testbed.supervision.node_plan import plan_nodes

SLOTS = "run.slots=1500"


@cache
def table(*overrides):
    return room_table(SLOTS, *overrides)


def db(ratio):
    return 10 * np.log10(ratio)


def landed_db(rows, after=800):
    hers = (rows["pa"] > 0) & (rows["slot"] >= after)
    return db(rows["pa"][hers] * rows["g_ab"][hers] / office().model.q)


def test_prediction_lands_her_within_1_db_and_the_old_pilot_does_not():
    assert np.mean(np.abs(landed_db(table())) <= 1) > 0.7
    assert np.mean(np.abs(landed_db(table("alice.predictor=none", "willie.tracking=false"))) <= 1) < 0.5


def test_willie_tracks_his_gain_from_the_newest_pilots_to_the_last_slot():
    tracked, aged = table(), table("alice.predictor=none", "willie.tracking=false")
    tracked_db, newest_db, aged_db = (
        np.median(np.abs(db(rows[column] / rows["g_bw"])))
        for rows, column in ((tracked, "g_bw_est"), (tracked, "g_bw_pilot"), (aged, "g_bw_est"))
    )
    assert tracked_db < 0.8 * newest_db and newest_db < 0.2 and aged_db > 1
    assert np.abs(db(tracked["g_bw_est"] / tracked["g_bw"]))[-9:].max() < 1


def test_the_true_gains_are_those_that_the_samples_met():
    rows = table()
    hers = rows["pa"] > 0
    assert np.median(np.abs(db(rows["q_est"][hers] / (rows["pa"] * rows["g_ab"])[hers]))) < 0.1
    assert np.median(np.abs(db(rows["g_bb_est"] / rows["g_bb"]))) < 0.1
    assert np.median((rows["t"] / (1 + rows["pb"] * rows["g_bw"] + rows["pa"] * rows["g_aw"]))[hers]) == pytest.approx(
        1, abs=0.02
    )


def test_no_self_interference_is_added_and_each_slot_is_played_once():
    rows, front_end = table(), plan_in_room(office(*NOMINAL))["air"].front_ends["bob"]
    assert (front_end.frame.passes, front_end.emulation, front_end.scales.extra_phi) == (1, None, 0)
    assert np.median(db(rows["leak"] / rows["residual"])) > 38


def test_a_deep_fade_with_a_wide_delay_spread_does_not_pass_for_lost_samples():
    rows = table("room.doppler_hz=3", "room.delay_spread_ns=150")
    assert rows["g_ab"].min() < 0.02 and rows["valid"].all() and not rows["realignments_alice"].any()
    assert rows["decoded"][rows["pa"] > 0].mean() > 0.95  # The tracker has not been led astray.
    # The spread is really there: it moves each beacon's timing.
    assert np.nanstd(rows["sync_error_alice"]) > 1.5 * np.nanstd(table()["sync_error_alice"])


def test_no_node_and_no_front_end_is_told_anything_of_the_room():
    calibration = Calibration.from_data_sheet(office())

    def told(*overrides):
        settings = office("radio.kind=pluto", *overrides)
        return plan_nodes(settings, seeded(settings), {}, None) | plan_medium(
            settings, seeded(settings), map_model(calibration, settings).scales
        )

    other = "room.alice=1,1", "room.doppler_hz=9", "room.k_factor=5", "room.delay_spread_ns=0", "room.isolation_db=40"
    assert told() == told(*other)
