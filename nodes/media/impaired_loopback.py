"""The loopback with a harder air: three front ends on simulated radios, in lock-step."""

import math
from functools import partial

import numpy as np

from configs.arrays import Gains, Reals
from configs.geometry import Geometry
from configs.schema import ROLES
from configs.seeds import derive
from nodes.channel.fading import doppler
from nodes.channel.interference import Interference
from nodes.frontend.context import Scales
from nodes.frontend.frontend import FrontEnd
from nodes.media.base import Medium, Report
from nodes.phy.rng import CounterRng
from nodes.rf.impairments import quantise
from nodes.rf.transceiver import PropagationPath, RfProfile, Transceiver
from nodes.runtime.row_joiner import RowJoiner
from nodes.transport.messages import Setup

SIDES = {"alice": 1, "bob": 0, "willie": -1}
LINKS = {"ab": ("alice", "bob"), "aw": ("alice", "willie"), "bw": ("bob", "willie"), "bb": ("bob", "bob")}


class ImpairedLoopback(Medium):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = self.settings
        self._geometry, self._emulated = Geometry(settings), settings.radio.fading == "emulated"
        self._interference = Interference(settings.air) if settings.air.interference else None
        # A resumed run must not hear the same noise again.
        self._radios = {
            role: self._radio(role, derive(setup.seeds["air"], f"{role} {self.slots.start}")) for role in ROLES
        }
        self._fronts = {role: FrontEnd(role, settings, setup.seeds, self._scales(), self, math.inf) for role in ROLES}
        self._radios["alice"].paths.append(PropagationPath(self._radios["alice"], lambda _: 1.0))
        for link, (a, b) in LINKS.items():
            gain = partial(self._gain, link, CounterRng(setup.seeds["fading"], link))
            delay = settings.air.delay * (a != b)
            self._radios[b].paths.append(PropagationPath(self._radios[a], gain, delay))
            if link == "ab":
                self._radios[a].paths.append(PropagationPath(self._radios[b], gain, delay))

    def run(self, report: Report) -> None:
        model, air, sps = self.settings.model, self.settings.air, self.settings.radio.samples_per_symbol
        noises = {"alice": model.noise_a, "bob": model.noise_b, "willie": model.noise_w}
        joiner, time = RowJoiner(ROLES, self.slots.start), 0.0
        while joiner.next_slot < self.slots.stop:
            time += self._geometry.block / self.settings.radio.sample_rate_hz
            counts = {role: radio.due(time) for role, radio in self._radios.items()}
            for role in ("bob", "alice"):
                self._radios[role].transmit(self._fronts[role].transmit(counts[role]))
            for role, radio in self._radios.items():
                y = radio.receive(counts[role], noises[role] * sps)
                if self._interference:
                    y += self._interference.stretch(radio.count, len(y))
                radio.step(counts[role])
                self._fronts[role].receive(quantise(y, air.adc_bits, math.sqrt(air.full_scale)) if air.adc_bits else y)
                if (own := self._fronts[role].rows()) and (joined := joiner.add(role, own)):
                    report(joined)

    def _radio(self, role: str, seed: str) -> Transceiver:
        air, radio = self.settings.air, self.settings.radio
        # Emulated fading brings the self-interference with it.
        phi = self.settings.model.phi if role == "bob" and not self._emulated else 0.0
        dc = complex(math.sqrt(air.dc))
        band = radio.samples_per_symbol, radio.offset_hz / radio.sample_rate_hz
        flaws = RfProfile(air.iq_gain_db, air.iq_phase_deg, dc, dc, air.phase_noise_hz, air.leak_taps, phi, *band)
        carrier = SIDES[role] * air.carrier_offset_hz
        return Transceiver(
            flaws, seed, radio.sample_rate_hz * (1 + SIDES[role] * air.clock_offset_ppm / 1e6), carrier, carrier
        )

    def _scales(self) -> Scales:
        model, air = self.settings.model, self.settings.air
        weakest = 1 if self._emulated else min(1, model.lambda_ab, model.lambda_bw, model.lambda_bb)
        # Beacons and probes stand 35 dB above the noise, and above the AN, where the converter has room for that.
        beacon = math.sqrt(max(3000 * max(model.noise_a, model.noise_b, model.noise_w) / weakest, 10 * model.pb_max))
        limit = math.sqrt(air.full_scale) if air.adc_bits else math.inf
        transmit = dict.fromkeys(("ab", "aw", "ba", "bb", "bw"), 1.0)
        top_code = limit * (1 - 1.5 * 2.0 ** (1 - air.adc_bits)) if air.adc_bits else math.inf
        return Scales(transmit, 1.0, min(beacon, limit / 3), model.phi, rx_limit=top_code)

    def _gain(self, link: str, stream: CounterRng, times: Reals) -> complex | Gains:
        """The room itself: plain under emulated fading, and otherwise still or moving."""
        if self._emulated:
            return 1.0
        mean = math.sqrt(getattr(self.settings.model, f"lambda_{link}"))
        if self.settings.air.fading != "doppler":
            return mean
        frames = times * self.settings.radio.sample_rate_hz / self._geometry.frame_samples
        knots = np.linspace(frames[0], frames[-1], 16)
        return np.asarray(
            mean * np.interp(frames, knots, doppler(self.settings.air, stream, knots.astype(int), knots, 1)[:, 0])
        )
