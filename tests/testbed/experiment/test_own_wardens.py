"""A user's warden gets the raw band and the slots on both sides: live, in a replay, and from a capture."""

import numpy as np
import pytest
import sigmf

from driving import Done, assert_same_table, cipc, replay, run, strict
from nodes.detectors.neighbours import Lookahead

POINT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=512", "air.delay=1", "air.carrier_offset_hz=300"
POINT += "air.iq_gain_db=0.5", "run.slots=700"
BOTH = """
import numpy as np

NEIGHBOURS = 30

def score(view):
    data = view.raw[:, view.raw_format.data]
    return {"power": (abs(data) ** 2).mean(axis=1), "marks": np.stack([view.raw_start, view.raw_carrier], axis=1)}

def rescore(slots):
    later = np.append(slots["power"][30:], np.zeros(30))[: len(slots["slot"])]
    earlier = np.append(np.zeros(30), slots["t"])[: len(slots["slot"])]
    start, carrier = slots["marks"].T
    return {"own": slots["power"], "later": later, "earlier": earlier, "start": start, "carrier": carrier}
"""
COUNTING = """
import itertools
import numpy as np

NEIGHBOURS, seen = 20, itertools.count()

def score(view):
    return view.t + [next(seen) for _ in view.t]

def rescore(slots):
    return np.convolve(slots["score"], np.ones(41))[20:-20]
"""


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    (path := tmp_path_factory.mktemp("warden") / "mine.py").write_text(BOTH)
    return f"willie.detectors={path}"


@pytest.fixture(scope="module")
def live(mine, tmp_path_factory):
    return run(tmp_path_factory.mktemp("live"), *POINT, mine, flags=["--record", "--record-raw"])


def check(table):
    own, later, earlier, start, carrier = (
        table[f"warden_mine__{name}"] for name in ("own", "later", "earlier", "start", "carrier")
    )
    assert table["valid"].all() and np.corrcoef(own, table["t"])[0, 1] > 0.99
    assert np.array_equal(later[:-30], own[30:]) and np.array_equal(earlier[30:], table["t"][:-30])
    assert np.diff(start) == pytest.approx(np.full(699, 6576), abs=1)
    assert np.median(carrier) * 1e6 == pytest.approx(300, abs=5)


@pytest.mark.processes
def test_live(live):
    check(live.table)
    assert np.all(live.table["warden__neighbours_mine"] == 30)
    for name in ("willie-raw", "willie-marks"):
        sigmf.fromfile(live.folder / "iq" / name).validate()


@pytest.mark.processes
def test_in_a_replay_with_every_built_in_warden_as_he_was(live, mine, tmp_path):
    again = replay(live.folder, tmp_path, mine, "run.batch=13").table
    check(again)
    assert_same_table(again, live.table)


@pytest.mark.processes
def test_from_a_capture(live, mine, tmp_path):
    capture = live.folder / "raw" / "willie.sigmf-meta"
    words = "score", live.folder, capture, "--out", tmp_path, "--set", mine, "--json", "--no-report"
    table = Done(tmp_path, strict(cipc(*words).stdout)).table
    check(table)
    for name in ("warden_mine__own", "warden_wideband__mirror"):
        assert np.corrcoef(table[name], live.table[name])[0, 1] > 0.95


@pytest.mark.processes
def test_his_name_stays_his_own_where_a_built_in_warden_has_it(tmp_path):
    (path := tmp_path / "early.py").write_text("def score(view): return view.t")
    done = run(tmp_path / "run", *POINT, "run.slots=100", f"willie.detectors={path}")
    assert {"early", "early (built in)"} < set(done.summary["detectors"])
    assert np.array_equal(done.table["warden_early"], done.table["t"]) and "warden_early_built_in" in done.table


@pytest.mark.processes
def test_his_name_does_not_put_away_the_best_test_on_t(tmp_path):
    point = "frame.n=64", "model.pb_max=0.3", "model.pa_max=0.3", "model.q=0.03", "model.rate=0.1", "run.slots=20000"
    found = []
    for name in ("mine", "likelihood"):
        (path := tmp_path / f"{name}.py").write_text("def score(view): return view.slot % 7")
        found.append(run(tmp_path / name, *point, f"willie.detectors={path}").summary)
    assert found[0]["covertness"] | {"wardens": ["radiometer", "likelihood"]} == found[1]["covertness"]
    assert found[0]["detectors"]["mine"] == found[1]["detectors"]["likelihood"]


@pytest.mark.processes
def test_across_a_resume_his_replay_is_the_same_and_he_has_no_curve_of_existence(tmp_path):
    (path := tmp_path / "mine.py").write_text(COUNTING)
    first = run(tmp_path / "run", "frame.n=64", "run.slots=250", f"willie.detectors={path}", flags=["--record"])
    done = first.resume("run.slots=600")
    assert_same_table(replay(done.folder, tmp_path / "again", f"willie.detectors={path}").table, done.table)
    assert done.summary["existence"]["radiometer"] and not done.summary["existence"]["mine"]


@pytest.mark.processes
@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def score(view): return view.raw", "mine.py, line 1: ValueError: this run gives Willie no raw samples"),
        ("NEIGHBOURS = 5\ndef score(view): return view.t", "needs a function rescore(slots)"),
        ("NEIGHBOURS = 1.5\nscore = rescore = len", "a whole number from 0 to 100,000"),
        ("score = rescore = len", "Set NEIGHBOURS"),
        ("NEIGHBOURS = 5\ndef score(view): return 1\ndef rescore(s): pass", "a row for each of"),
        ("NEIGHBOURS = 5\ndef score(view): return view.t\ndef rescore(s): return s['score'][1:]", "for each of 50"),
    ],
)
def test_a_mistake_is_named(tmp_path, source, cause):
    (path := tmp_path / "mine.py").write_text(source)
    done = run(tmp_path / "run", "frame.n=64", "run.slots=50", f"willie.detectors={path}", status=1)
    assert cause in done.summary["error"]


@pytest.mark.parametrize(("neighbours", "batch"), [(0, 1), (3, 100), (300, 17), (300, 2000), (5000, 64)])
def test_each_slot_is_judged_once_with_all_of_its_neighbours(neighbours, batch):
    def reach(slots):
        return {"before": slots["slot"] - slots["slot"][0], "after": slots["slot"][-1] - slots["slot"]}

    lookahead, slots = Lookahead(reach, neighbours, (1500,)), np.arange(40, 1500)
    parts = [part for first in range(0, len(slots), batch) for part in lookahead.add({"slot": slots[first:][:batch]})]
    before, after = (np.concatenate([part[name] for part in parts]) for name in ("before", "after"))
    assert np.all(before >= np.minimum(neighbours, slots - 40)) and np.all(
        after >= np.minimum(neighbours, 1499 - slots)
    )
    assert max(before.max(), after.max()) <= 2 * neighbours + 256
