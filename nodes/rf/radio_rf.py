"""The analogue half of a simulated radio, with its hidden errors and its flaws."""

import numpy as np

from configs.arrays import Samples
from configs.scenario import Simulation
from configs.seeds import derive
from nodes.channel.bursts import BurstNoise
from nodes.channel.interference import Interference
from nodes.rf import flaws
from nodes.rf.hidden_errors import hidden_errors
from nodes.rf.transceiver import Transceiver


class RadioRf:
    """`gain_db` and `has_fir` are as the radio is set, before its hidden errors. `noise_seed` draws its noise.

    That of a further `antenna` is the same radio in all but its noise.
    """

    def __init__(self, name: str, simulation: Simulation, rate_hz: float, noise_seed: str, antenna: str = "") -> None:
        seed, self._noise_per_hz = derive(simulation.bench.seed, name), simulation.radios[name].noise_per_hz
        self._rng = np.random.default_rng(int(seed, 16))
        self.errors = hidden_errors(name, simulation, self._rng)
        for flaw, value in simulation.flaws.items():
            getattr(flaws, flaw)(self.errors, value)
        echo_seed = seed if simulation.is_calibrated else noise_seed
        self.radio = Transceiver(
            self.errors.rf, echo_seed, self.true_rate(rate_hz), noise_seed=noise_seed, antenna=antenna
        )
        self.radio.level_echoes(simulation.band.centre, 1 / simulation.band.samples_per_symbol)
        self.gain_db, self.has_fir = {"tx": 0.0, "rx": 0.0}, False
        self.interference: Interference | None = None
        self.bursts: BurstNoise | None = None
        self._in_filter = np.zeros(0, np.complex64)

    @property
    def filter_delay(self) -> int:
        """In samples."""
        return len(self._in_filter)

    def true_rate(self, rate_hz: float) -> float:
        """The samples in a second, when it is set to this rate."""
        return rate_hz * (self.errors.clock + self.errors.rate_error)

    def tune(self, tx_hz: float, rx_hz: float) -> None:
        """Set both oscillators, which share the clock's error."""
        if step_at := self.errors.synthesiser_step:
            tx_hz, rx_hz = (round(hertz / step_at(hertz)) * step_at(hertz) for hertz in (tx_hz, rx_hz))
        tx_hz, rx_hz = (hertz * self.errors.clock + self.errors.carrier_offset_hz for hertz in (tx_hz, rx_hz))
        self.radio.tx_hz, self.radio.rx_hz, self.radio.profile = tx_hz, rx_hz, self.errors.rf_at(tx_hz, rx_hz)

    def gain(self, side: str) -> float:
        """The amplitude gain of "tx" or "rx", before any drift."""
        errors = self.errors
        error_db = errors.rx_db if side == "rx" else errors.tx_db - (errors.fir_loss_db if self.has_fir else 0.0)
        return float(10 ** ((self.gain_db[side] + error_db) / 20))

    def start_transmitting(self) -> None:
        """The path through the filters is as long as it happens to be at this start."""
        delays = self.errors.filter_delays
        self._in_filter = np.zeros(self._rng.integers(delays.start, delays.stop), np.complex64)

    def through_filter(self, x: Samples) -> Samples:
        """The next samples to leave the transmit filters, as these enter. Shape: as x."""
        if not self.filter_delay:
            return x
        joined = np.concatenate([self._in_filter, x])
        self._in_filter = joined[len(x) :]
        return joined[: len(x)]

    def transmit(self, x: Samples) -> None:
        """Put the next samples on the antenna."""
        for stage in self.errors.before_sending:
            x = stage(x)
        self.radio.transmit(x, self.gain("tx") if len(x) else 0.0)

    def receive(self, count: int, is_on: bool = True, back: int = 0) -> Samples:
        """The next samples to reach the converter, or those from `back` samples ago."""
        noise = self.radio.rate_hz * self._noise_per_hz * 10 ** (self.errors.noise_db / 10)
        gain = self.gain("rx") if is_on else 0.0
        y = self.radio.receive(count, noise, gain, back)
        if self.interference:
            y += self.interference.stretch(self.radio.count - back, count) * np.float32(gain)
        if self.bursts:
            self.bursts.add_to(y, self.radio.time_after(-back), self.radio.rate_hz, gain)
        for stage in self.errors.after_hearing:
            y = stage(y)
        return y
