"""Each impairment by itself: it shows in the samples at a radio's converter, and the front end then undoes it."""

import re

import numpy as np
import pytest

from configs.errors import BadInput
from in_process import build, plan_of, simulate
from nodes.media import stream
from nodes.rf.transceiver import PIPELINE
from nodes.transport.messages import Rows

POINT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=1024"
RATE, BLOCKS, EDGE = 1e6, 8, 200


@pytest.fixture
def carry(monkeypatch):
    """What each radio's converter gives while `sender` sends `signal(ticks)`, with the ticks. Noise is next to none."""

    def carried(*settings, sender="bob", signal=lambda ticks: np.exp(2j * np.pi * 0.2 * ticks)):
        heard = {}

        class Probe:
            def __init__(self, spec, pace, port, slots, tune):
                self.role, self.sent = spec.radio.name, 0
                heard[spec.radio.name] = []

            def transmit(self, count):
                ticks, self.sent = np.arange(self.sent, self.sent + count), self.sent + count
                return (signal(ticks) if self.role == sender else np.zeros(count)).astype(np.complex64)

            def take_losses(self):
                return []

            def receive(self, samples, at):
                heard[self.role].append(samples)

            def rows(self):
                return Rows(first=len(heard[self.role]) - 1, count=1, columns={})

        monkeypatch.setattr(stream, "front_end_for", Probe)
        quiet = (f"model.noise_{end}=1e-9" for end in "abw")
        spec = plan_of(*POINT, *quiet, "model.phi=0", "radio.fading=none", "run.slots=1", *settings)["air"]
        build(spec, dict.fromkeys(spec.serves), range(BLOCKS)).run(lambda _: None)
        return {role: np.concatenate(blocks)[EDGE:].astype(complex) for role, blocks in heard.items()}

    return carried


def turned_back(y):
    """A tone that was sent at 0.2 cycles a sample, with that and the radios' fixed delay taken out."""
    return y * np.exp(-2j * np.pi * 0.2 * (np.arange(len(y)) + EDGE - PIPELINE))


def offset_hz(y):
    return np.polyfit(np.arange(len(y)), np.unwrap(np.angle(turned_back(y))), 1)[0] / (2 * np.pi) * RATE


def test_with_none_a_tone_arrives_as_it_left(carry):
    np.testing.assert_allclose(turned_back(carry()["willie"]), 1, atol=2e-3)


def test_delay(carry):
    np.testing.assert_allclose(turned_back(carry("air.delay=1.3")["willie"]), np.exp(-2j * np.pi * 0.26), atol=2e-3)


def test_carrier_offset(carry):
    heard = carry("air.carrier_offset_hz=4e3")
    assert [offset_hz(heard[role]) for role in heard] == pytest.approx([-4e3, 0, 4e3], abs=0.1)


def test_clock_offset(carry):
    heard = carry("air.clock_offset_ppm=50")
    assert [offset_hz(heard[role]) for role in heard] == pytest.approx([-10, 0, 10], abs=0.1)


def test_phase_noise_of_both_ends_adds(carry):
    steps = np.diff(np.unwrap(np.angle(turned_back(carry("air.phase_noise_hz=10")["willie"])))[::1000])
    assert steps.var() == pytest.approx(2 * 2 * np.pi * 10 * 1e-3, rel=4 * np.sqrt(2 / len(steps)))


@pytest.mark.parametrize(
    ("setting", "each"), [("air.iq_gain_db=0.2", np.log(10) / 200), ("air.iq_phase_deg=2", np.radians(1))]
)
def test_iq_imbalance_gives_an_image_at_each_end(carry, setting, each):
    # The carrier offset parts the transmitter's image from the receiver's.
    y = carry(setting, "air.carrier_offset_hz=10e3")["willie"]
    images = [abs(np.mean(y * np.exp(2j * np.pi * f * np.arange(len(y))))) for f in (0.19, 0.21)]
    assert images == pytest.approx([each, each], rel=0.02)


def test_dc_at_the_receiver_and_from_each_transmitter(carry):
    y = carry("air.dc=4", "air.carrier_offset_hz=10e3", signal=np.zeros_like)["willie"]
    tones = [abs(np.mean(y * np.exp(-2j * np.pi * f * np.arange(len(y))))) for f in (0, 0.01, 0.02)]
    assert tones == pytest.approx([2, 2, 2], rel=0.01)


def test_drift_moves_alices_carrier_and_clock_together(carry):
    heard = carry("air.drift_ppm_per_s=1", "radio.carrier_hz=2.4e9", sender="alice")["bob"]
    seconds = np.arange(len(heard)) / RATE
    curve = np.polyfit(seconds, np.unwrap(np.angle(turned_back(heard))), 2)
    assert curve[0] / np.pi == pytest.approx(2400 + 0.2, abs=0.03)  # The tone's own 200 kHz drifts with the clock.


def test_the_synthesisers_jitter_adds_even_on_a_radios_own_leakage(carry):
    assert np.degrees(np.angle(turned_back(carry("air.synthesiser_deg=1")["bob"])).std()) == pytest.approx(
        2**0.5, rel=0.06
    )


