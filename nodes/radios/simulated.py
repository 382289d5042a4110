"""Simulated radios in the medium's own process. They keep time, and it passes when one is read."""

from collections.abc import Mapping

import numpy as np

from configs.arrays import Columns, Reals, Samples
from configs.radios.config import Pace, RadioConfig
from nodes.phy.sample_buffer import SampleBuffer
from nodes.radios.base import Losses, Radio, Tick
from nodes.rf.air import Air
from nodes.rf.impairments import quantise
from nodes.specs.media import AirSpec

# By this share of a block, and a few samples, a fast clock may outrun a true one.
CLOCK_SLACK = 0.002


class SimulatedRadios:
    """The radios of one air. They step together, each by the samples that its own clock counts in that time."""

    def __init__(self, spec: AirSpec, configs: Mapping[str, RadioConfig], first_slot: int) -> None:
        self.air, self._now = Air(spec, first_slot), 0.0
        self.radios = {name: SimulatedRadio(config, self) for name, config in configs.items()}

    def advance(self, seconds: float) -> None:
        self._now += seconds
        for radio in self.radios.values():
            radio.emit_until(self._now)

    def true_gains(self, name: str, positions: Reals) -> Columns:
        """The air's power gains when the samples at these places in one radio's outgoing stream left its antenna."""
        rf = self.air.radios[name]
        ahead = positions + rf.filter_delay - rf.radio.count
        return self.air.true_gains(np.array([rf.radio.time_after(samples) for samples in ahead.tolist()]))


class SimulatedRadio(Radio):
    keeps_time = True

    def __init__(self, radio: RadioConfig, others: SimulatedRadios) -> None:
        super().__init__(radio)
        self._others, self._rf, self._queued = others, others.air.radios[radio.name], SampleBuffer()
        self._unheard, self._underflow, self._tuned_hz = 0, False, radio.carrier_hz
        self._is_on, self._further = not radio.starts_off, others.air.further_antennas(radio.name)

    @property
    def pace(self) -> Pace:
        return Pace(ahead=int(self.radio.buffer * (1 + CLOCK_SLACK)) + 4, unread=0, poll_blocks=1)

    def configure(self) -> None:
        for rf in (self._rf, *self._further):
            rf.gain_db, rf.has_fir = {"tx": self.radio.tx_gain_db, "rx": self.radio.rx_gain_db}, True
        self._rf.start_transmitting()
        self.retune(0)

    def retune(self, hertz: float) -> None:
        self._tuned_hz = round(self.radio.carrier_hz + hertz) + self.radio.split_hz
        for rf in (self._rf, *self._further):
            rf.tune(self._tuned_hz - self.radio.split_hz, self._tuned_hz)

    def switch_on(self) -> None:
        self._is_on = True

    def read(self) -> tuple[Tick, Samples]:
        if not self._unheard:
            self._others.advance(self.radio.buffer / self.radio.sample_rate_hz)
        count, self._unheard = self._unheard, 0
        samples = self._converted(self._rf.receive(count, back=count))
        self.on_received(samples, self.radio.sample_rate_hz, self._tuned_hz)
        further = [self._converted(rf.receive(count, back=count)) for rf in self._further]
        return self._rf.radio.count - count, np.stack([samples, *further]) if further else samples

    def write(self, samples: Samples, at: Tick) -> None:
        self._underflow |= at < self._rf.radio.count
        self._queued.add(at, self._converted(samples))

    def status(self) -> Losses:
        underflow, self._underflow = self._underflow, False
        return Losses(False, underflow)

    def close(self) -> None:
        """It radiates nothing."""

    def emit_until(self, time: float) -> None:
        """Put what was written for up to this time on the antenna."""
        first, count = self._rf.radio.count, self._rf.radio.due(time)
        if self.radio.transmits:
            self._underflow |= self._queued.end < first + count
            samples = self._rf.through_filter(self._queued.window(first, first + count))
            self._rf.transmit(samples if self._is_on else samples[:0])
            self._queued.forget(first + count)
        for rf in (self._rf, *self._further):
            rf.radio.step(count)
        self._unheard += count

    def _converted(self, samples: Samples) -> Samples:
        bits = self.radio.limits.converter_bits
        return quantise(samples, bits, self.radio.full_scale) if bits else samples
