"""A disagreement names its cause, and the value that it advises cures it."""

import re

import pytest

from in_process import simulate, summary_of
from recordings import encoded

SHORT = "frame.n=256", "run.slots=20000"


def causes(*settings, **options):
    summary = summary_of(*SHORT, *settings, **options)
    assert summary["verdict"] == "disagrees"
    return " ".join(note for note in summary["notes"] if "Cause" in note or "no cause" in note)


def advised(text, pattern):
    return max(float(value) for value in re.findall(pattern, text))


@pytest.mark.parametrize("point", [("model.noise_b=1e-5", "model.phi=1e-7"), ("bob.pilot_power_db=-20",)], ids="ab")
def test_a_weak_pilot(point):
    text = causes(*point)
    assert "Alice's phase error" in text and "the pilot is too weak" in text and "reciprocity" not in text
    pilot = advised(text, r"bob.pilot_power from \S+ dB to at least (\d+) dB")
    cured = summary_of(*SHORT, *point, f"bob.pilot_power_db={pilot}", "run.slots=60000")
    assert (cured["verdict"], cured["notes"]) == ("agrees", [])


@pytest.mark.parametrize(("receiver", "error"), [("ideal", "phase"), ("adaptive", "power")])
def test_lost_reciprocity_is_not_blamed_on_the_pilot(receiver, error):
    text = causes("air.reciprocity=0.7", f"bob.receiver={receiver}", "model.rate=0.3", "run.slots=8000")
    assert f"Alice's {error} error" in text and "air.reciprocity is 0.7" in text and "pilot" not in text


def test_at_a_low_rate_throughput_falls_with_reciprocity():
    point = "model.q=0.03", "model.rate=0.02", "run.slots=20000"
    found = [summary_of(*point, f"air.reciprocity={rho}")["metrics"]["ect"]["measured"] for rho in (1, 0.6)]
    assert found == pytest.approx([0.0087, 0.0056], abs=0.0004)


def test_an_aged_pilot():
    assert "Her pilot has aged" in causes("air.fading=doppler", "air.doppler=0.05", "frame.lead=4")


def test_bobs_residual_and_willies_floor(tmp_path):
    (path := tmp_path / "a.cu8").write_bytes(encoded("u1"))
    text = causes(f"air.interference={path}", "air.interference_power=10")
    assert "Bob's residual: +" in text and "air.interference_power" in text and "Willie hears +" in text


def test_clipping():
    clipped = "run.slots=600", "air.adc_bits=12", "run.margin=0.05"
    scale = advised(causes(*clipped, "air.full_scale=300"), r"Clipping at \S+ radio.*?air.full_scale to (\d+) dB")
    assert summary_of(*SHORT, *clipped, f"air.full_scale_db={scale}")["health"]["clipped_slots"] < 12


def test_where_the_slots_show_no_cause_it_says_so():
    table = simulate(*SHORT)
    assert "no cause for the disagreement in alpha, beta" in causes(table=table | {"alarm": ~table["alarm"]})


@pytest.mark.parametrize("flaw", ["air.synthesiser_deg=10", "air.gain_drift_db_per_min=-40", "air.phase_noise_hz=30"])
def test_a_flaw_of_the_radios_is_named(flaw):
    point = "model.q=1", "model.rate=2.5", "model.pb_max=10", "model.phi=0.001", "frame.n=1024", "run.slots=300"
    causes = [note for note in summary_of(*point, flaw)["notes"] if note.startswith("Cause")]
    assert flaw.partition("=")[0] in " ".join(causes)
