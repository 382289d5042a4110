"""The Python interface, as a notebook uses it."""

import re
import shutil
import sys

import nbformat
import numpy as np
import pytest
from jupyter_client import AsyncKernelManager
from matplotlib.colors import to_rgb
from nbclient import NotebookClient

import testbed
from driving import ROOT, cipc, strict

pytestmark = pytest.mark.processes

SHORT = {"frame.n": 64, "run.slots": 600}


def test_the_example_notebook_goes_from_a_new_rule_to_the_figure(tmp_path, monkeypatch):
    for name in ("analysis", "configs"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "docs" / "new-rule.ipynb", 4)
    notebook.cells += [nbformat.v4.new_code_cell(notebook.cells[k].source) for k in (5, 10)]  # Once more.
    kernel = AsyncKernelManager(transport="ipc", ip=str(tmp_path / "k"))
    kernel.kernel_spec.argv[0] = sys.executable
    NotebookClient(notebook, km=kernel, resources={"metadata": {"path": tmp_path}}).execute(cleanup_kc=True)
    shown = [cell.outputs[-1].get("data", {}) for cell in notebook.cells if cell.cell_type == "code"]
    assert ["text/html" in each for each in shown[1:6]] == [True] * 5 and "image/png" in shown[6]
    assert shown[7:] == [shown[2], shown[5]]
    pdf = (tmp_path / "tradeoff.pdf").read_bytes()
    assert re.search(rb"MediaBox \[ 0 0 252 ", pdf) and b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_a_stored_run_gives_its_settings_table_and_figures_and_stays_as_it_is(small_run, tmp_path):
    folder = shutil.copytree(small_run.folder, tmp_path / "a <b>")
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    result = testbed.load(folder)
    assert result.metrics == small_run.summary["metrics"] and "a &lt;b&gt;" in result._repr_html_()
    np.testing.assert_array_equal(result.dataframe()["t"], small_run.table["t"])
    figures = result.figures("ieee")
    assert {f"{name}.pdf" for name in figures} == {path.name for path in folder.glob("plots/*")}
    series = figures["errors"].axes[0].containers
    assert len({(each[0].get_marker(), to_rgb(each[0].get_color())) for each in series}) == 3
    assert all(np.ptp(to_rgb(line.get_color())) == 0 for line in figures["errors"].axes[0].lines)
    assert r"$\tau$" in figures["errors"].axes[0].get_xlabel()
    assert before == {path: path.stat().st_mtime_ns for path in folder.rglob("*")}

    same = testbed.run(settings=result.settings, out=tmp_path / "same", report=False)
    assert same.metrics == result.metrics
    other = testbed.run(
        settings=SHORT | {"model.q": 0.1, "willie.detectors": ["kurtosis"]}, out=tmp_path / "b", report=False
    )
    compared = testbed.compare([result, other], out=tmp_path / "page.html")
    assert compared.settings["model.q"] == [result["q"], 0.1] and len(compared.notes) == 2
    assert compared.dataframe()["ect_low"].tolist() == [each.metrics["ect"]["low"] for each in (result, other)]
    page = (tmp_path / "page.html").read_text()
    assert "xi by kurtosis" in page and f"{other['detectors']['kurtosis']['low']:.4f} to" in page


def test_the_same_folder_with_other_settings_or_another_file_is_refused(tmp_path):
    (level := tmp_path / "level.txt").write_text("1")
    (rule := tmp_path / "a.py").write_text(
        f"def power(g_ab, settings): return 0 * g_ab + float(open({str(level)!r}).read())"
    )
    settings = SHORT | {"model.scheme": rule}
    first = testbed.run(settings=settings, out=tmp_path / "run", report=False)
    with pytest.raises(testbed.RunError, match="other settings or files"):
        testbed.run(settings=settings | {"run.seed": 2}, out=first.folder)
    sweep = {
        "vary": {"model.phi": np.array([0.1])},
        "settings": settings,
        "engine": "theory",
        "workers": 0,
        "out": tmp_path / "sweep",
    }
    testbed.run_sweep(**sweep)
    level.write_text("2")
    with pytest.raises(testbed.RunError, match="gives has changed"):
        testbed.run_sweep(**sweep)
    with pytest.raises(testbed.RunError, match="other settings or files"):
        testbed.run(settings=settings, out=first.folder)


def test_theory_and_sweeps_of_each_format():
    theory = testbed.theory("conventional", {"model": {"phi_db": -20}})
    assert theory.summary == strict(cipc("theory", "conventional", "--set=model.phi_db=-20", "--json").stdout)
    assert theory.dataframe()["ect"][0] == theory["ect"] and theory.settings["model.q"] == theory["q"]
    assert max(theory.figures()["rate"].axes[0].lines[0].get_ydata()) == pytest.approx(theory["ect"], rel=1e-4)
    for name in ("sweep-1", "sweep-2", "sweep-3"):
        sweep = testbed.load(ROOT / "tests" / "stored" / name)
        assert len(sweep.dataframe()) == sweep["points"] and "ect" in sweep._repr_html_()
    with pytest.raises(testbed.RunError, match="is not a run folder"):
        testbed.load(ROOT / "docs")


def test_a_list_of_positions_gives_several_wardens():
    found = testbed.theory("office", {"room.willie": [[1, 3.9], (4, 2)]})
    assert np.array_equal(found.settings["room.willie"], [[1, 3.9], [4, 2]])
