"""Every setting in the schema either changes the result, or is named in a note."""

from functools import cache

import pytest

from analysis.scoring.idle_settings import Use, idle_notes
from analysis.scoring.sweep_summary import sweep_notes
from analysis.scoring.theory_summary import summarise_theory
from analysis.storage.files import strict_json
from configs.building import scenario_of
from configs.errors import BadInput
from configs.fields import range_of
from configs.loader import PRESETS, changed, load
from configs.parsing.keys import FIELDS
from configs.parsing.values import words_of
from configs.schema import DBM_KEYS, ROLES
from configs.sweep_grid import SweepGrid
from driving import ROOT
from in_process import seeded, summary_of, table_of
from recordings import encoded
from testbed.bench.launch import BenchSpec
from testbed.calibration.record import Calibration, stored_calibration
from testbed.calibration.scaling import calibrated_model, map_model
from testbed.calibration.units import resolve, units_dbm
from testbed.session.session import Options
from testbed.supervision.media_plan import plan_medium
from testbed.supervision.node_plan import plan_nodes
from testbed.sweep.engines import evaluate

POINT = "model.q=2", "model.rate=1", "model.pb_max=10", "frame.n=256"
BASES = {
    "ideal": (*POINT, "run.slots=200"),
    "impaired": (*POINT, "run.slots=12", "air.clock_offset_ppm=1", "radio.buffer=4096"),
    "radios": (*POINT, "radio.kind=pluto", "bench.start=true"),
    "room": (*POINT, "radio.kind=pluto", "room.alice=3,0", "room.bob=0,0", "room.willie=0,4"),
    "montecarlo": (*POINT, "run.slots=20000", "sweep.engine=montecarlo", "bob.pilot_power=1"),
    "theory": (*POINT, "sweep.engine=theory"),
    "limit": POINT,
}
OTHER_VALUES = {
    "model.constraint": "strict",
    "air.fading": "rician",
    "air.trace": "gains.csv",
    "room.trace": "gains.csv",
    "room.busy_share": 0.1,
    "radio.max_dbm": 0,
    "alice.trust": 0.5,
    "model.target_xi": 0.9,
    "message.xi": 0.9,
    "message.bytes": 100,
    "message.trials": 200,
    "run.precision": 0.1,
    "bob.an_law": "on-off",
    "bob.receiver": "adaptive",
    "willie.detectors": "kurtosis",
    "willie.antennas": 2,
    "willie.samples_per_symbol": 2,
    "willie.tau": 5,
    "willie.raw": False,
    "air.g_bw": 2,
    "air.saturation": 1e5,
    "air.drift_ppm_per_s": 0.1,
    "air.adc_bits": 10,
    "air.dac_bits": 10,
    "frame.lead": 200,
    "frame.references": 48,
    "leak.late_start": 40,
    "radio.calibration": "off",
    "radio.sample_rate_hz": 2e6,
    "radio.buffer": 8192,
    "radio.samples_per_symbol": 8,
    "frame.n": 512,
    "network.remote": "bob",
    "sweep.vary": "model.q=1,2",
    "network.keys": "keys",
    "network.listen": "127.0.0.1:1",
    "alice.predictor": "linear",
    "radio.willie.sample_rate_hz": 2.4e6,
    "radio.willie.centre_hz": 915e6,
    "model.target_block_error": 0.1,
    "radio.willie.more_uris": "ip:127.0.0.1:1",
    "radio.jammer.tx_gain_db": -20,
    "radio.jammer.rx_gain_db": 20,
    "radio.jammer.meter_dbm": -20,
    "radio.jammer.buffer": 8192,
    "jammer.power_max_dbm": -60,
    "jammer.position": "2,2",
    "willie.count": 2,
    "bob.antennas": 2,
    **dict.fromkeys(("model.lambda_ab", "model.lambda_aw", "model.lambda_bw", "model.lambda_bb"), 2),
    **dict.fromkeys(("room.alice", "room.bob", "room.willie"), "2,2"),
    **{f"{key}_dbm": -60 for key in DBM_KEYS},
    **{f"radio.{role}.meter_dbm": -20 for role in ROLES},
    **{f"radio.{role}.buffer": 8192 for role in ROLES},
}


def other_value(key, value):
    if key in OTHER_VALUES:
        return OTHER_VALUES[key]
    if isinstance(value, bool):
        return not value
    if key.endswith(".uri"):
        return "ip:127.0.0.1:1"
    if not range_of(FIELDS[key]):
        return next(word for word in reversed(words_of(key)) if word != value)
    return 1 if value in (0, "auto") else 2 if value == 1 and key != "air.reciprocity" else type(value)(value * 0.75)


