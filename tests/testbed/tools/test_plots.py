"""The plot of `cipc radiometer` and of `cipc cancel` replaces only an earlier one."""

import os

import numpy as np
import pytest
from matplotlib.figure import Figure

from analysis.report.lone_plot import is_free_for, write_lone_plot
from driving import cipc, strict

COMMANDS = {"power": ("radiometer", "b.cf32"), "spectra": ("cancel", "a.cf32", "b.cf32")}


@pytest.mark.processes
@pytest.mark.parametrize("kind", COMMANDS)
def test_an_unrelated_file_is_kept_and_an_earlier_plot_is_replaced(tmp_path, kind):
    sent, noise = np.random.default_rng(0).normal(size=(2, 20_000)).astype("f4")
    sent.tofile(tmp_path / "a.cf32")
    (sent + noise / 10).tofile(tmp_path / "b.cf32")
    mine = [tmp_path / name for name in ("thesis.pdf", f"b.cf32.{kind}.png")]
    for path in mine:
        path.write_text("mine")
    assert "thesis.pdf exists" in cipc(*COMMANDS[kind], "--out=thesis.pdf", cwd=tmp_path, status=2).stderr
    result = strict(cipc(*COMMANDS[kind], "--json", cwd=tmp_path).stdout)
    assert result["plot"] is None and "Another file has that name" in result["notes"][-1]
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    for _ in range(2):
        assert strict(cipc(*COMMANDS[kind], "--out=new.pdf", "--json", cwd=tmp_path).stdout)["plot"]


@pytest.mark.parametrize("ending", ["png", "pdf"])
def test_only_a_plot_of_the_same_kind_is_free(tmp_path, ending):
    own, other, paper, pipe, link = (tmp_path / f"{name}.{ending}" for name in "abcde")
    assert is_free_for(own, "power")
    write_lone_plot(own, "power", lambda axes: None)
    Figure().savefig(other)
    paper.write_bytes(b"%PDF-1.5\n" + own.read_bytes())
    os.mkfifo(pipe)
    link.symlink_to("nowhere")
    assert is_free_for(own, "power") and not is_free_for(own, "spectra")
    assert not any(is_free_for(path, "power") for path in (other, paper, pipe, link))
