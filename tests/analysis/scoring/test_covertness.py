import json
import math

import numpy as np
import pytest

from analysis.metrics.covertness import Tally, best_warden
from analysis.theory.select import xi_best
from configs.schema import ModelSettings
from driving import cipc, run, strict
from in_process import settings_of, simulate, summary_of

SHORT = "frame.n=1024", "run.slots=6000"
LOUD = "model.scheme=conventional", "model.q=3", "model.pb_max=15", "model.epsilon=0.01"


def covertness(*settings, **options):
    return summary_of(*SHORT, *settings, **options)["covertness"]


def test_the_preset_is_covert_until_a_warden_finds_a_leak():
    assert covertness()["verdict"] == "met"
    leaky = summary_of(*SHORT, "leak.repeated_an=true", "willie.detectors=informed,step")
    found, table = leaky["covertness"], leaky["detectors"]
    assert (found["verdict"], found["warden"], found["wardens"]) == ("violated", "informed", list(table))
    assert found["value"] == pytest.approx(leaky["metrics"]["p_c"]["measured"] / 2 * (1 - table["informed"]["xi"]))
    assert "Add informed" in " ".join(summary_of(*SHORT, "leak.repeated_an=true")["notes"])


def test_a_point_that_breaks_the_constraint_is_violated():
    found = covertness(*LOUD)
    assert (found["verdict"], found["epsilon"]) == ("violated", 0.01)
    assert found["value"] == pytest.approx(0.22, abs=0.02)


def test_each_reading_of_the_constraint():
    rare = "model.q=38.5", "model.pb_max=1", "model.epsilon=0.015", "run.slots=30000", "frame.n=256"
    table = simulate(*rare)
    paper, literal, strict_ = (
        summary_of(*rare, f"model.constraint={reading}", table=table) for reading in ("paper", "literal", "strict")
    )
    assert [each["covertness"]["verdict"] for each in (paper, literal, strict_)] == ["undecided", "met", "violated"]
    assert strict_["covertness"]["value"] == pytest.approx((1 - strict_["covertness"]["xi"]) / 2)
    assert all("seldom sends" in " ".join(each["notes"]) for each in (paper, literal))


def test_a_weak_threshold_does_not_flatter_it():
    assert covertness(*LOUD, "willie.tau=1e6")["value"] == pytest.approx(covertness(*LOUD)["value"], abs=0.01)


def test_against_other_an_the_likelihood_warden_always_runs_even_for_a_stored_run_that_lacks_him():
    stepped = *SHORT, "model.q=1", "model.pb_max=10", "bob.an_law=on-off", "model.epsilon=0.25"
    table = simulate(*stepped)
    found = covertness(*stepped, table=table)
    assert (found["verdict"], found["warden"]) == ("violated", "likelihood")
    del table["warden_likelihood"]
    assert covertness(*stepped, table=table) == found


def test_a_broken_warden_keeps_it_from_being_met(tmp_path):
    (path := tmp_path / "mine.py").write_text("def score(view): return view.t * float('nan')")
    assert covertness(f"willie.detectors={path}")["verdict"] == "undecided"


def test_the_interval_allows_for_picking_the_best_of_many():
    rng, model, covered = np.random.default_rng(0), ModelSettings(), 0
    for _ in range(500):
        tallies = [
            Tally(
                str(k),
                {n: np.array([rng.binomial(500, p), 500]) for n, p in (("alpha", 0.2), ("beta", 0.5), ("p_c", 1))},
            )
            for k in range(10)
        ]
        _, low, high = best_warden(tallies, model).value
        covered += low <= 0.5 * 0.3 <= high
    assert covered / 500 > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 500)  # Without the allowance it is 0.78.


def test_an_optimal_q_that_breaks_its_own_constraint_gets_a_q_that_does_not():
    other = "model.scheme=conventional", "bob.an_law=log-uniform", "run.slots=20000", "frame.n=256"
    broken = summary_of(*other)
    (note,) = (note for note in broken["notes"] if "breaks its own constraint" in note)
    assert broken["covertness"]["verdict"] == "violated"
    assert summary_of(*other, f"model.q={note.split()[-3]}")["covertness"]["low"] < 0.1


@pytest.mark.processes
def test_the_commands_show_it_and_can_require_it(tmp_path):
    assert run(tmp_path / "a", *SHORT, flags=["--require-covert"]).summary["verdict"] == "inconclusive"
    loud = [f"--set={setting}" for setting in (*SHORT, *LOUD, "run.margin=0.1")]
    shown = cipc("run", *loud, "--out", tmp_path / "b", "--check", "--require-covert", status=1).stdout
    assert "Verdict: agrees" in shown and "Covertness: violated" in shown and "radiometer" in shown
    page = (tmp_path / "b" / "report.html").read_text()
    assert page.index("<b>violated</b>") < page.index("radiometer") < page.index('id="metrics"')


@pytest.mark.processes
@pytest.mark.parametrize("engine", ["theory", "montecarlo", "iq"])
def test_a_sweep_carries_it_on_each_engine(tmp_path, engine):
    point = [f"--set={s}" for s in (*SHORT, "model.q=1", "model.pb_max=10", "model.epsilon=0.2")]
    words = "--vary=bob.an_law=uniform,on-off", f"--engine={engine}", "--workers=0", "--require-covert", "--json"
    summary = strict(cipc("sweep", *point, *words, "--out", tmp_path, status=1).stdout)
    assert (summary["status"], summary["covertness"]) == ("complete", {"met": 1, "violated": 1, "undecided": 0})
    uniform, on_off = map(json.loads, (tmp_path / "points.jsonl").read_text().splitlines())
    assert (uniform["covertness_value"], on_off["covertness_warden"]) == (pytest.approx(0.13, abs=0.02), "likelihood")


def test_under_doppler_willie_is_not_held_to_alices_old_pilot():
    point = "model.q=3", "model.scheme=conventional", "model.pb_max=15", "model.epsilon=0.15", "frame.n=256"
    summary = summary_of(*point, "air.fading=doppler", "air.doppler=0.1", "frame.lead=4", "run.slots=20000")
    assert (summary["covertness"]["verdict"], summary["covertness"]["warden"]) == ("violated", "newest-pilot")
    assert summary["detectors"]["newest-pilot"]["xi"] < summary["detectors"]["radiometer"]["xi"] - 0.1


@pytest.mark.parametrize("fading", ["rayleigh", "static"])
def test_in_the_limit_stepped_an_hides_no_q_however_small(fading):
    assert (
        xi_best(settings_of("bob.an_law=db-steps", "model.q=1e-4", "model.rate=1", f"air.fading={fading}"), math.inf)
        == 0
    )
