"""A researcher's own scheme, from its file to its figure."""

import csv
import re
import shutil

import numpy as np
import pytest

from analysis import montecarlo
from analysis.storage.run_reader import read_manifest
from driving import assert_alike, cipc, run, strict
from in_process import settings_of, simulate, summary_of
from plugins import PARTIAL, TRUNCATED, formula, own_scheme, saved

POINT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=1024"


def rows_of(folder):
    with (folder / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_plugins_that_restate_the_built_in_laws_give_their_table(tmp_path):
    short = "run.slots=3000", "frame.n=256", "willie.detectors=likelihood"
    rule = f"model.scheme={saved(tmp_path, 'again.py', TRUNCATED)}"
    built_in, restated = simulate(*short), simulate(*short, rule)
    assert list(restated) == list(built_in)
    for name in built_in.keys() - {"warden_likelihood"}:
        np.testing.assert_allclose(restated[name], built_in[name], rtol=1e-12, err_msg=name)
    assert np.mean((restated["warden_likelihood"] > 0) == (built_in["warden_likelihood"] > 0)) > 0.998
    restated = simulate(
        *short, rule, formula(tmp_path, "bob.an_law", "x"), formula(tmp_path, "air.fading", "-np.log1p(-x)")
    )
    for name in ("pa", "pb", "g_ab", "g_bw", "t"):
        np.testing.assert_allclose(restated[name], built_in[name], rtol=1e-4, err_msg=name)


@pytest.mark.parametrize("scheme", ["truncated", "conventional", "clipped", "fixed"])
def test_iq_runs_agree_with_the_designs_at_equal_covertness(scheme):
    summary = summary_of(f"model.scheme={scheme}", "model.target_xi=0.9", "frame.n=512", "run.slots=40000")
    assert summary["verdict"] == "agrees"
    best, reach = summary["covertness"], summary["covertness"]["xi_high"] - summary["covertness"]["xi_low"]
    assert "likelihood" in best["wardens"] and abs(best["xi"] - summary["best_test"]["xi"]) < reach < 0.03
    for alpha, theory in summary["best_test"]["beta_at_alpha"].items():
        measured = summary["detectors"]["likelihood"]["beta_at_alpha"][alpha]
        assert abs(measured["measured"] - theory) < measured["high"] - measured["low"]


@pytest.mark.parametrize("receiver", ["ideal", "adaptive"])
@pytest.mark.parametrize("rate", [0.5, 1.76])
def test_under_fixed_power_bob_fits_her_gain_and_the_code_decodes(rate, receiver):
    told = "model.scheme=fixed", "alice.waveform=coded", "model.q=10", f"model.rate={rate}", f"bob.receiver={receiver}"
    table = simulate(*POINT, *told, "model.phi=0.01", "run.slots=500", "frame.references=128")
    true_sinr = table["pa"] * table["g_ab"] / (0.1 + 0.01 * table["pb"] * table["g_bb"])
    clear = true_sinr > 4 * (2**rate - 1)
    assert table["crc_ok"][clear].mean() > 0.97 and not table["crc_ok"][~table["sent"]].any()
    assert table["g_ab"][clear].min() < 0.3 and table["g_ab"][clear].max() > 3


def test_a_weak_rule_is_not_taken_for_a_dead_link(tmp_path):
    summary = summary_of(*POINT, formula(tmp_path, "model.scheme", "0 * x + s.model.q / 10"), "run.slots=3000")
    assert summary["verdict"] != "disagrees"


@pytest.mark.processes
def test_monte_carlo_the_loopback_and_the_virtual_bench_agree(tmp_path, calibrated):
    told = *own_scheme(tmp_path), *POINT
    drawn = montecarlo.estimate(settings_of(*told, "run.slots=300000"), 1024)
    loopback = run(tmp_path / "loopback", *told, "run.slots=20000", "run.margin=0.03", flags=["--check"])
    bench = run(tmp_path / "bench", *told, calibrated, "run.slots=2000", config="virtual-bench")
    assert bench.summary["medium"] == "virtual Plutos" and "numerical integration" in loopback.summary["theory_basis"]
    for done in (loopback, bench):
        table = done.table
        wanted = np.minimum(table["g_ab_est"] ** -0.8, 10)
        np.testing.assert_allclose(table["pa"][table["sent"]], wanted[table["sent"]], rtol=1e-6)
        assert table["pb"].mean() == pytest.approx(4, rel=0.07) and table["g_ab"].var() == pytest.approx(0.5, rel=0.2)
        for name, metric in done.summary["metrics"].items():
            assert_alike(metric, drawn[name].interval())


@pytest.mark.processes
def test_a_strangers_run_is_read_and_continued_without_running_its_code(tmp_path):
    marker = tmp_path / "ran"
    rule = saved(tmp_path, "rule.py", f"from helper import power\nprint('noise')\nopen({str(marker)!r}, 'w')")
    saved(tmp_path, "helper.py", PARTIAL)
    told = f"model.scheme={rule}", "params.exponent=0.5", "frame.n=64", "run.slots=500"
    done = run(tmp_path / "run", *told, flags=["--record"])
    cipc(
        "sweep",
        *(f"--set={s}" for s in told),
        "--vary=model.q=1,2",
        "--workers=0",
        "--engine=montecarlo",
        "--out",
        tmp_path / "sweep",
    )
    for folder in (done.folder, tmp_path / "sweep"):
        assert (folder / "plugins" / "1" / "helper.py").read_text() == PARTIAL
    marker.unlink()

    again = strict(cipc("report", done.folder, "--json").stdout)
    assert again["metrics"] == done.summary["metrics"]
    cipc("report", tmp_path / "sweep")
    cipc("export", done.folder, tmp_path / "a.tex")
    cipc("replay", done.folder, "--out", tmp_path / "replay", "--no-report")
    table = done.resume("run.slots=600").table
    np.testing.assert_allclose(
        table["pa"], table["sent"] * np.minimum(done.summary["q"] / table["g_ab_est"] ** 0.5, 10), rtol=1e-6
    )
    assert not marker.exists()

    (done.folder / "laws.json").unlink()
    assert "laws.json" in cipc("report", done.folder, status=2).stderr


@pytest.mark.processes
def test_a_bad_plugin_is_refused_before_anything_radiates(tmp_path, bench, calibrated):
    rule = formula(tmp_path, "model.scheme", "0 * x + s.params.level")
    words = bench.config, f"--set={calibrated}", f"--set={rule}", "--transmit", "--out", tmp_path / "out"
    assert "above model.pa_max" in cipc("run", *words, "--set=params.level=11", status=2).stderr
    assert "Point 1" in cipc("sweep", *words, "--vary=params.level=1,11", status=2).stderr
    assert bench.calibration_tones("alice") == "none" and not (tmp_path / "out").exists()


@pytest.mark.processes
def test_an_exponent_is_swept_on_dask_and_a_changed_file_is_refused(tmp_path):
    words = (
        "sweep",
        *(f"--set={s}" for s in (*own_scheme(tmp_path), *POINT)),
        "--vary=params.exponent=0:1:0.5",
        "--engine=montecarlo",
        "--set=params.spare=1",
        "--out",
        tmp_path / "sweep",
    )
    assert strict(cipc(*words, "--json").stdout)["notes"][-1].startswith("params.spare has no effect")
    rows = rows_of(tmp_path / "sweep")
    assert [(row["params.exponent"], row["verdict"]) for row in rows] == [(x, "agrees") for x in ("0", "0.5", "1")]
    assert float(rows[0]["outage"]) > float(rows[2]["outage"]) + 0.05
    saved(tmp_path, "partial.py", TRUNCATED)
    assert "partial.py has changed" in cipc(*words, status=2).stderr


@pytest.mark.processes
def test_precision_ends_a_run_and_a_finer_one_continues_it(tmp_path):
    done = run(tmp_path / "run", "frame.n=64", "run.slots=50000", "run.precision=0.05", flags=["--record"])

    def width(summary):
        return max(metric["high"] - metric["low"] for metric in summary["metrics"].values())

    assert done.summary["status"] == "complete" and 0.04 < width(done.summary) <= 0.05
    assert done.resume().summary["slots"] == done.summary["slots"] < 10_000
    finer = done.resume("run.precision=0.03").summary
    assert 0.024 < width(finer) <= 0.03 and read_manifest(done.folder).status == "complete"
    cipc("replay", done.folder, "--out", tmp_path / "replay", "--no-report")
    capped = done.resume("run.precision=0.001", f"run.slots={finer['slots'] + 10}").summary
    assert any("was not reached" in note for note in capped["notes"])


@pytest.mark.processes
def test_latex_escapes_a_users_text(small_run, tmp_path):
    warden = saved(tmp_path, "a_b&50%{$é}.py", "def score(view): return view.t")
    cipc(
        "export",
        run(tmp_path / "run", f"willie.detectors={warden}", "run.slots=200", "frame.n=64").folder,
        tmp_path / "a.tex",
    )
    table = (tmp_path / "a.tex").read_text(encoding="ascii")
    assert r"a\_b\&50\%\{\$e\}" in table and not re.search(r"(?<!\\)%", table)
    cipc("export", shutil.copytree(small_run.folder, tmp_path / "copy"), tmp_path / "b.tex")
    assert f"${small_run.measured('xi'):.3f}$" in (tmp_path / "b.tex").read_text()
