import json
import math

import numpy as np
import pytest

from analysis.metrics.covertness import Tally, best_warden
from analysis.report.headline import covertness_colour, covertness_text, covertness_verdict
from analysis.scoring.covertness import predicted_covertness
from analysis.theory.select import xi_best
from configs.loader import load
from configs.schema import LeakSettings, ModelSettings
from configs.wardens import FINDERS, PLAIN_WAVEFORM
from driving import cipc, run, strict
from in_process import settings_of, simulate, summary_of
from testbed.session.session import Options
from testbed.sweep.engines import evaluate

SHORT = "frame.n=1024", "run.slots=6000"
LOUD = "model.scheme=conventional", "model.q=3", "model.pb_max=15", "model.epsilon=0.01"


def covertness(*settings, **options):
    return summary_of(*SHORT, *settings, **options)["covertness"]


def test_the_preset_is_covert_until_a_warden_finds_a_leak():
    assert covertness()["verdict"] == "met"
    leaky = summary_of(*SHORT, "leak.repeated_an=true", "willie.detectors=step")
    found, table = leaky["covertness"], leaky["detectors"]
    assert (found["verdict"], found["wardens"]) == ("violated", ["radiometer", "step", "informed", "learned"])
    assert found["xi"] == min(each["xi"] for each in table.values()) == table[found["warden"]]["xi"]
    assert found["value"] == pytest.approx(leaky["metrics"]["p_c"]["measured"] / 2 * (1 - found["xi"]))


def test_a_point_that_breaks_the_constraint_is_violated():
    found = covertness(*LOUD)
    assert (found["verdict"], found["epsilon"]) == ("violated", 0.01)
    assert found["value"] == pytest.approx(predicted_covertness(settings_of(*SHORT, *LOUD), 1024)["value"], abs=0.02)


def test_each_reading_of_the_constraint():
    rare = "model.q=38.5", "model.pb_max=1", "model.epsilon=0.015", "run.slots=30000", "frame.n=256"
    table = simulate(*rare)
    paper, literal, strict_ = (
        summary_of(*rare, f"model.constraint={reading}", table=table) for reading in ("paper", "literal", "strict")
    )
    assert [each["covertness"]["verdict"] for each in (paper, literal, strict_)] == ["violated", "met", "violated"]
    assert strict_["covertness"]["value"] == pytest.approx((1 - strict_["covertness"]["xi"]) / 2)
    assert all("sends in few slots" in " ".join(each["notes"]) for each in (paper, literal))


def on_engine(engine, *settings):
    """The verdict and the best warden's error."""
    if engine == "iq":
        return tuple(map(summary_of(*settings)["covertness"].get, ("verdict", "xi")))
    row = evaluate(load(overrides=(*settings, f"sweep.engine={engine}")), {}, 0, None, Options())
    return row["covertness"], row["covertness_xi"]


ENGINES = pytest.mark.parametrize("engine", ["theory", "montecarlo", "iq"])


@ENGINES
@pytest.mark.parametrize(("constraint", "verdict"), [("paper", "violated"), ("literal", "met")])
def test_an_alice_who_nearly_always_sends_is_not_covert_for_that(engine, constraint, verdict):
    point = "model.scheme=conventional", "model.transmit_probability=0.95", "model.q=1000"
    found = on_engine(engine, *SHORT, *point, f"model.constraint={constraint}")
    assert found == (verdict, pytest.approx(0.05, abs=0.03))


@ENGINES
@pytest.mark.parametrize(
    ("settings", "xi"),
    [
        (("air.fading=static", "model.pb_max=1e-9", "model.q=1"), 0.0),
        (("air.fading=static", "model.pb_max=1e-9", "model.q=0.1"), 0.13),
        (("air.fading=static", "model.pb_max=0.1", "model.q=0.1", "willie.tau=1e6"), 0.27),
        (("air.fading=static", "bob.an_law=on-off", "model.q=2"), 0.37),
    ],
)
def test_every_engine_judges_by_the_best_test_on_t(engine, settings, xi):
    point = "model.scheme=fixed", "model.transmit_probability=0.15", "model.rate=1", "run.slots=10000"
    assert on_engine(engine, *SHORT, *point, *settings) == ("violated", pytest.approx(xi, abs=0.04))


def test_an_interval_that_straddles_the_floor_is_undecided():
    point = "model.scheme=fixed", "air.fading=static", "model.pb_max=10", "model.q=5", "model.rate=1"
    found = covertness(*point, "model.transmit_probability=0.1", "run.slots=2000")
    assert found["high"] < 0.1 and found["xi_low"] < 0.5 < found["xi_high"]
    assert (found["verdict"], found["xi_needed"]) == ("undecided", 0.5)


def test_the_headline_gives_the_best_wardens_error_and_the_least_that_would_pass():
    found = covertness("model.scheme=conventional", "model.q=1", "model.epsilon=0.11")
    assert covertness_text(found).startswith(f"The best warden's total error is {found['xi']:.2f} (")
    assert "The constraint needs at least 0.78." in covertness_text(found)
    close = found | {"xi": 0.7796, "xi_needed": 0.78}
    assert "is 0.7796 " in covertness_text(close) and "at least 0.7800." in covertness_text(close)


def test_every_leak_has_a_warden():
    by_emissions = {"leak.probes", "leak.idle"}  # tests/testbed/experiment/test_hidden_start.py has those.
    assert set(FINDERS) | by_emissions == {PLAIN_WAVEFORM, *(f"leak.{name}" for name in LeakSettings.model_fields)}


