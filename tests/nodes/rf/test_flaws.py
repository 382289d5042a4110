"""Each flaw of [air], alone, does the same to plain radios, to Plutos in a room, and to those of the bench."""

import numpy as np
import pytest

from configs.building import scenario_of
from configs.schema import FLAWS
from direct_bench import DirectPluto, bench_of
from in_process import seeded, settings_of
from nodes.radios.simulated import SimulatedRadios
from testbed.supervision.media_plan import air_spec

RATE, COUNT, SKIPPED, FULL_SCALE = 1e6, 1 << 18, 2000, 200
TICKS = np.arange(COUNT)
ROOM = "room.alice=3,0", "room.bob=0,0", "room.willie=0,4", "room.doppler_hz=0", "room.delay_spread_ns=0"
# Alice's tone then reaches Bob near half of his full scale, far above his noise.
GAINS = "radio.alice.tx_gain_db=0", "radio.bob.rx_gain_db=38", "radio.bob.tx_gain_db=-89", "bench.profile=ideal"
ONE_OSCILLATOR = "leak.image=true", "leak.carrier=true"  # A radio that cancels those has its two apart.
PLACES = {
    "impaired air": ("radio.fading=none", "model.noise_b=1e-3", "model.phi=0", "model.lambda_bb=1e-9"),
    "room": (*ROOM, *GAINS, "room.k_factor=1e6"),
    "bench": ("radio.kind=pluto", "bench.start=true", *GAINS),
}


class Probe:
    """In place of a front end: it sends a signal, and keeps what it hears."""

    def __init__(self, signal):
        self._signal, self.heard = signal.astype(np.complex64), []

    def transmit(self, count):
        samples, self._signal = (
            np.pad(self._signal[:count], (0, max(count - len(self._signal), 0))),
            self._signal[count:],
        )
        return samples

    def receive(self, samples, at):
        self.heard.append(samples)


def heard(place, *flaws, ear="bob", signal=None):
    """What one radio hears while Alice sends a tone at half of full scale, as shares of full scale."""
    settings = settings_of("run.slots=1", *ONE_OSCILLATOR, *PLACES[place], *flaws)
    scenario, signal = scenario_of(settings), 0.5 * np.exp(2j * np.pi * 0.2137 * TICKS) if signal is None else signal
    scale = scenario.radios["bob"].full_scale
    probes = {name: Probe(scale * signal * (name == "alice")) for name in scenario.radios}
    if scenario.bench:
        bench = bench_of(settings)
        plutos = {name: DirectPluto(bench.plutos[name], radio) for name, radio in scenario.radios.items()}
        while sum(map(len, probes[ear].heard)) < COUNT:
            for name, pluto in plutos.items():
                pluto.stream(probes[name])
            bench.advance(bench.now + 0.03)
    else:
        radios = SimulatedRadios(air_spec(settings, scenario.simulation, seeded(settings)), scenario.radios, 0).radios
        for name, radio in radios.items():
            radio.configure()
            radio.write(probes[name].transmit(COUNT), 0)
        while sum(map(len, probes[ear].heard)) < COUNT:
            probes[ear].heard.append(radios[ear].read()[1])
    return np.concatenate(probes[ear].heard)[SKIPPED : COUNT - SKIPPED].astype(complex) / scale


def fit(values, degree):
    return np.polyfit(np.arange(len(values)) / RATE, values, degree)[0]


def turns(ratio):
    return np.unwrap(np.angle(ratio)) / (2 * np.pi)


def image(y, clean):
    return abs(np.mean(y * clean)) / np.mean(np.abs(clean) ** 2)


# Each setting, what is measured of Bob's samples y against those with no flaw, its value, and the share it may be off.
CASES = {
    "carrier_offset_hz=4e3": (lambda y, clean: fit(turns(y / clean), 1), 4e3, 0.001),
    "clock_offset_ppm=50": (lambda y, clean: fit(turns(y / clean), 1), 50 * 0.2137, 0.01),
    "drift_ppm_per_s=1": (lambda y, clean: 2 * fit(turns(y / clean), 2), 915.2, 0.01),
    "phase_noise_hz=10": (lambda y, clean: np.diff(2 * np.pi * turns(y / clean)[::500]).var(), 2 * np.pi / 100, 0.25),
    "synthesiser_deg=2": (lambda y, clean: 360 * turns(y / clean).std(), 2 * 2**0.5, 0.05),
    "saturation=10000": (lambda y, clean: np.abs(y / clean).mean(), 0.5**0.5, 0.01),
    "gain_drift_db_per_min=30": (lambda y, clean: fit(20 * np.log10(np.abs(y / clean)), 1), 1, 0.1),
    "gain_error_db=-3": (lambda y, clean: np.abs(y / clean).mean(), 10 ** (-3 / 20), 0.01),
    "loop_delay=2": (lambda y, clean: np.median(turns(clean / y)), 2 * 0.2137, 0.01),
    # Only a carrier offset would part the transmitter's image from the receiver's, so the two add with some phase.
    "iq_gain_db=1": (image, np.log(10) / 40, 1.1),
    "iq_phase_deg=5": (image, np.radians(2.5), 1.1),
    "dc=4": (lambda y, clean: abs(y.mean()), 2 / FULL_SCALE, 1.1),
    "adc_bits=3": (lambda y, clean: np.diff(np.unique(y.real)).min(), 0.25, 0.01),
    "dac_bits=4": (lambda y, clean: np.var(y / clean), 0.125**2 / 6 / 0.25, 0.3),
}


def test_every_flaw_is_tried():
    assert {case.partition("=")[0] for case in CASES} | {"leak_taps"} == set(FLAWS)


@pytest.mark.parametrize("place", PLACES)
def test_each_flaw_shows_by_its_own_measure(place):
    clean = heard(place)
    for case, (measure, value, share) in CASES.items():
        found = measure(heard(place, f"air.{case}"), clean)
        assert found == pytest.approx(value, rel=share), case
        assert abs(found - measure(clean, clean)) > 0.05 * value, case


@pytest.mark.parametrize("place", PLACES)
def test_a_radio_hears_itself_through_as_many_taps_as_it_is_given(place):
    pulse = 0.5 * (TICKS == 5000)
    quiet = ("radio.alice.rx_gain_db=20",) if place != "impaired air" else ("model.noise_a=1e-3",)
    echoes = [np.abs(heard(place, *quiet, f"air.leak_taps={taps}", ear="alice", signal=pulse)) for taps in (1, 3)]
    assert [np.count_nonzero(echo > 0.05 * echo.max()) for echo in echoes] == [1, 3]


def test_the_realistic_profile_gives_plain_radios_a_plutos_clock_and_no_error_of_gain():
    clean, y = heard("impaired air"), heard("impaired air", "bench.profile=realistic")
    assert 100 < abs(fit(turns(y / clean), 1)) < 50e-6 * 915e6
    assert np.abs(y / clean).mean() == pytest.approx(1, abs=0.02)
