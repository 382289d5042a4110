"""Each warden against the waveform that should hide Alice, and against the leak that it is made for."""

import pytest

from configs.detectors import BUILT_IN, ON_RAW
from driving import run

pytestmark = pytest.mark.processes

POINT = "model.q=1", "model.rate=1", "model.pa_max=10", "model.pb_max=10", "frame.n=4096"
ON_SLOTS = [name for name in BUILT_IN if name not in ON_RAW]
ALL = f"willie.detectors={','.join(ON_SLOTS)}"


def errors(done):
    return {name: detector["xi"] for name, detector in done.summary["detectors"].items()}


def test_only_a_second_antenna_beats_the_radiometer_on_the_coded_waveform(tmp_path):
    done = run(tmp_path, *POINT, ALL, "alice.waveform=coded", "run.slots=12000")
    xi = errors(done)
    assert list(xi) == ON_SLOTS
    assert max(map(xi.pop, ("two-antenna", "array", "array-blind", "beam", "learned"))) < 0.1
    assert min(xi.values()) > xi["radiometer"] - 0.03
    assert max(xi.values()) < xi["radiometer"] + 0.03
    first = {name: watches[0]["xi"] for name, watches in done.summary["existence"].items()}
    assert (first["radiometer"], first["two-antenna"]) == pytest.approx((0.87, 0.57), abs=0.04)
    assert done.summary["lasts"]["0.5"]["slots"] == 1


@pytest.mark.parametrize(
    ("leak", "wardens"),
    [
        ("alice.waveform=plain-qpsk", "kurtosis,learned"),
        ("leak.late_start=256", "step,learned"),
        ("leak.an_guard=64", "step"),
        ("leak.unshaped_an=true", "cyclostationary"),
        ("leak.scaled_pilot=true", "informed"),
        ("leak.repeated_an=true", "informed"),
        ("bob.an_law=db-steps", "likelihood"),
    ],
)
def test_a_warden_has_teeth(tmp_path, leak, wardens):
    xi = errors(run(tmp_path, *POINT, leak, f"willie.detectors={wardens}", "run.slots=5000"))
    assert max(xi[name] for name in wardens.split(",")) < xi["radiometer"] - 0.1


def test_with_alice_muted_every_warden_is_blind(tmp_path):
    done = run(tmp_path, *POINT, ALL, "alice.muted=true", "frame.n=256", "run.slots=40000")
    assert errors(done) == pytest.approx(dict.fromkeys(ON_SLOTS, 1), abs=4 / 40_000**0.5)
    assert all(point["high"] > 0.9 for point in done.summary["existence"]["radiometer"])


def test_the_likelihood_warden_reaches_theorys_best_test(tmp_path):
    done = run(tmp_path, *POINT, "bob.an_law=on-off", "willie.detectors=likelihood", "frame.n=256", "run.slots=30000")
    found = done.summary["detectors"]["likelihood"]
    assert found["xi"] == pytest.approx(found["theory"], abs=found["high"] - found["low"])


def test_an_idle_tone_is_reported(tmp_path):
    assert "tone in 9" in " ".join(run(tmp_path, *POINT, "leak.tone=0.1", "run.slots=500").summary["notes"])


def test_a_users_own_wardens(tmp_path):
    (tmp_path / "mine.py").write_text("def score(view):\n    return (abs(view.symbols) ** 2).mean(1) / view.tau\n")
    (tmp_path / "two <b>.py").write_text("def score(view):\n    return {'a b': view.t / view.tau, 'g': view.g_bw}\n")
    (tmp_path / "a.toml").write_text('[willie]\ndetectors = ["mine.py", "two <b>.py"]')
    done = run(
        tmp_path / "run", *POINT, "frame.n=256", "run.slots=8000", config=tmp_path / "a.toml", flags=["--report"]
    )
    xi = errors(done)
    assert xi == pytest.approx(dict.fromkeys(("radiometer", "mine", "two <b>"), xi["radiometer"]), abs=0.03)
    assert "two &lt;b&gt;" in (done.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("source", "status", "cause"),
    [
        ("def score(view:", 2, "mine.py, line 1"),
        ("def score(view):\n    view.symbols[:] = 0", 1, "mine.py, line 2: ValueError"),
        ("def score(view):\n    return view.symbols", 1, "one real number for each"),
        ("raise SystemExit", 1, "mine.py, line 1: SystemExit"),
    ],
    ids="abcd",
)
def test_a_broken_warden_is_named(tmp_path, source, status, cause):
    (tmp_path / "mine.py").write_text(source)
    assert cause in run("run", "willie.detectors=mine.py", status=status, cwd=tmp_path).summary["error"]