@pytest.mark.parametrize(
    ("leak", "warden"),
    [
        ("leak.repeated_an=true", "informed"),
        ("leak.scaled_pilot=true", "informed"),
        ("leak.late_start=256", "step"),
        ("leak.an_guard=256", "step"),
        ("leak.unshaped_an=true", "cyclostationary"),
        ("alice.waveform=plain-qpsk", "kurtosis"),
    ],
)
def test_a_leak_brings_its_own_warden_and_an_engine_without_him_never_says_met(leak, warden):
    point = "model.q=1", "model.rate=1", "model.pb_max=10", "model.epsilon=0.17", "run.slots=3000"
    summary = summary_of(*point, leak)
    found = summary["covertness"]
    assert (found["verdict"], found["wardens"]) == ("violated", ["radiometer", warden, "learned"])
    assert summary["detectors"][warden]["high"] < found["xi_needed"]
    for engine in ("theory", "montecarlo"):
        assert [on_engine(engine, *point, *more)[0] for more in ((), (leak,))] == ["met", "undecided"]


@pytest.mark.parametrize("law", ["uniform", "db-steps"])
def test_a_strong_tone_blinds_the_radiometer_and_not_the_verdict(law):
    point = *SHORT, "model.q=200", "model.pa_max=1e4", f"bob.an_law={law}"
    toned = summary_of(*point, "leak.tone=1e5")
    assert toned["detectors"]["radiometer"]["xi"] > 0.9
    assert toned["covertness"]["xi"] == pytest.approx(covertness(*point)["xi"], abs=0.02)


@pytest.mark.parametrize("engine", ["theory", "montecarlo"])
def test_nor_does_an_engine_say_met_without_a_listed_warden(engine):
    found = [on_engine(engine, *SHORT, f"willie.detectors={name}")[0] for name in ("likelihood", "two-antenna")]
    assert found == ["met", "undecided"]


def test_without_a_leaks_warden_it_is_never_met_and_says_why():
    for settings, table, cause in (
        (("leak.unshaped_an=true", "willie.samples_per_symbol=1"), None, "with willie.samples_per_symbol = 2"),
        (("leak.repeated_an=true",), simulate(*SHORT), "did not run when these slots were made"),
    ):
        summary = summary_of(*SHORT, *settings, table=table)
        assert summary["covertness"]["verdict"] == "undecided" and cause in " ".join(summary["notes"])
        assert "cannot be met while" in covertness_text(summary["covertness"])


@pytest.mark.parametrize("engine", ["theory", "montecarlo"])
@pytest.mark.parametrize("setting", ["air.fading=doppler", "air.delay=1", "willie.antennas=2"])
def test_an_engine_that_lacks_a_warden_who_applies_never_says_met(engine, setting):
    assert [on_engine(engine, *SHORT, *more)[0] for more in ((), (setting,))] == ["met", "undecided"]


def test_theory_in_a_room_names_the_wardens_that_it_lacks():
    found = predicted_covertness(settings_of(config="office"), math.inf)
    assert found["verdict"] == "undecided" and {"image", "tilt", "memory", "learned"} < set(found["unscored"])


@ENGINES
def test_without_the_strongest_willie_it_is_never_met_and_can_still_be_violated(engine):
    found = [on_engine(engine, *SHORT, *point, "willie.strongest=false")[0] for point in ((), LOUD)]
    assert found == ["undecided", "violated"]


def test_he_then_runs_only_those_that_are_listed():
    point = "air.delay=1", "air.fading=doppler", "frame.n=256", "run.slots=300", "willie.strongest=false"
    table = simulate(*point, "willie.detectors=step,memory")
    summary = summary_of(*point, "willie.detectors=step,memory", table=table)
    assert [name for name in table if name.startswith("warden_")] == ["warden_step"]
    assert list(summary["detectors"]) == ["radiometer", "step", "memory"]
    assert "image" in summary["covertness"]["unscored"] and "willie.strongest" in " ".join(summary["notes"])


def test_the_ideal_loopback_with_independent_slots_needs_no_other_warden():
    table = simulate(*SHORT)
    found = covertness(table=table)
    assert (found["wardens"], found["unscored"]) == (["radiometer"], [])
    assert not any(name.startswith("warden_") for name in table)


def test_a_second_antenna_brings_its_warden():
    assert covertness("willie.antennas=2", "run.slots=2000")["xi"] < 0.2


def test_under_emulated_fading_the_verdicts_own_line_says_so_and_is_not_green():
    found = covertness("air.delay=1", "frame.n=256", "run.slots=1500")
    assert (covertness_verdict(found), covertness_colour(found)) == ("met, for the emulated model", "undecided")
    assert (covertness_verdict(ideal := covertness()), covertness_colour(ideal)) == ("met", "met")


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


def test_more_wardens_do_not_lower_the_end_that_met_rests_on():
    counts = {name: np.array([hits, 500]) for name, hits in (("alpha", 20), ("beta", 400), ("p_c", 500))}
    one, many = (best_warden([Tally(str(k), counts) for k in range(count)], ModelSettings()) for count in (1, 20))
    assert (many.xi.low, many.value.high) == (one.xi.low, one.value.high) and many.xi.high > one.xi.high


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
    assert summary["covertness"]["verdict"] == "violated"
    assert summary["detectors"]["newest-pilot"]["high"] < summary["covertness"]["xi_needed"]
    assert summary["detectors"]["newest-pilot"]["xi"] < summary["detectors"]["radiometer"]["xi"] - 0.1


@pytest.mark.parametrize("fading", ["rayleigh", "static"])
def test_in_the_limit_stepped_an_hides_no_q_however_small(fading):
    assert (
        xi_best(settings_of("bob.an_law=db-steps", "model.q=1e-4", "model.rate=1", f"air.fading={fading}"), math.inf)
        == 0
    )
