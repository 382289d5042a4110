"""A jammer and a second warden join a run, with no change to the source. The jammer is in tests/support."""

import numpy as np
import pytest

from analysis.storage.run_reader import read_table
from configs.building import Member, build
from in_process import settings_of, table_of
from testbed.experiment.experiment import Experiment, Options, run

GUESTS = Member("jammer", "jammer:Jammer", "answers", mean_gain=2), Member("eve", "willie", "listens", mean_gain=3)


@pytest.mark.processes
@pytest.mark.parametrize("medium", ["air.front_ends=false", "air.clock_offset_ppm=20"], ids=["slots", "stream"])
def test_both_wardens_hear_all_three_senders(medium, tmp_path, monkeypatch, request):
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath / "tests" / "support"), prepend=":")
    settings = settings_of("frame.n=1024", "run.slots=200", medium)
    run(Experiment(settings.with_scenario(build(settings, GUESTS))), tmp_path, Options(report=False, progress=False))
    rows = read_table(tmp_path)
    for t, links in (("t", ("aw", "bw", "jammer_willie")), ("eve_t", ("alice_eve", "bob_eve", "jammer_eve"))):
        heard = sum(rows[p] * rows[f"g_{link}"] for p, link in zip(("pa", "pb", "jammer_power"), links, strict=True))
        np.testing.assert_allclose(rows[t], 1 + heard, rtol=0.15)
    assert rows["valid"].all() and np.array_equal(rows["g_aw"], table_of(settings)["g_aw"])
