"""A user's laws: their tables, and each way in which one is refused."""

import numpy as np
import pytest

from configs.errors import BadInput
from configs.laws_in_use import an_law, power_rule
from configs.loader import load
from configs.parsing.toml_writer import commented
from configs.plugins import KINDS, example_of
from in_process import settings_of, summary_of
from plugins import formula, saved

POINT = "model.q=2", "model.rate=1"
GAINS = np.random.default_rng(1).exponential(size=200_000)
SHARES = np.random.default_rng(2).random(200_000)


@pytest.mark.parametrize(
    "rule",
    [
        "np.minimum(s.model.q / x**0.8, s.model.pa_max)",
        "np.where(x > 0.2, 2 / x, 0)",
        "np.clip(3 - 1 / x, 0, None)",
        "np.minimum(10 ** (np.ceil(10 * np.log10(2 / x)) / 10), 10)",
        "5 * (1 - np.exp(-x)) / x",
        "(x > 0.5) & (x < 0.52)",
        "np.minimum(2 / x, 10).astype('f4')",
    ],
)
def test_a_rules_table_gives_what_the_rule_does(tmp_path, rule):
    settings = settings_of(*POINT, formula(tmp_path, "model.scheme", rule))
    wanted, found = eval(rule, {"np": np, "x": GAINS, "s": settings}), power_rule(settings).power(GAINS)
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-7)
    np.testing.assert_array_equal(found == 0, wanted == 0)
    assert found.max() <= settings.model.pa_max
    assert power_rule(settings).lands_at_q == rule.startswith("np.where")


@pytest.mark.parametrize("law", ["x", "x**3", "np.ceil(8 * x) / 8", "np.clip(3 * x - 1, 0, 1)", "10 ** (4 * (x - 1))"])
def test_bob_draws_from_the_whole_law_and_its_pieces_are_close_to_it(tmp_path, law):
    tabulated = an_law(settings_of(*POINT, formula(tmp_path, "bob.an_law", law)))
    wanted = eval(law, {"np": np, "x": SHARES})
    np.testing.assert_allclose(tabulated.quantile(SHARES), wanted, rtol=1e-6, atol=1e-8)
    levels, exact = np.linspace(0.003, 0.993, 100), eval(law, {"np": np, "x": np.linspace(0, 1, 100_001)})
    below = sum(p * np.clip((levels - low) / max(high - low, 1e-12), 0, 1) for low, high, p in tabulated.pieces)
    np.testing.assert_allclose(below, np.mean(exact[:, None] < levels, axis=0), atol=6e-4)
    assert len(tabulated.pieces) < 100
    assert tabulated.at_top == pytest.approx(np.mean(exact == 1), abs=1e-3)


@pytest.mark.parametrize(
    ("key", "expression", "message"),
    [
        ("model.scheme", "1.0", "shape"),
        ("model.scheme", "np.ones((len(x), 1))", "shape"),
        ("model.scheme", "np.ones_like(x) + 0j", "complex128"),
        ("model.scheme", "None", "object"),
        ("model.scheme", "np.minimum(np.sqrt(x - 1e-4), 1)", "NaN"),
        ("model.scheme", "np.minimum(np.log(x), 1)", "negative"),
        ("model.scheme", "s.model.q / x", "above model.pa_max = 10"),
        ("model.scheme", "np.random.default_rng(1).random(len(x))", "no random draws"),
        ("model.scheme", "np.minimum(x / x.mean(), 1)", "its own g_ab"),
        ("model.scheme", "x * 0 + s.params.gain", "--set params.gain="),
        ("model.scheme", "1 / 0", "line 3: ZeroDivisionError"),
        ("model.scheme", "exit(0)", "SystemExit"),
        ("model.scheme", "0 * x", "never send"),
        ("bob.an_law", "1 - x", "not monotone"),
        ("bob.an_law", "np.where(abs(x - 0.5) < 0.002, 0.49, x)", "not monotone"),
        ("bob.an_law", "2 * x", "above 1"),
        ("bob.an_law", "x - 0.01", "negative"),
        ("air.fading", "-np.log(x)", "not monotone"),
        ("air.fading", "np.sqrt(-np.log1p(-x))", "mean of 0.886"),
        ("air.fading", "np.where(x > 0.999, np.inf, 1)", "finite"),
    ],
)
def test_a_law_that_is_not_sound_is_refused_by_file_and_cause(tmp_path, key, expression, message):
    with pytest.raises(BadInput, match=message) as refusal:
        settings_of(*POINT, formula(tmp_path, key, expression))
    assert str(tmp_path) in str(refusal.value)


def test_a_control_of_ten_bits_can_be_tabulated(tmp_path):
    law = an_law(settings_of(*POINT, formula(tmp_path, "bob.an_law", "np.ceil(1024 * x) / 1024")))
    np.testing.assert_array_equal(law.quantile(SHARES), np.ceil(1024 * SHARES) / 1024)


def test_a_file_without_its_function_is_told_what_to_define(tmp_path):
    with pytest.raises(BadInput, match=r"must define power\(g_ab, settings\)"):
        settings_of(f"model.scheme={saved(tmp_path, 'a.py', 'def quantile(u, settings): return u')}")


@pytest.mark.parametrize(
    ("kind", "key"), list(zip(KINDS, ("model.scheme", "bob.an_law", "air.fading", "willie.detectors"), strict=True))
)
def test_each_example_runs_as_it_is_printed(tmp_path, kind, key):
    summary = summary_of(f"{key}={saved(tmp_path, 'mine.py', example_of(kind))}", "run.slots=300", "frame.n=512")
    assert summary["valid_slots"] == 300 and example_of(key) == example_of(kind)


def test_params_come_from_a_file_or_the_command_line_and_go_back_into_a_file(tmp_path):
    config = saved(tmp_path, "a.toml", "[Params]\nK = 3\nback-off = 0.5\nx_dbm = 1\nx = 2")
    settings = load(config, ["params.back_off=−1e-3"])
    assert dict(settings.params) == {"K": 3, "back_off": -0.001, "x_dbm": 1, "x": 2} and type(settings.params.K) is int
    assert load(saved(tmp_path, "b.toml", commented(settings, ""))) == settings


@pytest.mark.parametrize("typed", ["a=abc", "a=inf", "a=0,5", "a=3 dB", "1a=1", "a.b=1", "lambda=1", "copy=1", "_a=1"])
def test_a_param_that_no_plugin_could_use_is_refused(typed):
    with pytest.raises(BadInput, match="params"):
        load(overrides=[f"params.{typed}"])


def test_a_param_that_nothing_reads_is_named(tmp_path):
    short = "run.slots=50", "frame.n=64", "params.level=1", "params.levle=2"
    notes = summary_of(*short, formula(tmp_path, "model.scheme", "x * 0 + s.params.level"))["notes"]
    assert [note for note in notes if "params." in note][0].startswith("params.levle has no effect")  # noqa: RUF015
    assert any(note.startswith("params.level, params.levle have no effect") for note in summary_of(*short)["notes"])