def result_of(base, settings):
    """The outcome, and the notes. For radios it is all that the processes and the bench are told."""
    settings = resolve(settings)
    if base == "limit":
        summary = summarise_theory(settings, frozenset(), calibrated_model(settings))
        return strict_json(summary | {"notes": []}), summary["notes"]
    if base in ("montecarlo", "theory"):
        row = evaluate(settings, {}, 0, ROOT, Options())
        assert row["status"] == "complete", row
        judged_by = settings.run.margin if base == "montecarlo" else 0, settings.sweep.vary
        return strict_json([row | {"seed": 0}, judged_by]), idle_notes([settings], Use(settings.sweep.engine, True))
    judged_by = settings.model.epsilon, settings.model.constraint, settings.run.margin, settings.run.slots
    judged_by += (settings.run.precision, settings.willie.strongest, settings.willie.false_alarms)
    if scenario_of(settings).sounding:
        calibration = stored_calibration(settings, {})
        scaling = map_model(calibration or Calibration.nominal(settings), settings)
        scales = scaling.scales
        plan = plan_medium(settings, seeded(settings), scales) | plan_nodes(settings, seeded(settings), {}, None)
        seconds = (settings.radio.calibration_seconds, settings.run.sinr_margin_db) if base == "room" else None
        told = (
            plan,
            BenchSpec.of(settings, seeded(settings)),
            calibration is None,
            units_dbm(scaling, True),
            seconds,
        )
        return repr((told, judged_by)), idle_notes([settings], Use("iq"))
    table = table_of(settings)
    return repr(([column.tobytes() for column in table.values()], judged_by)), idle_notes([settings], Use("iq"))


@cache
def unchanged(base):
    return result_of(base, load(overrides=BASES[base]))[0]


@pytest.mark.parametrize("base", BASES)
def test_every_key_changes_the_result_or_is_named(base, tmp_path):
    (recording := tmp_path / "a.cu8").write_bytes(encoded("u1"))
    settings, silent, refused = load(overrides=BASES[base]), [], 0
    for key, value in settings.flat().items():
        if key == "bob.receiver" and base in ("impaired", "radios", "room"):
            continue  # "auto" is adaptive there, and "ideal" is refused.
        if (base, key) == ("room", "bench.start"):
            continue  # A room with no URIs has started one already.
        if (base, key) == ("impaired", "air.front_ends"):
            continue  # The impairment has turned them on already.
        other = recording if key == "air.interference" else other_value(key, value)
        if (base, key) == ("room", "alice.predictor"):
            other = "none"
        if base == "impaired":  # The usual values are already in force there.
            other = {"willie.detectors": "likelihood", "willie.samples_per_symbol": 1}.get(key, other)
        if key == "sweep.engine" and base in ("montecarlo", "theory"):
            other = {"theory": "montecarlo", "montecarlo": "theory"}[base]
        try:
            result, notes = result_of(base, changed(settings, [(key, str(other))], "--set"))
        except BadInput:
            refused += 1
            continue
        if result == unchanged(base) and key not in " ".join(notes):
            silent.append(key)
    assert silent == []
    assert refused < len(FIELDS) / 4


def test_on_the_ideal_loopback_what_is_said_to_have_no_effect_has_none():
    settings, named = load(overrides=BASES["ideal"]), []
    for key, value in settings.flat().items():
        try:
            other = changed(settings, [(key, "off" if key == "air.interference" else str(other_value(key, value)))], "")
        except BadInput:
            continue
        # These move the data within the slot, and so change which draws it meets, and nothing else.
        moves_data = key in ("frame.quiet", "frame.ramp", "leak.an_guard")
        if idle_notes([other], Use("iq")) and not moves_data and key != "room.trace":  # That one is refused.
            named.append(key)
            assert result_of("ideal", other)[0] == unchanged("ideal"), key
    assert len(named) > 30


@pytest.mark.parametrize(
    "settings",
    [
        ("air.doppler=0.1",),
        ("air.k_factor=1",),
        ("radio.bob.tx_gain_db=-10",),
        ("bench.seed=2",),
        ("bob.taps=8",),
        ("frame.lead=2",),
        ("model.pa_max=3", "model.scheme=conventional"),
        ("radio.calibration=absent.json",),
    ],
    ids=lambda settings: settings[0],
)
def test_a_runs_own_notes_name_it(settings):
    notes = summary_of("frame.n=64", "run.slots=50", *settings)["notes"]
    assert any(note.startswith(f"{settings[0].partition('=')[0]} has no effect") for note in notes)


@pytest.mark.parametrize("preset", [name for name in PRESETS if not name.startswith("sweep")])
def test_no_preset_has_an_idle_setting(preset):
    assert idle_notes([load(preset)], Use("iq")) == []


def test_a_sweep_says_when_its_points_differ_only_by_chance():
    (note,) = sweep_notes(load(), SweepGrid(["air.full_scale=1,1000"]))
    assert note.startswith("air.full_scale has no effect") and "by chance" in note
    assert sweep_notes(load(), SweepGrid(["air.doppler=0.01,0.1", "air.fading=doppler,rayleigh"])) == []
