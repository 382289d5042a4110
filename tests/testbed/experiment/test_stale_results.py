"""A stored result is given again, or added to, only while all that it came from is as it was."""

import json
import shutil

import numpy as np
import pytest

import testbed
from driving import ROOT, cipc, replay, run

pytestmark = pytest.mark.processes

SMALL = "frame.n=64", "run.slots=300"
# The first name is made as it runs, and Arrow opens the second without Python.
WARDENS = {
    "python": "import numpy as np\ndef score(view):\n    return view.t * np.loadtxt(f'weight{1}.csv')\n",
    "compiled": (
        "import pyarrow\nWEIGHT = float(pyarrow.OSFile('weight1.csv').read())\n"
        "def score(view):\n    open('log.txt', 'a').write('.')\n    return view.t * WEIGHT\n"
    ),
}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "weight1.csv").write_text("1")
    (tmp_path / "mine.py").write_text(WARDENS["python"])
    return tmp_path


def refusal(*words):
    return cipc(*words, status=2).stderr


@pytest.mark.parametrize("kind", WARDENS)
def test_the_data_that_a_warden_reads(here, kind):
    (here / "mine.py").write_text(WARDENS[kind])
    (here / "log.txt").touch()
    told = *SMALL, "willie.detectors=mine.py"
    first = run(here / "run", *told, flags=["--record"])
    assert run(first.folder, *told, flags=["--record", "--reuse"]).summary["metrics"] == first.summary["metrics"]
    assert not any("changed" in note for note in replay(first.folder, here / "same").summary["notes"])
    (here / "weight1.csv").write_text("0")
    assert (
        "weight1.csv has changed" in run(first.folder, *told, flags=["--record", "--reuse"], status=2).summary["error"]
    )
    assert "weight1.csv has changed" in refusal("run", "--resume=run", "--set=run.slots=400")
    assert "weight1.csv has changed" in refusal("replay", "run")


def test_a_replay_takes_an_edited_warden_only_when_it_is_named_and_says_so(here):
    first = run(here / "run", *SMALL, "willie.detectors=mine.py", flags=["--record"])
    (here / "mine.py").write_text("def score(view): return 0 * view.t")
    run(here / "other", *SMALL, "willie.detectors=mine.py")  # So the edited one is trusted.
    assert "mine.py has changed" in refusal("replay", "run")
    notes = replay(first.folder, here / "again", "willie.detectors=mine.py").summary["notes"]
    assert any("have changed" in note and "mine.py" in note for note in notes)


def test_a_sweep_whose_warden_has_other_data(here):
    words = "sweep", "--vary=model.q=1", "--workers=0", "--out=sweep", "--set=willie.detectors=mine.py"
    words += tuple(f"--set={each}" for each in SMALL)
    cipc(*words), cipc(*words)
    (here / "weight1.csv").write_text("0")
    assert "weight1.csv has changed" in refusal(*words)


def test_a_warden_may_read_his_own_source_and_the_trace(here):
    (here / "gains.csv").write_text("g_ab\n1\n2\n")
    (here / "mine.py").write_text("open(__file__).read(), open('gains.csv').read()\ndef score(view): return view.t")
    words = "sweep", "--vary=model.q=1,2", "--workers=0", "--out=sweep", "--json"
    told = *SMALL, "willie.detectors=mine.py", "air.fading=trace", "air.trace=gains.csv"
    for _ in range(2):
        assert json.loads(cipc(*words, *(f"--set={each}" for each in told)).stdout)["status"] == "complete"


def test_a_sweep_whose_plug_in_has_other_data_at_a_later_point(here):
    (here / "weight2.csv").write_text("1")
    (here / "law.py").write_text(
        "import numpy as np\ndef quantile(u, settings):\n"
        "    return u * np.loadtxt(f'weight{settings.model.pb_max:.0f}.csv')\n"
    )
    words = "sweep", "--vary=model.pb_max=1,2", "--workers=0", "--out=sweep", "--set=bob.an_law=law.py"
    words += ("--set=sweep.engine=theory", "--set=model.q=1", "--set=model.rate=1")
    cipc(*words), cipc(*words)
    (here / "weight2.csv").write_text("0.5")
    assert "What a plug-in gives has changed" in refusal(*words)


def test_a_changed_calibration(here):
    shutil.copy(ROOT / "tests" / "stored" / "calibration-1.json", path := here / "bench.json")
    told = "virtual-bench", "--set=radio.calibration=bench.json", "--set=run.slots=40"
    commands = ("run", *told, "--out=run", "--reuse", "--no-report"), ("sweep", *told, "--vary=model.rate=1", "--out=s")
    for words in 2 * commands:
        cipc(*words)
    stored = json.loads(path.read_text())
    stored["gain"]["aw"] *= 2
    path.write_text(json.dumps(stored))
    for words in commands:
        assert "bench.json has changed" in refusal(*words)


def test_other_interference_of_the_same_length_and_power(here):
    (samples := np.random.default_rng(0).choice([-1, 1], 2000).astype("f4")).tofile("a.cf32")
    run(here / "run", *SMALL, "air.interference=a.cf32")
    samples[::-1].tofile("a.cf32")
    again = run(here / "run", *SMALL, "air.interference=a.cf32", flags=["--reuse"], status=2)
    assert "a.cf32 has changed" in again.summary["error"]


def test_a_run_that_has_grown_or_been_replaced_is_not_the_one_that_was_asked_for(here):
    settings = {"frame.n": 64, "run.slots": 300}
    result = testbed.run(settings=settings, out="run", report=False)
    assert len(result.table()) == 300
    cipc("run", "--resume=run", "--set=run.slots=900", "--no-report")
    with pytest.raises(testbed.RunError, match=r"resumed with run\.slots = 900"):
        testbed.run(settings=settings, out="run")
    grown = testbed.load("run")
    assert len(testbed.compare(each for each in (grown, "run")).runs) == 2
    shutil.rmtree("run")
    testbed.run(settings=settings | {"run.seed": 2}, out="run", report=False)
    for stale in (
        result.table,
        grown.dataframe,
        grown.figures,
        lambda: grown.settings,
        lambda: testbed.compare(grown, "run"),
    ):
        with pytest.raises(testbed.RunError, match="resumed, replaced or removed"):
            stale()


def test_nor_is_a_sweep_that_has_been_replaced(here):
    shutil.copytree(ROOT / "tests" / "stored" / "sweep-3", "sweep")
    sweep = testbed.load("sweep")
    shutil.copytree(ROOT / "tests" / "stored" / "sweep-2", "sweep", dirs_exist_ok=True)
    with pytest.raises(testbed.RunError, match="replaced"):
        sweep.dataframe()


def test_more_slots_are_run_after_the_precision_was_reached(here):
    first = run(here / "run", "frame.n=64", "run.precision=0.3")
    assert first.resume().summary["slots"] == first.summary["slots"] < 5000
    assert first.resume("run.slots=5000").summary["slots"] == 5000
