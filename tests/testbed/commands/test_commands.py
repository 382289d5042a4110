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
    assert printed == pytest.approx(expected | {"outage": 0.53798}, rel=1e-4)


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
    assert len(plots) == page.count("<img") == 7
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
