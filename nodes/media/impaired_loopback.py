"""The loopback with a harder air: three front ends on simulated radios, in lock-step."""

import math
from functools import partial

import numpy as np

from configs.arrays import Gains, Reals, Samples
from configs.geometry import FILLED_WIDTH
from configs.room import LINK_ENDS
from configs.schema import ROLES
from configs.seeds import derive
from nodes.channel.fading import doppler
from nodes.channel.interference import Interference
from nodes.channel.room import KNOTS_IN_A_TURN
from nodes.frontend.frontend import FrontEnd
from nodes.media.base import Medium, Ports, Report
from nodes.phy.rng import CounterRng
from nodes.rf.impairments import quantise
from nodes.rf.oscillator import Drift
from nodes.rf.transceiver import PropagationPath, RfProfile, Transceiver
from nodes.runtime.row_joiner import RowJoiner
from nodes.transport.specs import ImpairedLoopbackSpec

SIDES = {"alice": 1, "bob": 0, "willie": -1}


class ImpairedLoopback(Medium):
    def __init__(self, spec: ImpairedLoopbackSpec, ports: Ports, slots: range) -> None:
        channel, self._stream, self._slots = spec.channel, spec.front_ends["bob"], slots
        self._air, self._point, self._carrier_hz = channel.air, channel.point, spec.carrier_hz
        self._emulated = self._stream.emulated_fading is not None
        self._interference = Interference(self._air) if self._air.interference else None
        # A resumed run must not hear the same noise again.
        self._radios = {role: self._radio(role, derive(channel.noise_seed, f"{role} {slots.start}")) for role in ROLES}
        self._fronts = {
            role: FrontEnd(spec.front_ends[role], ports[role], slots, partial(self._tune, role)) for role in ROLES
        }
        self._radios["alice"].paths.append(PropagationPath(self._radios["alice"], lambda _: 1.0))
        for link in ("ab", "aw", "bw", "bb"):
            a, b = LINK_ENDS[link]
            gain = partial(self._gain, link, CounterRng(channel.fading_seed, link))
            delay = 0.0 if a == b else self._air.delay
            self._radios[b].paths.append(PropagationPath(self._radios[a], gain, delay))
            if link == "ab":
                self._radios[a].paths.append(PropagationPath(self._radios[b], gain, delay))

    def run(self, report: Report) -> None:
        joiner, time = RowJoiner(ROLES, self._slots.start), 0.0
        while joiner.next_slot < self._slots.stop:
            time += self._stream.block / self._stream.sample_rate_hz
            counts = {role: radio.due(time) for role, radio in self._radios.items()}
            for role in ("bob", "alice"):
                self._radios[role].transmit(self._fronts[role].transmit(counts[role]))
            for role, front in self._fronts.items():
                heard = self._heard(role, counts[role])
                if self.record_raw:
                    tuned_hz = self._radios[role].rx_hz - SIDES[role] * self._air.carrier_offset_hz
                    self.record_raw(role, heard, self._stream.sample_rate_hz, tuned_hz)
                front.receive(heard)
                if (own := front.rows()) and (joined := joiner.add(role, own)):
                    report(joined)

    def _tune(self, role: str, hertz: float) -> None:
        self._radios[role].tx_hz += hertz
        self._radios[role].rx_hz += hertz

    def _heard(self, role: str, count: int) -> Samples:
        """The next samples at one radio's converter."""
        radio, air = self._radios[role], self._air
        y = radio.receive(count, getattr(self._point, f"noise_{role[0]}") * self._stream.frame.samples_per_symbol)
        if self._interference:
            y += self._interference.stretch(radio.count, len(y))
        radio.step(count)
        return quantise(y, air.adc_bits, math.sqrt(air.full_scale)) if air.adc_bits else y

    def _radio(self, role: str, seed: str) -> Transceiver:
        air, stream, dc = self._air, self._stream, complex(math.sqrt(self._air.dc))
        profile = RfProfile(
            iq_gain_db=air.iq_gain_db,
            iq_phase_deg=air.iq_phase_deg,
            tx_dc=dc,
            rx_dc=dc,
            phase_noise_hz=air.phase_noise_hz,
            tx_jitter_deg=air.synthesiser_deg,
            rx_jitter_deg=air.synthesiser_deg,
            saturation=air.saturation or math.inf,
            clock_drift=Drift(air.drift_ppm_per_s / 1e6 if role == "alice" else 0.0),
            gain_drift_db=Drift(air.gain_drift_db_per_min / 60),
            leak_taps=air.leak_taps,
            # Emulated fading brings the self-interference with it.
            phi=self._point.phi if role == "bob" and not self._emulated else 0.0,
            width=FILLED_WIDTH if stream.fill_secret else 1.0,
            sps=stream.frame.samples_per_symbol,
            centre=stream.offset_hz / stream.sample_rate_hz,
        )
        rate_hz = stream.sample_rate_hz * (1 + SIDES[role] * air.clock_offset_ppm / 1e6)
        carrier_hz = self._carrier_hz + SIDES[role] * air.carrier_offset_hz
        return Transceiver(profile, seed, rate_hz, carrier_hz, carrier_hz)

    def _gain(self, link: str, stream: CounterRng, times: Reals) -> complex | Gains:
        """The room itself: plain under emulated fading, and otherwise still or moving."""
        if self._emulated:
            return 1.0
        mean = math.sqrt(getattr(self._point, f"lambda_{link}"))
        if self._air.fading != "doppler":
            return mean
        frames = times * self._stream.sample_rate_hz / self._stream.frame.samples
        turns = self._air.doppler * (frames[-1] - frames[0])
        knots = np.linspace(frames[0], frames[-1], max(math.ceil(KNOTS_IN_A_TURN * turns), 16))
        return np.asarray(
            mean * np.interp(frames, knots, doppler(self._air, stream, knots.astype(int), knots, 1)[:, 0])
        )
