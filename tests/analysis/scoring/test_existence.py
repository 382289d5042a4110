"""Whether Alice exists, as a run's own slots show it."""

import math

import numpy as np
import pytest
from scipy import special

from analysis.metrics import multi_slot
from analysis.metrics.correlation import Correlation
from analysis.metrics.intervals import Estimate
from analysis.metrics.multi_slot import SumTest, Worlds, error_at, evidence_of, learnt_log_ratio
from analysis.metrics.sequential import sequential
from analysis.report.headline import lasting_lines
from analysis.scoring.existence import Existence, Finding, best
from analysis.storage.columns import lazy_rows
from in_process import settings_of, simulate, summary_of

POINT = "frame.n=1024", "model.phi=0.001", "air.fading=rician", "air.k_factor_db=12"
# The design for message.xi = 0.9 over 100 slots.
DESIGN = *POINT, "message.xi=0.9", "model.q=0.36", "model.rate=1.45", "model.transmit_probability=0.376"
INDEPENDENT = Correlation()


def shifted(count, shift, sends, seed=0):
    """A normal score that her slots raise, and the test on its likelihood ratio."""
    rng = np.random.default_rng(seed)
    sent = rng.random(count) < sends
    score = rng.normal(size=count) + shift * sent
    worlds = Worlds(sent, np.zeros(count, bool), INDEPENDENT)
    return score, sent, SumTest(evidence_of(shift * score - shift**2 / 2, sends), worlds, learnt=False)


def test_faint_evidence_adds_up_where_no_single_score_stands_out():
    _, low, high = shifted(100_000, 0.2, 0.5)[2].error(400)
    assert low < error_at(0.2 * 0.5 * 20) < high < low + 0.12


def test_a_score_is_learnt_on_other_slots_and_noise_teaches_nothing():
    for shift, expected in ((0.0, 1.0), (0.4, error_at(0.4 * 0.5 * 10))):
        score, sent, _ = shifted(20_000, shift, 0.5)
        worlds = Worlds(sent, np.zeros_like(sent), INDEPENDENT)
        xi = SumTest(evidence_of(learnt_log_ratio(score, sent), 0.5), worlds, learnt=True).error(100).measured
        assert xi == pytest.approx(expected, abs=0.08)


def test_the_counted_interval_holds_the_truth():
    truth = shifted(100_000, 1.0, 0.1)[2].error(30).measured
    ends = np.array([shifted(1500, 1.0, 0.1, seed)[2].error(30)[1:] for seed in range(1, 101)])
    assert np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])) >= 0.92 and np.median(np.diff(ends)) < 0.25


