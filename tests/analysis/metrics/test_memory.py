"""The warden who remembers, the design against him, and a warden's error along a run."""

from functools import cache

import numpy as np
import pytest

from analysis.metrics.along_run import along_run, windows
from analysis.metrics.gain_chain import GainChain, fading_gains
from analysis.metrics.inference import Inference
from analysis.storage.columns import lazy, lazy_rows, whole
from in_process import settings_of, simulate, summary_of

MOVING = "air.fading=doppler", "frame.n=1024", "run.slots=40000"


@cache
def table(*overrides):
    return simulate(*MOVING, *overrides)


def error(rows, settings, has_memory=True):
    alarms, sent = whole(Inference(lazy_rows(rows), settings, has_memory).odds()) > 0, rows["sent"]
    return alarms[~sent].mean() + 1 - alarms[sent].mean()


def his_own(rows):
    return {name: rows[name] for name in ("slot", "t", "g_bw_est", "sent")}


def test_he_infers_truncation_from_other_slots_and_the_verdict_has_him():
    summary = summary_of(*MOVING, table=table())
    assert summary["covertness"]["xi"] <= summary["detectors"]["memory"]["xi"] < 0.73
    assert summary["detectors"]["newest-pilot"]["xi"] > 0.84
    assert summary["existence"]["memory"] == [] != summary["existence"]["radiometer"]


def test_he_needs_only_willies_own_columns_and_no_label():
    rows, settings = table(), settings_of(*MOVING)
    unlabelled = {name: rows[name] for name in ("slot", "t", "g_bw_est")}
    odds = [whole(Inference(lazy_rows(each), settings, True).odds()) for each in (rows, unlabelled)]
    assert np.array_equal(*odds)


def test_he_learns_the_pace_and_is_not_told_it():
    rows = his_own(table("air.doppler=0.04", "run.slots=20000"))
    told_right, told_wrong = (settings_of(*MOVING, f"air.doppler={doppler}") for doppler in (0.04, 0.0001))
    assert error(rows, told_wrong) == error(rows, told_right) < error(rows, told_right, has_memory=False) - 0.03
    assert 0.02 < Inference(lazy_rows(rows), told_wrong, True)._memory.pace < 0.08


def test_he_finds_alices_pace_where_his_own_link_stands_still():
    point = "air.g_bw=1", "air.doppler=0.002", "run.slots=16000"
    assert 0.0007 < Inference(lazy_rows(table(*point)), settings_of(*MOVING, *point), True)._memory.pace < 0.005


@pytest.mark.parametrize("law", ["uniform", "falling", "on-off"])
def test_on_independent_slots_he_is_the_best_test_on_t(law):
    point = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=256", "run.slots=20000", f"bob.an_law={law}"
    summary = summary_of(*point, "willie.detectors=memory")
    assert summary["detectors"]["memory"]["xi"] == pytest.approx(summary["best_test"]["xi"], abs=0.02)


def test_a_trace_brings_him_only_if_its_rows_are_alike(tmp_path):
    gains = np.abs(fading_gains(np.random.default_rng(0), 1 << 14, 0.01)) ** 2
    found = []
    for rows in (gains, np.random.default_rng(0).permutation(gains)):
        np.savetxt(path := tmp_path / f"{len(found)}.csv", rows, header="g_ab", comments="")
        found.append(summary_of("air.fading=trace", f"air.trace={path}", "frame.n=256", "run.slots=16000")["detectors"])
    assert found[0]["memory"]["xi"] < found[0]["radiometer"]["xi"] - 0.08
    assert list(found[1]) == ["radiometer"]


def test_a_short_trace_brings_him_as_its_repeats_would(tmp_path):
    np.savetxt(path := tmp_path / "short.csv", np.repeat([0.01, 2], 8), header="g_ab", comments="")
    point = "air.fading=trace", f"air.trace={path}", "model.q=7", "model.rate=1", "frame.n=256", "run.slots=8000"
    found = summary_of(*point)["detectors"]
    assert found["memory"]["xi"] < found["radiometer"]["xi"] - 0.08


def test_a_target_is_met_against_him():
    summary = summary_of(*MOVING, "model.target_xi=0.9", "run.slots=80000")
    assert summary["covertness"]["xi"] == pytest.approx(0.9, abs=0.02)
    assert summary["q"] < 0.7 * settings_of("model.target_xi=0.9").model.q


@pytest.mark.parametrize("pace", [1e-5, 0.003, 0.4])
def test_a_chain_keeps_its_law(pace):
    chain = GainChain.of(16, 0.4)
    moves, law = chain.moves(pace), np.tile(chain.stationary, 2) / 2
    assert 0.4 in chain.shares and moves.sum(axis=1) == pytest.approx(np.ones(32), abs=1e-5)
    assert (law @ moves).reshape(2, -1).sum(0) == pytest.approx(chain.stationary, abs=0.01)


def test_a_bad_second_shows_along_the_run():
    rng, slots = np.random.default_rng(0), np.delete(np.arange(20_000), np.s_[100:300])
    sent = rng.random(len(slots)) < 0.5
    alarms = sent & ((rng.random(len(slots)) < 0.1) | (slots // 200 == 37))
    found = along_run("mine", windows(lazy(alarms), lazy(sent), lazy(slots), 0.005), 0.005, 0.7)
    assert (found["window_seconds"], found["worst_slot"], found["worst_xi"]) == (1, 7400, 0)
    assert found["below_needed"] == 0.01


def test_the_summary_gives_it_for_the_best_warden():
    summary = summary_of(*MOVING, table=table())
    along = summary["along_run"]
    assert along["warden"] == summary["covertness"]["warden"] and along["worst_xi"] < summary["covertness"]["xi"] - 0.3
