"""Theory at the edges of its settings, where quadrature is most easily wrong."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analysis import montecarlo
from analysis.theory.select import predict
from configs.laws.an import AN_LAWS
from configs.laws.fading import Trace
from configs.laws.power import RULES
from configs.laws.tables import LawTables
from configs.schema import MAX_N, Settings
from in_process import settings_of, summary_of

STILL = "air.fading=static", "model.rate=1"


def shadowed_trace(rng):
    """Some links of a few rows or many, which share a part of their shadowing."""
    rows, shared = rng.choice([2, 7, 400]), rng.choice([0, 0.9])
    gains = np.exp(rng.choice([0.1, 2]) * (shared * rng.normal(size=rows) + (1 - shared) * rng.normal(size=(4, rows))))
    is_measured = rng.permutation(4) <= rng.integers(4)
    return Trace(*(tuple(each / each.mean()) if kept else () for each, kept in zip(gains, is_measured, strict=True)))


def drawn_settings(rng):
    """The threshold and the rate lie near the T and the SINR of a drawn slot, so that few metrics are 0 or 1."""
    pb_max = 10 ** rng.choice([-9, 9, rng.uniform(-2, 3), rng.uniform(-2, 3)])
    q = 10 ** rng.uniform(-3, 2)
    told = {
        "model.scheme": str(rng.choice(list(RULES))),
        "bob.an_law": str(rng.choice(list(AN_LAWS))),
        "air.fading": str(rng.choice(["rayleigh", "static", "rician", "nakagami", "trace"])),
        "air.k_factor": float(rng.choice([0.1, 10, 1e3, 1e6])),
        "air.m": float(rng.choice([0.5, 3, 1000])),
        "frame.n": int(rng.choice([8, 25, 256, 4096, MAX_N])),
        "model.q": q,
        "model.pa_max": q * rng.uniform(1.2, 20),
        "model.pb_max": float(pb_max),
        "model.phi": float(rng.choice([0, 1e-3, 1])),
        "model.transmit_probability": float(rng.choice([0.1, 0.5, 0.9])),
    }
    exact = {"model.rate": 1.0, "bob.pilot_power": 1e12, "frame.pilot": 65_536, "run.slots": 200}
    chosen = Settings().replace(told | exact | {"run.seed": int(rng.integers(1000))})
    chosen = chosen.with_tables(LawTables(trace=shadowed_trace(rng) if told["air.fading"] == "trace" else None))
    slots = next(montecarlo.simulate(chosen, chosen.frame.n, "aiming"))
    sinr = rng.choice(slots["sinr"][slots["sent"]]) if slots["sent"].any() else 1
    aimed = {"model.rate": max(math.log2(1 + sinr), 1e-12), "run.slots": 100_000}
    return chosen.replace(aimed | ({"willie.tau": float(rng.choice(slots["t"]))} if rng.random() < 0.6 else {}))


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_theory_agrees_with_monte_carlo_for_any_rule_laws_n_and_threshold(seed):
    chosen = drawn_settings(np.random.default_rng(seed))
    theory = predict(chosen, chosen.frame.n).metrics()
    for name, (measured, low, high) in montecarlo.estimate(chosen, chosen.frame.n).items():
        if not math.isnan(measured):
            assert abs(measured - theory[name]) < 1.2 * (high - low), name  # 4.7 standard deviations.


def test_the_textbooks_energy_detector():
    """With still gains and no AN, T is Gamma(n) / n times the true power, which Alice doubles."""
    told = *STILL, "model.pb_max=1e-9", "model.q=1", "frame.n=25", "willie.tau=1.52308"
    found = predict(settings_of(*told), 25).metrics()
    assert found["alpha"] == pytest.approx(stats.gamma.sf(25 * 1.52308, 25), abs=1e-5)
    assert found["beta"] == pytest.approx(stats.gamma.cdf(25 * 1.52308 / 2, 25), abs=5e-5)
    assert found["beta"] == pytest.approx(0.1085, abs=5e-5)
    summary = summary_of(*told, "run.slots=20000")
    assert summary["metrics"]["beta"]["verdict"] == "agrees"


def test_constant_an_over_still_gains():
    told = *STILL, "bob.an_law=constant", "model.pb_max=1", "model.q=0.1"
    beta = predict(settings_of(*told), 4096).metrics()["beta"]
    assert beta == pytest.approx(stats.gamma.cdf(4096 * 2 * (1 + 2 / 64) / 2.1, 4096), abs=5e-5)
    assert beta == pytest.approx(0.1262, abs=5e-5)


def test_in_a_room_alpha_counts_the_truncated_slots():
    """Half of the slots are faded on every link. Willie hears only noise in those, and so errs in half of them."""
    chosen = settings_of(config="office")
    fades = np.tile([1e-7, 1], 500)
    gains = {"g_ab": fades, "g_aw": fades, "g_bw": fades, "g_bb": np.ones(1000)}
    apart = [{name: each[k::2] for name, each in gains.items()} for k in (0, 1)]
    faded, clear = (predict(chosen, 1024, each).metrics()["alpha"] for each in apart)
    assert faded > 0.45 and clear < 0.02
    assert predict(chosen, 1024, gains).metrics()["alpha"] == pytest.approx((faded + clear / 2) / 1.5)
