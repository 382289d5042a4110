"""Stored results open under any name, and what is damaged or foreign is refused by name."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from analysis.report.sweep_page import write_sweep_report
from analysis.scoring.scored import Scored
from analysis.storage.export import WRITERS, export
from analysis.storage.parts import STAMP, Part, read_part, write_part
from analysis.storage.run_reader import parts_of, read_manifest, read_run
from analysis.storage.sweep_store import SweepStore
from configs.errors import BadInput
from driving import ROOT
from in_process import settings_of, store
from names import NAMES, WORST
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import map_model
from testbed.experiment.own_slots import count_own_slots

STORED = ROOT / "tests" / "stored"
SMALL = "run.slots=90", "frame.n=64"
JUNK = st.sampled_from(["x", None, -1, 0, 1e-320, 1e308, 10**400, True, [], {}, [1], "inf"])


@pytest.fixture
def folder(tmp_path):
    return store(tmp_path / "run", settings_of(*SMALL), parts=3)


@settings(max_examples=40)
@given(NAMES)
@example(WORST)
def test_a_run_is_written_read_and_exported_under_any_relative_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tempfile.mkdtemp(dir=tmp_path))
    store(Path(name), settings_of(*SMALL))
    for ending in WRITERS:
        assert export(Path(name), Path(name + ending)) == 90
    assert set(map(str, Path().iterdir())) == {name, *(name + ending for ending in WRITERS)}


@pytest.mark.parametrize("setting", ["run.seed=2", "run.seed=1"])
@pytest.mark.parametrize("place", ["0000000030.parquet", "0000000090.parquet"])
def test_a_part_of_another_run_is_refused_by_name(folder, tmp_path, setting, place):
    other = store(tmp_path / "other", settings_of(*SMALL, "run.slots=120", setting), parts=4)
    shutil.copy(other / "slots" / place, folder / "slots")
    with pytest.raises(BadInput, match=f"{place} was not written by this run"):
        read_run(folder)


@pytest.mark.parametrize("setting", ["run.seed=2", "model.q=1"])
def test_so_it_is_in_format_1_which_has_no_stamps(folder, tmp_path, setting):
    other = store(tmp_path / "other", settings_of(*SMALL, setting), parts=3)
    record = json.loads((folder / "run.json").read_text())
    for segment in record["segments"]:
        del segment["stamp"]
    (folder / "run.json").write_text(json.dumps(record | {"format": 1}))
    for path in (*parts_of(folder), *parts_of(other)):
        write_part(path, Part(read_part(path).columns, None))
    assert count_own_slots(folder, read_manifest(folder)) == 90
    shutil.copy(parts_of(other)[1], folder / "slots")
    with pytest.raises(BadInput, match=r"0000000030\.parquet was not written by this run"):
        count_own_slots(folder, read_manifest(folder))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda columns: columns.pop("alarm"), "it has no column alarm"),
        (lambda columns: columns.pop("slot"), "it has no column slot"),
        (lambda columns: columns.update(sent=columns["pa"]), "its column sent does not hold true or false"),
        (lambda columns: columns.update(t=columns["t"].astype(str)), "its column t does not hold real numbers"),
        (lambda columns: columns.update(t=[None] * 30), "its column t has empty cells"),
        (lambda columns: columns.update(slot=columns["slot"] * 2), "its slots are not in a row"),
        (lambda columns: columns.update(t=columns["t"].astype(np.float32)), "differ in the column t"),
    ],
    ids=range(7),
)
def test_a_damaged_part_is_named_with_the_cause(folder, change, cause):
    part = read_part(path := parts_of(folder)[1])
    change(part.columns)
    pq.write_table(pa.table(part.columns, metadata={STAMP: part.stamp}), path)
    with pytest.raises(BadInput, match=f"{path}.*{cause}"):
        read_run(folder)


def test_sound_data_is_never_called_damaged_or_to_be_deleted(folder):
    def refused(cause):
        with pytest.raises(BadInput, match=cause) as error:
            read_run(folder)
        assert "damaged" not in str(error.value) and "delete" not in str(error.value).lower()

    first, second, _ = parts_of(folder)
    shutil.copy(first, twin := first.with_name("0000000000 (copy).parquet"))
    refused("repeats slot 0")
    twin.unlink()
    second.unlink()
    refused("lacks a part")
    second.symlink_to("an unmounted disk")
    refused("is a link")


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [found for key, child in children for found in [(*path, key), *places(child, (*path, key))]]


def garbled(text, data):
    """JSON with one value, anywhere in it, changed or taken out."""
    value = owner = json.loads(text)
    *path, key = data.draw(st.sampled_from(places(value)))
    for step in path:
        owner = owner[step]
    if data.draw(st.booleans()):
        owner[key] = data.draw(JUNK)
    else:
        del owner[key]
    return json.dumps(value)


@pytest.mark.parametrize(("name", "examples"), [("run-1", 300), ("run-4-room", 100)])
def test_a_garbled_run_record_is_scored_or_refused_by_name(tmp_path, name, examples):
    shutil.copytree(STORED / name / "slots", tmp_path / "slots")
    settings(max_examples=examples)(given(st.data())(lambda data: score_garbled(tmp_path, name, data)))()


def score_garbled(tmp_path, name, data):
    (tmp_path / "run.json").write_text(garbled((STORED / name / "run.json").read_text(), data))
    try:
        assert Scored(read_run(tmp_path)).summary["slots"]
    except BadInput as error:
        assert str(tmp_path) in str(error)


@settings(max_examples=300)
@given(st.data())
def test_a_garbled_calibration_serves_or_is_refused_by_name(tmp_path, data):
    text, bench = (STORED / "calibration-1.json").read_text(), settings_of(config="virtual-bench")
    (path := tmp_path / "mine.json").write_text(garbled(text, data))
    try:
        assert map_model(Calibration.load(path, bench, json.loads(text)["serials"]), bench).scales
    except BadInput as error:
        assert str(path) in str(error)


def test_a_gain_that_no_radio_has_is_named(tmp_path):
    stored = json.loads((STORED / "calibration-1.json").read_text())
    stored["gain"]["ab"] = 1e-320
    (path := tmp_path / "mine.json").write_text(json.dumps(stored))
    with pytest.raises(BadInput, match=r"mine\.json.*gain\.ab: no radio gives 1e-320"):
        Calibration.load(path, settings_of(config="virtual-bench"), {})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"xi": "x"}, 'xi cannot be "x"'),
        ({"xi": 10**400}, "xi cannot be"),
        ({"xi_low": [1]}, "xi_low cannot be"),
        ({"status": "done"}, "status cannot be"),
        ({"calibrated": {"phi": -1}}, "calibrated cannot be"),
        ({"point": 7}, "this sweep has no point 7"),
    ],
    ids=range(6),
)
def test_a_damaged_line_of_a_sweep_is_named(tmp_path, change, cause):
    folder = shutil.copytree(STORED / "sweep-1", tmp_path / "sweep")
    first, second = (folder / "points.jsonl").read_text().splitlines()
    (folder / "points.jsonl").write_text(f"{first}\n{json.dumps(json.loads(second) | change)}\n")
    with pytest.raises(BadInput, match=rf"points\.jsonl, line 2, is damaged: {cause}"):
        SweepStore.read(folder)


def test_a_point_with_figures_missing_is_still_drawn(tmp_path):
    folder = shutil.copytree(STORED / "sweep-1", tmp_path / "sweep")
    first = (folder / "points.jsonl").read_text().splitlines()[0]
    odd = {"point": 1, "status": "complete", "xi": None, "ect": "inf"}
    (folder / "points.jsonl").write_text(f"{first}\n{json.dumps(odd)}\n")
    write_sweep_report(SweepStore.read(folder), "default")
    assert (folder / "plots" / "xi.pdf").exists()
