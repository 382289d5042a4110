"""A jammer, several wardens and several antennas, as settings."""

import pytest

from configs.building import scenario_of
from configs.errors import BadInput
from configs.loader import changed, load
from configs.parsing.toml_writer import commented


@pytest.mark.parametrize("typed", ["[[1, 4], [5, -2.5]]", "[[1,4],[5,-2.5]]", "[ [1.0, 4], [5, −2.5], ]"])
def test_a_list_of_positions_gives_a_warden_at_each(typed, tmp_path):
    (file := tmp_path / "a.toml").write_text(f'preset = "lab"\n[room]\nwillie = {typed}\n')
    for settings in (load("lab", [f"room.willie={typed}"]), load(str(file))):
        nodes = scenario_of(settings).nodes
        assert [tuple(nodes[name].position) for name in ("willie", "willie2")] == [(1, 4), (5, -2.5)]
    file.write_text(commented(settings, "A title"))
    assert load(str(file)) == settings


def test_each_further_node_has_a_radio():
    settings = load("jammer", ["radio.kind=pluto", "bench.start=true", "willie.count=2"])
    assert set(scenario_of(settings).devices) == {"alice", "bob", "willie", "willie2", "jammer"}


@pytest.mark.parametrize(
    ("config", "changes", "told"),
    [
        ("lab", ["willie.count=2"], "give each warden a position"),
        ("lab", ["room.willie=[[1,4],[0,0]]"], "position 2 of room.willie are 0 m apart"),
        ("lab", ["room.willie=" + str([[k, 4] for k in range(9)])], "up to 8"),
        ("lab", ["room.willie=[[1,4],[2]]"], r"\[x, y\]"),
        ("lab", ["jammer.power_max=10"], "needs a place"),
        ("lab", ["willie.antennas=2"], "A Pluto has one receiver"),
        ("lab", ["model.noise_uncertainty_db=1"], "only on the ideal loopback"),
        ("lab", ["bob.antennas=2"], "only on the ideal loopback"),
        ("truncated", ["willie.antennas=9"], "1 to 8"),
        ("truncated", ["model.pb_min=100"], "must be below model.pb_max"),
        ("truncated", ["network.remote=jammer", "network.listen=127.0.0.1:1"], "this run has only"),
        ("truncated", ["bob.antennas=2", "bob.an_law=falling"], "sets the AN's power by itself"),
        ("square-root", ["leak.repeated_an=true"], "bob.an_law = none"),
    ],
)
def test_what_cannot_be_is_refused_with_its_remedy(config, changes, told):
    with pytest.raises(BadInput, match=told):
        load(config, changes)


def test_varying_the_preset_takes_its_scheme_and_holds_all_else():
    base = load("full-duplex", ["model.noise_b=3", "frame.n=64"])
    point = changed(base, [("preset", "jammer"), ("air.fading", "rayleigh")], "--vary")
    assert (point.bob.an_law, point.jammer.power_max, point.model.pb_min) == ("none", 10, 0)
    assert (point.model.noise_b, point.frame.n, point.air.fading) == (3, 64, "rayleigh")
    with pytest.raises(BadInput, match="no scheme"):
        changed(base, [("preset", "lab")], "--vary")
