import re
import shutil

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest
import scipy.io

import testbed
from driving import cipc, run, strict

pytestmark = pytest.mark.processes

READERS = {
    "csv": pyarrow.csv.read_csv,
    "parquet": pyarrow.parquet.read_table,
    "mat": scipy.io.loadmat,
    "npz": lambda path: dict(np.load(path)),
}


@pytest.fixture
def copy(small_run, tmp_path):
    return shutil.copytree(small_run.folder, tmp_path / "copy <b>")


def test_theory_of_a_file_from_init(tmp_path):
    assert "conventional" in cipc("init", "--list").stdout
    (tmp_path / "mine.toml").write_text(cipc("init").stdout)
    expected = {"q": 5.772386, "rate": 1.762841, "p_c": 0.5614466, "xi_mean": 0.8553026, "ect": 0.4572775}
    printed = strict(cipc("theory", tmp_path / "mine.toml", "--json").stdout)
    expected |= {"outage": 0.53798, "xi": 0.8553026, "xi_best": 0.8553026}
    assert {key: printed[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert (printed["covertness"]["verdict"], printed["notes"]) == ("met", [])


def theory(*settings, config="truncated"):
    return strict(cipc("theory", config, "--json", *(f"--set={setting}" for setting in settings)).stdout)


def test_theory_gives_a_runs_limit_or_says_what_it_left_out(tmp_path, calibrated):
    settings = calibrated, "radio.fading=none", "willie.tau=8", "run.slots=20"
    metrics = run(tmp_path, *settings, config="virtual-bench").summary["metrics"]
    printed = theory(*settings, config="virtual-bench")
    assert {name: printed[name] for name in metrics} == {name: m["limit"] for name, m in metrics.items()}
    assert "leaves out air.reciprocity" in " ".join(theory("air.reciprocity=0.9")["notes"])


def test_theory_gives_willies_best_for_other_an_and_doubts_an_optimal_q():
    printed = theory("bob.an_law=log-uniform", "model.q=1", "model.pb_max=10")
    assert (printed["xi_mean"], printed["xi_best"]) == pytest.approx((0.797, 0.618), abs=0.002)
    assert "breaks its own constraint" in cipc("theory", "conventional", "--set=bob.an_law=log-uniform").stdout


def test_bad_input_exits_2_and_leaves_nothing(tmp_path):
    done = cipc("run", "--set", "model.pb_mx=1", "--json", status=2, cwd=tmp_path)
    assert "model.pb_max" in strict(done.stdout)["error"]
    cipc("run", "conventional", "--set", "model.epsilon=0.9", status=2, cwd=tmp_path)
    assert not list(tmp_path.glob("runs/*"))


def test_the_report_stands_alone_and_each_plot_is_a_pdf(small_run):
    page = (small_run.folder / "report.html").read_text()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.index("inconclusive") < page.index(f"{small_run.measured('xi'):.4f}") < page.index("<img")
    plots = list((small_run.folder / "plots").iterdir())
    assert len(plots) == page.count("<img") == 8
    assert all(plot.read_bytes().startswith(b"%PDF") for plot in plots)


def test_report_scores_stored_runs_again_and_compares_them(small_run, copy, tmp_path):
    other = run(tmp_path / "other", "run.slots=1", "model.pa_max=inf", "model.transmit_probability=0", "model.q=1")
    assert other.summary["metrics"]["beta"]["measured"] is None
    printed = strict(cipc("report", copy, other.folder, "--json", cwd=tmp_path).stdout)
    assert printed["runs"][0]["metrics"] == small_run.summary["metrics"]
    page = (tmp_path / "comparison.html").read_text()
    assert "model.transmit_probability" in page
    assert "copy &lt;b&gt;" in page
    assert "not a cipc page" in cipc("report", copy, copy, "--out", copy / "run.json", status=2).stderr


@pytest.mark.parametrize("kind", READERS)
def test_export_keeps_every_value(small_run, tmp_path, kind):
    path = tmp_path / f"table.{kind}"
    cipc("export", small_run.folder, path)
    exported = READERS[kind](path)
    for name, column in small_run.table.items():
        np.testing.assert_array_equal(np.asarray(exported[name]).ravel(), column)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "run.json").unlink(), "not a run folder"),
        (lambda folder: (folder / "run.json").write_text("{"), "damaged"),
        (lambda folder: (folder / "run.json").write_text('{"format": 99}'), "Upgrade cipc"),
        (lambda folder: next((folder / "slots").iterdir()).write_bytes(b"PAR1"), "parquet is damaged"),
        (lambda folder: next((folder / "slots").iterdir()).unlink(), "lacks a part"),
    ],
)
def test_a_damaged_run_is_named(copy, damage, message):
    damage(copy)
    assert message in cipc("export", copy, copy / "table.csv", status=2).stderr


def test_the_notebook_function(tmp_path, small_run):
    result = testbed.run("truncated", {"run": {"slots": 600}, "frame.n": 64}, out=tmp_path, report=False)
    assert result.metrics == small_run.summary["metrics"]
    assert result.table().num_rows == 600
    with pytest.raises(testbed.RunError, match=r"model\.phi"):
        testbed.run(settings={"model.phi": 5})


def test_a_settings_file_that_sets_nothing_gets_a_note(tmp_path):
    (tmp_path / "mine.toml").write_text("# To do.\n[model]\n")
    assert "mine.toml holds no setting" in cipc("theory", tmp_path / "mine.toml").stderr
