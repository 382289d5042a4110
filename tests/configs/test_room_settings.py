import pytest

from configs.building import scenario_of
from configs.errors import BadInput
from configs.loader import load
from configs.parsing.toml_writer import commented
from configs.sweep_grid import SweepGrid, settings_at
from testbed.calibration.units import resolve
from testbed.supervision.radio_safety import require_consent

URIS = [f"radio.{role}.uri=ip:127.0.0.1:{k}" for k, role in enumerate(("alice", "bob", "willie"), 1)]


def test_the_office_is_as_its_docs_say():
    office = scenario_of(load("office"))
    assert [office.path(link).metres for link in ("ab", "aw", "bw")] == pytest.approx([3, 5, 5], abs=0.05)
    assert (office.passes, office.bench.bench.profile) == ((), "realistic")
    assert office.pilot_age_ms < 90


@pytest.mark.parametrize("typed", ["3,-1.5", "[3, -1.5]", "(3 , −1.5)", "3 -1.5", "3 m, -1.5 m", "3m -1.5m"])
def test_a_position_is_read_as_people_write_it(typed):
    assert load("office", [f"room.alice={typed}"]).room.alice == (3, -1.5)


@pytest.mark.parametrize(
    ("config", "change", "told"),
    [
        *(("office", f"room.alice={typed}", r"\[x, y\]") for typed in ("3", "1,2,3,4", "a,b", "nan,0", "1e9,0", "")),
        ("office", "room.alice=0,0", "0 m apart"),
        ("office", "room.bob=none", "Set room.bob"),
        ("office", "radio.fading=emulated", 'radio.fading = "none"'),
        ("office", "air.fading=doppler", "room.doppler_hz"),
        ("office", "air.delay=1", "do not apply in a room"),
        ("office", "radio.carrier_hz=5.8e9", "the ADALM-Pluto takes 3.25e.08 to 3.8e.09"),
        ("office", "radio.bob.tx_gain_db=3", "out of range"),
        ("truncated", "room.alice=3,0", "Set room.bob and room.willie"),
        ("truncated", "model.pb_max=-30 dBm", "needs a .room. or radios"),
        ("truncated", "model.q_dbm=0", "needs a .room. or radios"),
        ("office", "model.noise_w=-90 dBm", "does not take that unit"),
    ],
)
def test_what_cannot_be_is_refused_with_its_remedy(config, change, told):
    with pytest.raises(BadInput, match=told):
        load(config, [change])


def test_a_power_in_dbm_and_one_in_the_models_units_replace_each_other(tmp_path):
    (path := tmp_path / "a.toml").write_text('preset = "office"\n[model]\npb_max = -40 dBm\nq_dbm = -95\n')
    assert (load(path).model.pb_max_dbm, load(path).model.q_dbm) == (-40, -95)
    changed = load(path, ["model.pb_max_db=20"]).model
    assert (changed.pb_max, changed.pb_max_dbm, changed.q_dbm) == (100, None, -95)
    assert load(path, ["model.pb_max_dbm=none"]).model.pb_max == 400
    varied = settings_at(load(path), SweepGrid(["model.q=2,3"]).changes(1), 1).model
    assert (varied.q, varied.q_dbm) == (3, None)
    with pytest.raises(BadInput, match="Both"):
        load("office", ["model.q=1", "model.q_dbm=-90"])


def test_the_file_that_init_prints_gives_the_same_room_and_powers(tmp_path):
    settings = load("office", ["model.pb_max_dbm=-40", "radio.bob.meter_dbm=-20.5"])
    (path := tmp_path / "a.toml").write_text(commented(settings, "A lab."))
    assert resolve(load(path)) == resolve(settings)


def test_the_three_addresses_alone_lead_to_real_radios_which_need_consent():
    require_consent(load("office"), False)
    assert not scenario_of(load("office", URIS)).bench
    with pytest.raises(BadInput, match="--transmit"):
        require_consent(load("office", URIS), False)
    with pytest.raises(BadInput, match=r"Set radio\.bob\.uri, radio\.willie\.uri"):
        require_consent(load("office", URIS[:1]), True)