def test_slots_that_are_alike_stay_together():
    # She is loud in half of the spells, so half of all short messages show nothing.
    rng, count = np.random.default_rng(0), 80_000
    sent, is_loud = rng.random(count) < 0.5, np.repeat(np.arange(count // 400) % 2 == 0, 400)
    evidence = 4.0 * (sent & is_loud)
    errors = [
        SumTest(evidence, Worlds(sent, np.zeros(count, bool), each), False).error(20).measured
        for each in (INDEPENDENT, Correlation(200))
    ]
    assert errors == pytest.approx([0.003, 0.478], abs=0.02)


def test_the_sequential_warden_has_the_delay_of_pages_test():
    found = sequential("test", shifted(50_000, 2.0, 0.5)[2], 0.001, INDEPENDENT, 0.01)
    fewer = sequential("test", shifted(50_000, 2.0, 0.5)[2], 0.0002, INDEPENDENT, 0.01)
    # Wald's approximation: the threshold, which is about the logarithm of the wait, over the evidence in a slot.
    rate = shifted(50_000, 2.0, 0.5)[2].present.mean()
    assert found["low"] < found["slots"] < found["high"] and found["seconds"] == pytest.approx(found["slots"] / 100)
    assert 0.6 < found["slots"] * rate / np.log(1000) < 1.1 and fewer["slots"] > 1.1 * found["slots"]
    assert sequential("test", shifted(2000, 2.0, 0.5)[2], 0.001, INDEPENDENT, 0.01) is None


def test_a_run_lasts_as_long_as_theory_says():
    summary = summary_of("run.slots=30000", "frame.n=256", "frame.pilot=16", "bob.pilot_power=6250")
    lasting = summary["lasts"]["0.5"]
    assert lasting["basis"] == "counted" and lasting["low"] - 2 <= 22 <= lasting["high"] + 2 < 32
    assert lasting["bytes"] == pytest.approx(
        lasting["slots"] * 0.5 * summary["metrics"]["ect"]["measured"] * 32, rel=0.05
    )
    assert summary["message"] is None and summary["covertness"]["scope"] == "slot"
    assert summary["sequential"]["slots"] > lasting["slots"]


def test_one_message_reports_an_interval_that_holds_its_designs_error():
    settings, held = settings_of(*DESIGN, "run.slots=6000"), []
    table = simulate(*DESIGN, "run.slots=6000")
    for start in range(0, 6000, 100):
        rows = lazy_rows({name: column[start : start + 100] for name, column in table.items()})
        held.append(best(Existence(rows, 100, {}, settings, INDEPENDENT).findings(100)).xi)
    xi, low, high = np.array(held).T
    assert special.bdtr(np.sum((low <= 0.9) & (high >= 0.9)), 60, 0.95) > 0.001
    assert np.median(xi) == pytest.approx(0.9, abs=0.015) and np.median(high - low) < 0.12


@pytest.mark.parametrize(("change", "low", "high"), [("model.lambda_aw=10", 0.0, 0.8), ("alice.muted=true", 0.97, 1.0)])
def test_its_figure_follows_the_samples_and_not_the_settings(change, low, high):
    run = *DESIGN, "run.slots=100"
    summary = summary_of(*run, table=simulate(*run, change))
    assert low <= summary["message"]["xi"] <= high
    assert summary["covertness"]["verdict"] == summary["message"]["verdict"] == ("met" if low else "violated")


def test_a_leak_that_t_does_not_show_is_in_the_verdict():
    run = *DESIGN, "model.q=3", "message.xi=0.5", "model.transmit_probability=0.05", "run.slots=1500", "frame.n=256"
    plain, leaky = (summary_of(*run, *leak)["message"] for leak in ((), ["leak.repeated_an=true"]))
    assert plain["xi"] > 0.5
    assert (leaky["verdict"], leaky["basis"]) == ("violated", "counted") and leaky["warden"] in ("informed", "learned")


SELDOM = "frame.n=256", "message.xi=0.55", "model.rate=0.1", "model.transmit_probability=0.003", "run.slots=3000"


def test_a_tone_that_is_in_every_slot_is_in_the_verdict():
    hers, absent = (
        summary_of(*SELDOM, "model.q=0.01", "leak.tone=0.05", f"alice.absent={a}") for a in ("false", "true")
    )
    assert (hers["message"]["verdict"], hers["message"]["warden"]) == ("violated", "emissions")
    assert hers["lasts"]["0.5"]["slots"] < 200 and absent["emissions"]["scores"]["centre"] < 3


def test_a_warden_who_had_few_slots_to_learn_from_keeps_it_from_being_met():
    plain, leaky = (summary_of(*SELDOM, "model.q=0.03", *leak)["message"] for leak in ((), ["leak.repeated_an=true"]))
    assert plain["verdict"] == "met" and leaky["low"] < 0.2


def test_a_bin_that_is_surely_hers_is_learnt_from_a_few_slots():
    score, sent, _ = shifted(30_000, 8.0, 0.001)
    worlds = Worlds(sent, np.zeros_like(sent), INDEPENDENT)
    test = SumTest(evidence_of(learnt_log_ratio(score, sent), worlds.sends), worlds, learnt=True)
    # He sees her slot among as many false ones, which is what his highest bin allows.
    assert test.error(1000).measured < 0.8


def test_the_whole_of_a_long_run_is_read(monkeypatch):
    monkeypatch.setattr(multi_slot, "MOST_SLOTS", 4000)
    run = *DESIGN, "run.slots=6000"
    quiet, loud = (simulate(*run, *change) for change in ((), ["model.lambda_aw=1000"]))
    rows = lazy_rows({name: np.append(quiet[name][:4000], loud[name][4000:]) for name in quiet})
    assert best(Existence(rows, 6000, {}, settings_of(*run), INDEPENDENT).findings(100)).xi.high < 0.3


def test_of_wardens_who_are_equally_sure_the_luckiest_is_not_quoted():
    on_t, lucky = (
        Finding("likelihood", Estimate(0.99, 0.9, 1), "counted"),
        Finding("emissions", Estimate(0.4, 0.1, 1), "heard"),
    )
    assert best([on_t, lucky]) == on_t._replace(xi=(0.99, 0.1, 1))


def test_the_headline_gives_only_the_low_end_of_a_time_that_the_run_cannot_bound():
    summary = summary_of("model.q=1e-4", "model.rate=1e-4", "frame.n=64", "run.slots=500")
    lasts = summary["lasts"]["0.9"]
    assert lasts["high"] == math.inf and lasting_lines(summary)[0] == f"at least {lasts['low']:,.0f} slots"
