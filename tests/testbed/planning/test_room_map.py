"""`cipc map`. benchmarks/room_map.py times it, and holds it against full runs."""

import math

import numpy as np
import pytest

from analysis.theory.multi_slot import SlotRatios, sending_share
from analysis.theory.places import at_places
from analysis.theory.select import predict
from driving import cipc, run, strict
from in_process import settings_of

ROOM = "radio.kind=loopback", "room.doppler_hz=2", "radio.calibration_seconds=24"
POINT = "model.q=40", "model.target_xi=none"


def told(*settings):
    return [f"--set={each}" for each in (*ROOM, *POINT, *settings)]


def drawn(folder, *flags, status=0):
    return strict(cipc("map", "--out", folder, "--json", *told(), *flags, status=status).stdout)


@pytest.mark.parametrize("more", [(), ("jammer.power_max=50", "jammer.position=-2,3")], ids=["AN", "jammer"])
def test_between_the_places_that_are_worked_out_it_is_theory_at_the_gains_of_the_path_loss(more):
    settings = settings_of("room.doppler_hz=0", *more, config="office")
    places = np.random.default_rng(0).uniform(-8, 8, (400, 2))
    found, home = at_places(settings, places, 0.9), settings.room.wardens[0]
    senders = {"aw": settings.room.alice, "bw": settings.room.bob} | ({"jw": (-2, 3)} if more else {})
    for k, place in enumerate(places[:12]):
        means = {
            f"lambda_{link}": settings.mean_gain(link) * (math.dist(home, at) / math.dist(place, at)) ** 2
            for link, at in senders.items()
        }
        theory = predict(settings.with_measured(means), settings.frame.n)
        assert found.xi["likelihood"][k] == pytest.approx(theory.best_test_error(), abs=0.01)
        lasts = SlotRatios.of(theory).lasting(sending_share(theory), 0.9)
        assert found.lasts[k] == pytest.approx(lasts, rel=0.15, abs=1)


@pytest.mark.processes
def test_a_run_elsewhere_with_the_maps_powers_agrees_with_it_and_is_marked(tmp_path):
    cipc("calibrate", "lab", "--out", calibration := tmp_path / "c.json", *told())
    flags = "--calibration", calibration, "--area=-4,-3,8,6", "--places=13"
    first = drawn(tmp_path / "map", *flags)
    x, y, xi = first["x"], first["y"], np.array(first["xi"])
    assert x == list(range(-4, 9)) and (y[0], y[-1], xi.shape) == (-3, 6, (13, 13))
    by_alice, by_bob = xi[y.index(0), x.index(3)], xi[y.index(0), x.index(-1)]
    assert by_alice < 0.5 < 0.9 < by_bob and 0 < first["covert_share"] < 1
    assert first["wardens"] == ["likelihood", "memory"] and "learned" in first["unscored"]
    assert "radio.calibration_seconds" in first["notes"][0]

    held = [f"{key}={dbm}" for key, dbm in first["held_dbm"].items()]
    moved = "room.willie=3,1.5", f"radio.calibration={calibration}", "willie.detectors=likelihood,memory"
    settings = *ROOM, "model.target_xi=none", *held, *moved, "willie.strongest=false", "run.slots=3000"
    second = drawn(tmp_path / "map", *flags, "--run", run(tmp_path / "run", *settings, config="lab").folder)
    (mark,) = second["runs"]
    assert mark["position"] == [3, 1.5] and mark["map_xi"] == pytest.approx(xi[y.index(1.5), x.index(3)], abs=0.005)
    assert abs(min(mark["by_warden"].values()) - mark["map_xi"]) < mark["high"] - mark["low"] < 0.2
    assert mark["map_xi"] < 0.8 and not [note for note in second["notes"] if "other powers" in note]
    assert strict((tmp_path / "map" / "map.json").read_text()) == second
    assert "<svg" in (page := (tmp_path / "map" / "report.html").read_text()) or "data:image" in page

    assert (
        "room.alice" in drawn(tmp_path / "other", "--run", tmp_path / "run", "--set=room.alice=2,1", status=2)["error"]
    )
    assert "holds no map" in drawn(tmp_path / "run", status=2)["error"]


@pytest.mark.processes
@pytest.mark.parametrize(
    ("words", "reason"),
    [(["truncated"], "needs a room"), (["--area=1,2,3"], "X0,Y0,X1,Y1"), (["--area=0,0,0,5"], "apart")],
)
def test_bad_input_is_refused_and_leaves_no_folder(words, reason, tmp_path):
    assert reason in cipc("map", *words, "--out", tmp_path / "map", status=2).stderr
    assert not (tmp_path / "map").exists()