def test_the_amplifier_compresses_turns_the_phase_and_remembers(carry):
    steady = turned_back(carry("air.saturation=1")["willie"]).mean()
    assert (abs(steady), np.angle(steady)) == pytest.approx((0.5**0.5, 0.15), abs=1e-3)
    pulse = np.abs(carry("air.saturation=1", signal=lambda ticks: (ticks >= 1000) * 1.0)["willie"])
    assert pulse[pulse > 0.1][:2] == pytest.approx([1.8**-0.5, 0.5**0.5], abs=1e-3)


def test_gain_drift_at_both_ends(carry):
    y = carry("air.gain_drift_db_per_min=30")["willie"]
    assert np.polyfit(np.arange(len(y)) / RATE, 20 * np.log10(np.abs(y)), 1)[0] == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("setting", ["air.drift_ppm_per_s=1", "air.gain_drift_db_per_min=1"])
def test_a_drift_that_a_run_cannot_last_is_refused_with_the_slots_that_it_can(setting):
    with pytest.raises(BadInput, match=r"run\.slots") as error:
        plan_of(setting)
    assert plan_of(setting, "run.slots=" + re.search(r"after ([\d,]+)", str(error.value))[1].replace(",", ""))


def test_in_a_still_room_the_fill_adds_nothing_to_phi():
    table = simulate(*POINT, "run.slots=60", "radio.fading=none", "model.noise_b=0.01", "air.leak_taps=4")
    assert np.mean(table["residual"] / (0.01 + 0.1 * table["pb"])) == pytest.approx(1, abs=0.04)


def test_under_drift_a_long_slot_loses_next_to_nothing():
    drifting = "air.drift_ppm_per_s=0.05", "radio.carrier_hz=2.4e9", "frame.n=4096", "model.q=5", "model.phi=0.01"
    table = simulate(*POINT, *drifting, "run.slots=100")
    sinr = (table["sinr"] * (0.1 + 0.01 * table["pb"] * table["g_bb"]) / 5)[table["sent"]]
    assert table["valid"].all() and sinr.mean() > 0.95
    assert np.polyfit(table["slot"] * 0.0354, table["carrier_hz_alice"], 1)[0] == pytest.approx(-120, rel=0.02)


def test_leak_taps(carry):
    y = carry("air.leak_taps=4", signal=lambda ticks: ticks == 1000)["bob"]
    assert (np.flatnonzero(np.abs(y) > 0.01) + EDGE - PIPELINE).tolist() == [1000, 1001, 1002, 1003]


def test_the_converter_rounds_and_clips(carry):
    y = carry("air.adc_bits=3", "air.full_scale=16", signal=lambda ticks: 9 * np.exp(0.1j * ticks))["willie"]
    assert np.unique(y.real).tolist() == list(range(-4, 4))


def test_what_bob_cannot_cancel_follows_phi(carry):
    rest = turned_back(carry("model.phi=0.01", "leak.symbol_timing=true")["bob"])
    assert rest.var() == pytest.approx(0.01 * 4, rel=0.02)  # A quarter of it lies in the signal's band.


@pytest.mark.parametrize(
    "impairment",
    [
        ["air.delay=41.4"],
        ["air.carrier_offset_hz=-46e3"],
        ["air.clock_offset_ppm=50"],
        ["air.drift_ppm_per_s=0.1", "radio.carrier_hz=2.4e9"],
        ["air.phase_noise_hz=0.2"],
        ["air.synthesiser_deg=0.3"],
        ["air.saturation=1e6"],
        ["air.iq_gain_db=0.3", "air.iq_phase_deg=2"],
        ["air.dc=30"],
        ["air.dc=31", "air.carrier_offset_hz=80e3"],
        ["air.adc_bits=12"],
        ["air.leak_taps=8"],
    ],
    ids=lambda settings: settings[0],
)
def test_the_front_end_undoes(impairment):
    table = simulate(*POINT, "run.slots=200", *impairment)
    sent = table["sent"]
    assert table["valid"].all()
    assert not table["lag"][sent].any()
    at_bob = table["sinr"] * (0.1 + 0.1 * table["pb"] * table["g_bb"])
    at_willie = table["t"] / (1 + table["pa"] * table["g_aw"] + table["pb"] * table["g_bw"])
    assert np.mean(at_bob[sent]) == pytest.approx(1, abs=0.04)
    assert np.mean(at_willie) == pytest.approx(1, abs=0.04)


def test_a_fast_room_keeps_its_power_however_long_a_block_is(carry):
    fast = "air.fading=doppler", "air.doppler=0.3", "frame.n=256", "frame.lead=60", "radio.buffer=131072"
    heard = carry(*fast)
    # Each link goes through 140 turns, so the mean of three is good to about 5%.
    assert np.mean([np.mean(np.abs(y) ** 2) for y in heard.values()]) == pytest.approx(1, abs=0.15)
