from functools import cache
from pathlib import Path

import numpy as np
import pytest

from analysis.theory.design import design
from configs.building import scenario_of
from configs.building.channel import PAPERS_LINKS
from configs.errors import BadInput
from direct_room import gather, office, true_gain
from driving import ROOT
from nodes.radios.base import Survey
from testbed.calibration import procedure
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import map_model
from testbed.calibration.sounding import Radios
from testbed.hardware import doctor
from testbed.hardware.setup import with_calibration

# A faster room than the preset's goes through enough fades sooner.
QUICK = "room.doppler_hz=4", "radio.calibration_seconds=18"


@cache
def calibrated():
    return procedure.calibrate(Radios(gather, None), office(*QUICK), {})


def test_it_passes_while_the_room_moves_and_finds_the_means_within_its_uncertainty():
    calibration, settings = calibrated(), office(*QUICK)
    assert calibration.faults == [] and not [text for text in calibration.warnings if "Other" in text]
    errors_db = {link: 10 * np.log10(calibration.gain[link] / true_gain(settings, link)) for link in PAPERS_LINKS}
    for link in PAPERS_LINKS:  # Stretched to 99.7%, as there are five.
        assert abs(errors_db[link]) < 1.5 * calibration.uncertainty_db[link] + 0.02 < 3
    assert abs(errors_db["ab"] - errors_db["ba"]) < 0.3  # Which is what Alice's inversion rests on.
    assert 42 < -10 * np.log10(calibration.phi) < 50


def test_it_holds_only_for_that_placing():
    calibrated().checked(Path("c"), office("room.doppler_hz=2", "room.k_factor=3"), {})
    for other in ("room.alice=1,1", "room.doppler_hz=0", "room.isolation_db=30"):
        with pytest.raises(BadInput, match=other.partition("=")[0]):
            calibrated().checked(Path("c"), office(other), {})


def test_alice_and_bob_reach_willie_as_asked_whatever_the_radios_errors():
    given = map_model(calibrated(), office("model.lambda_aw=0.5")).model
    assert [given[name] for name in ("lambda_ab", "lambda_aw", "lambda_bw", "noise_w")] == pytest.approx([1, 0.5, 1, 1])


@pytest.mark.parametrize("meter_dbm", [None, -24.0])
def test_a_power_in_dbm_is_what_leaves_the_port(meter_dbm):
    asked = office("model.pb_max=-45 dBm", "model.q_dbm=-96", f"radio.bob.meter_dbm={meter_dbm}")
    settings, _ = with_calibration(asked, calibrated(), Survey(virtual=True))
    scales = map_model(calibrated(), settings).scales["bob"]
    # By the data sheet, a quarter of full scale at -10 dB would read 7 - 6 - 10 - 12.04 dBm.
    full_scale_dbm = (meter_dbm or -21.04) + 22.04 + settings.radio.bob.tx_gain_db
    assert full_scale_dbm + 10 * np.log10(settings.model.pb_max * scales.transmit["bw"] ** 2) == pytest.approx(-45)
    assert 7 - settings.radio.bob.rx_gain_db + 10 * np.log10(settings.model.q / scales.receive**2) == pytest.approx(-96)


TIME = np.arange(200_000)
NOISE = np.random.default_rng(0).normal(size=2 * len(TIME)).view(complex)


@pytest.mark.parametrize(
    ("samples", "power", "warns"),
    [
        (np.exp(0.5j * np.pi * TIME), 0.5, True),
        (NOISE, 200, True),
        (np.exp(-0.5j * np.pi * TIME), 100, False),
    ],
    ids=["a weak carrier", "steady and wide", "outside the band"],
)
def test_it_first_listens_and_warns_of_other_transmitters(samples, power, warns, tmp_path, caplog):
    samples.astype(np.complex64).tofile(path := tmp_path / "other.cf32")
    settings = office(f"air.interference={path}", f"air.interference_power={power}")
    steps, busy = procedure.listen(Radios(gather, None), settings.replace({"radio.calibration_seconds": 16}))
    assert not busy
    assert [step.passed for step in steps] == [not warns] * 3
    assert ("Someone else is on the air" in caplog.text) == warns
    assert Calibration.nominal(settings).model_copy(update={"steps": steps}).faults == []


def test_an_optimal_q_and_r_are_designed_for_the_radios_as_calibrated():
    before = office("model.pb_max=-45 dBm", "model.q=optimal", "model.rate=optimal")
    after, radios = with_calibration(
        before, calibrated(), Survey(virtual=True), dict.fromkeys(("model.q", "model.rate"), "optimal")
    )
    best = design(after.with_measured(radios.calibrated).model.point(), after.model.epsilon)
    assert (after.model.q, after.model.rate) == pytest.approx((best.q, best.rate))
    assert after.model.q != pytest.approx(before.model.q, rel=0.05)


def test_a_still_room_is_what_a_stored_calibration_of_format_2_measured():
    settings = office("room.doppler_hz=0", "radio.calibration_seconds=5")
    serials = doctor.survey(scenario_of(settings), None).serials
    stored = Calibration.load(ROOT / "tests" / "stored" / "calibration-2-room.json", settings, serials)
    fresh = procedure.calibrate(Radios(gather, None), settings, serials)
    assert fresh.gain == pytest.approx(stored.gain, rel=0.02) and fresh.noise == pytest.approx(stored.noise, rel=0.03)
    assert (fresh.phi, fresh.floor) == pytest.approx((stored.phi, stored.floor), rel=0.1)


def test_it_holds_only_for_the_flaws_that_the_radios_had():
    flawed = office(*QUICK, "air.synthesiser_deg=1")
    with pytest.raises(BadInput, match=r"air\.synthesiser_deg = None, which is now 1"):
        calibrated().checked(Path("clean.json"), flawed, {})
    with pytest.raises(BadInput, match=r"air\.synthesiser_deg = 1.0, which is now None"):
        Calibration.from_data_sheet(flawed).checked(Path("flawed.json"), office(*QUICK), {})


def test_the_gains_of_the_office_suit_ideal_radios_too():
    ideal = procedure.calibrate(Radios(gather, None), office(*QUICK, "bench.profile=ideal"), {})
    assert all(step.passed or step.advisory for step in ideal.steps) and ideal.phi < calibrated().phi / 10
