"""A seed gives the same table, and every other path the same metrics, however the media are built."""

import pytest

from driving import ROOT
from in_process import simulate, summary_of
from pins import METRICS, TABLES, assert_as_pinned, digest


@pytest.mark.parametrize("name", TABLES)
def test_a_seed_gives_its_pinned_table_on_the_ideal_loopback(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    table, pinned = simulate(*TABLES[name]["settings"]), TABLES[name]["columns"]
    # Wherever more than T can tell, learned has his features too.
    assert {column for column in table if "learned" not in column} == {each for each in pinned if "learned" not in each}
    for column, sums in pinned.items():
        assert digest(table[column]) == pytest.approx(sums, rel=1e-4), column


# tests/testbed/experiment/test_office.py and tests/testbed/hardware/test_bench_runs.py hold their own runs to the rest.
@pytest.mark.parametrize("name", [name for name in METRICS if name.startswith("impaired")])
def test_the_impaired_air_gives_its_pinned_metrics(name):
    assert_as_pinned(name, summary_of(*METRICS[name]["settings"]))
