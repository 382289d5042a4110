import math
import runpy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from configs.errors import BadInput
from configs.loader import PRESETS, load
from configs.parsing.keys import DECIBEL_KEYS, FIELDS
from configs.parsing.toml_writer import commented
from configs.schema import Settings
from driving import ROOT


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def test_the_defaults_are_the_preset_truncated_and_conventional_differs_in_its_scheme_alone():
    assert load("truncated") == Settings()
    assert load("conventional") == Settings().replace({"model.scheme": "conventional"})
    assert load("conventional").model.point(q=1, rate=1).pa_max == math.inf


def test_a_later_layer_replaces_either_spelling(file):
    path = file('preset = "conventional"\n[model]\npb_max = 5\nphi_db = -20\nq = 2')
    model = load(path, ["model.phi=0.5", "model.q_db=10"]).model
    assert (model.scheme, model.pb_max, model.phi, model.q) == ("conventional", 5, 0.5, 10)


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("a.py,b.py", ["a.py", "b.py"]),
        (" a.py", ["a.py"]),
        ("./ a.py", [" a.py"]),
        ("step,a,b.py, './step, 2.py'", ["a,b.py", "step, 2.py"]),
        ('["a,b.py"]', ["a,b.py"]),
    ],
)
def test_a_list_is_read_the_same_whatever_files_exist(tmp_path, monkeypatch, typed, names):
    monkeypatch.chdir(tmp_path)
    before = load(overrides=[f"willie.detectors={typed}"])
    assert before.willie.detectors[-len(names) :] == tuple(str(tmp_path / name) for name in names)
    (tmp_path / typed.replace("/", "")).touch()
    assert load(overrides=[f"willie.detectors={typed}"]) == before


@pytest.mark.parametrize("key", DECIBEL_KEYS)
def test_decibel_spellings(key):
    assert load(overrides=[f"{key}=-10"]).flat()[DECIBEL_KEYS[key]] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.pbmax=1", "Did you mean model.pb_max?"),
        ("run.n=64", "Did you mean frame.n?"),
        ("slots=5", "Did you mean run.slots?"),
        ("model.phi=2", "model.phi takes 0 to 1"),
        ("model.phi_db=3", "which is 1.99526"),
        ("model.pb_max=inf", "out of range"),
        ("model.pb_max_db=1e9", "out of range"),
        ("model.q=nan", 'or "optimal"'),
        ("model.q=0,5", "decimal comma"),
        ("model.rate=3 dB", "does not take that unit"),
        ("run.slots=1.5", "a whole number"),
        ("run.slots=80.000", "may separate thousands"),
        ("run.slots=true", "a whole number"),
        ("model.scheme=truncate", 'Did you mean "truncated"?'),
        ("willie.detectors=lerned,a.py", 'Did you mean "learned"?'),
        ("run.batch=4000", "run.batch = 4000 is too large"),
        ("model.q", "section.key=value"),
    ],
)
def test_a_mistake_is_named(override, message):
    with pytest.raises(BadInput) as error:
        load(overrides=[override])
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[model]\npb_max = 1\npb_max_db = 0", "Both model.pb_max and model.pb_max_db"),
        ("[model]\n\nepsilon = 7", "line 3: model.epsilon = 7 is out of range"),
        ("[model]\nphi = 0,1", "line 2: phi = 0,1 is ambiguous"),
        ("[model]\nq = 1\nQ = 2", "the same setting"),
        ("[model\n", "not valid TOML"),
        ("preset = 'truncate'", "Did you mean truncated?"),
        (b"[model]\nscheme = 'caf\xe9'", "line 2: this is not UTF-8"),
        ("[run]\nslots = 10³", "line 2"),
        ("a = " + "[" * 5000, "deeper than the limit"),
        ("a" + ".a" * 5000 + " = 1", "deeper than the limit"),
        pytest.param("#" * 1_000_001, "over the limit", id="huge"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_in_a_file_is_named(file, content, message):
    with pytest.raises(BadInput) as error:
        load(file(content))
    assert message in str(error.value)


CLEAN = '# Café\n[model]\nscheme = "conventional"\npb_max_db = 13\nnoise_b_db = -3\n[run]\nslots = 2000\n'


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("-3", "\u22123").encode("utf-8-sig") + "\n# Café".encode("cp1252"),
        CLEAN.replace("Café", "Опыт Ѓ").encode("cp1251"),
        CLEAN.replace("Café", "実験、").encode("shift-jis"),
        CLEAN.upper(),
        CLEAN.replace("pb_max_db = 13", 'pb_max = "13 dB"'),
        CLEAN.replace("13", "13\u00a0dB  # loud"),
        CLEAN.replace("-3", "\u22123"),
        CLEAN.replace("-3", '"\u20133 dB"'),
        CLEAN.replace('"conventional"', "\u201cconventional\u201d"),
        CLEAN.replace('"', ""),
        CLEAN.replace("2000", "2e3"),
    ],
    ids=range(17),
)
def test_a_file_as_people_save_it_gives_the_clean_files_settings(file, saved):
    assert load(file(saved)) == load(file(CLEAN)) != Settings()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("name", ["é", "Büro 3", "5 µs – 20 °C"])
def test_a_short_file_keeps_the_letters_of_a_path(file, encoding, name):
    path = file(f"air.interference = '{name}'".encode(encoding))
    assert load(path).air.interference == str(path.with_name(name))


@pytest.mark.parametrize("preset", PRESETS)
def test_the_commented_file_reads_back(file, preset):
    settings = load(preset, ["model.pa_max=inf"])
    assert load(file(commented(settings, "test"))) == settings


@given(st.sampled_from([*FIELDS, *DECIBEL_KEYS]), st.text(max_size=12) | st.floats() | st.integers())
def test_any_value_is_taken_or_refused_by_name(key, value):
    try:
        assert isinstance(load(overrides=[f"{key}={value}"]), Settings)
    except BadInput as error:
        assert key.removesuffix("_db") in str(error)


def test_the_manual_lists_every_setting():
    writer = runpy.run_path(ROOT / "docs" / "write_reference.py")
    assert writer["PAGE"].read_text() == writer["page"](), "Run python docs/write_reference.py"
