import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import montecarlo
from analysis.theory.design import resolve_optimal
from analysis.theory.select import predict
from configs.laws.an import AN_LAWS
from configs.loader import load
from configs.schema import Settings
from driving import assert_alike, cipc, run, strict

SCALED = "q", "pb_max", "noise_b", "noise_w", "lambda_ab", "lambda_aw", "lambda_bw", "lambda_bb"
CHOICES = st.fixed_dictionaries(
    {f"model.{name}": st.floats(-0.7, 0.7).map(lambda x: 10**x) for name in SCALED}
    | {
        "model.scheme": st.sampled_from(["truncated", "conventional"]),
        "model.pa_max": st.floats(10, 50),
        "model.rate": st.floats(0.1, 2),
        "model.phi": st.floats(0.01, 1),
        "model.transmit_probability": st.floats(0.2, 0.8),
        "bob.an_law": st.sampled_from(["uniform", "uniform", *AN_LAWS]),
        "air.fading": st.sampled_from(["rayleigh", "rayleigh", "rician"]),
        "alice.waveform": st.sampled_from(["gaussian", "plain-qpsk"]),
        "run.seed": st.integers(0, 1000),
    }
)


@settings(max_examples=40)
@given(CHOICES, st.sampled_from([16, 4096, math.inf]))
def test_theory_and_monte_carlo_agree_at_random_settings(choice, n):
    if math.isinf(n) and choice["bob.an_law"] != "uniform":
        n = 256  # As n → ∞, AN at exactly pb_max leaves the alarm to rounding.
    chosen = Settings().replace(choice | {"bob.pilot_power": 1e12, "run.slots": 60_000})
    theory = predict(chosen, n).metrics()
    for name, (measured, low, high) in montecarlo.estimate(chosen, n).items():
        assert abs(measured - theory[name]) < 1.2 * (high - low), name  # 4.7 standard deviations.


@pytest.mark.processes
def test_in_a_room_it_agrees_with_the_plan_and_feels_the_age_of_the_pilot(tmp_path):
    told = "--set=model.q=10", "--set=model.rate=1.5", "--set=model.target_xi=none"
    words = "--vary=room.doppler_hz=0.5,4", "--set=run.slots=100000", "--engine=montecarlo", "--workers=0"
    cipc("sweep", "office", *words, *told, "--out", tmp_path)
    slow, fast = pd.read_csv(tmp_path / "sweep.csv").itertuples()
    plan = strict(cipc("plan", "office", "--json", "--set=room.doppler_hz=4", *told).stdout)
    assert (fast.xi, fast.outage) == pytest.approx((plan["xi"], plan["outage"]), abs=0.03)
    assert fast.outage_low > slow.outage_high and "met" not in (slow.covertness, fast.covertness)


@pytest.mark.processes
@pytest.mark.parametrize("fading", ["rayleigh", "rician"])
def test_iq_and_monte_carlo_agree_where_theory_does_not_reach(tmp_path, fading):
    flawed = f"air.fading={fading}", "frame.n=128", "run.slots=60000", "air.reciprocity=0.9", "bob.pilot_power=0.5"
    summary = run(tmp_path, *flawed).summary
    assert summary["verdict"] == "disagrees"
    for name, estimate in montecarlo.estimate(resolve_optimal(load(overrides=flawed)), 128).items():
        assert_alike(summary["metrics"][name], estimate._asdict())
