"""One package decides what a run is. All else reads the scenario, which a run stores."""

import json
import re

import numpy as np
import pytest

from analysis import montecarlo
from analysis.scoring.scored import Scored
from analysis.storage.run_reader import read_run
from analysis.theory.select import predict
from configs.building import scenario_of
from configs.errors import BadInput
from configs.laws import fading
from configs.loader import load
from driving import ROOT
from in_process import settings_of, store, table_of
from testbed.experiment.reopening import reopen

ROLELESS = ("nodes/media", "nodes/channel", "nodes/radios", "nodes/rf", "nodes/frontend", "nodes/transport")
# What tells one mode from another in the settings, or in a run's record.
MODE_TESTS = (
    r"radio\.(kind|fading) *(==|!=|in )",
    r"room\.(alice|bob|willie)\b(?![.,\"' ])",
    r"bench\.start\b(?![\"' ])",
    r"is_loopback|in_room\b",
    r"(if|or|and|not) \S*(replay_of|capture_of)",
    r"isinstance\(.*Playback\)",
)


def lines_that_match(pattern, *folders):
    paths = (path for folder in folders for ending in ("py", "html") for path in (ROOT / folder).rglob(f"*.{ending}"))
    return {
        f"{path.relative_to(ROOT)}: {line.strip()}"
        for path in paths
        for line in path.read_text().splitlines()
        if re.search(pattern, line)
    }


def test_media_channels_radios_transport_and_storage_name_no_role():
    assert lines_that_match(r"(?i)alice|bob|willie", *ROLELESS, "analysis/storage") == set()


def test_only_building_and_migration_ask_which_mode_the_settings_are_in():
    found = lines_that_match("|".join(MODE_TESTS), "testbed", "nodes", "analysis", "configs")
    assert {line.partition(":")[0] for line in found if not line.startswith("configs/building/")} == {
        "configs/scenario.py"
    }


@pytest.mark.parametrize(
    ("config", "settings", "kind", "devices"),
    [
        ("truncated", [], "slots", 0),
        ("truncated", ["air.dc=1"], "stream", 0),
        ("office", ["radio.kind=loopback"], "stream", 0),
        ("office", [], "stream", 3),
        ("virtual-bench", ["bench.start=false", "radio.willie.uri=none"], "stream", 2),
    ],
)
def test_every_path_is_one_of_the_three_media(config, settings, kind, devices):
    scenario = scenario_of(load(config, settings))
    assert (scenario.medium.kind, len(scenario.devices)) == (kind, devices)


def test_a_radios_ranges_are_its_own():
    assert scenario_of(load(overrides=["air.delay=1", "radio.carrier_hz=5.8e9"])).radios["bob"].carrier_hz == 5.8e9
    with pytest.raises(BadInput, match="out of range"):
        load("virtual-bench", ["radio.carrier_hz=5.8e9"])


@pytest.fixture
def folder(tmp_path):
    return store(tmp_path, settings_of("run.slots=40", "frame.n=64"))


def change_scenario(folder, change):
    record = json.loads((folder / "run.json").read_text())
    change(record["scenario"])
    (folder / "run.json").write_text(json.dumps(record))


def test_a_run_is_scored_by_the_scenario_that_it_stored(folder):
    def change(scenario):
        scenario["description"] = "something else"
        for link in scenario["links"].values():
            link["law"]["name"] = "static"

    change_scenario(folder, change)
    summary = Scored(read_run(folder)).summary
    assert summary["medium"] == "something else" and "a still room" in summary["theory_basis"]


def test_a_stored_scenario_chooses_no_program_to_run_and_no_file_to_write(folder):
    change_scenario(folder, lambda scenario: scenario["nodes"]["willie"].update(program="os:system"))
    assert reopen(folder, []).scenario.nodes["willie"].program == "willie"
    change_scenario(folder, lambda scenario: scenario["nodes"].update({"../x": scenario["nodes"]["willie"]}))
    with pytest.raises(BadInput, match=r"run\.json is damaged"):
        read_run(folder)


def test_one_line_gives_a_new_law_to_the_air_monte_carlo_and_the_theory(monkeypatch):
    monkeypatch.setitem(fading.QUANTILES, "flat", lambda u: 2 * u)
    settings = settings_of("model.q=5", "model.pa_max=5", "run.slots=4000", "frame.n=64")
    settings = settings.with_sections(air=settings.air.model_copy(update={"fading": "flat"}))
    found = predict(settings, 64).p_c(), montecarlo.estimate(settings, 64)["p_c"].measured
    # She may send where the gain is above 1.
    assert (*found, np.mean(~table_of(settings)["truncated"])) == pytest.approx([0.5] * 3, abs=0.03)
