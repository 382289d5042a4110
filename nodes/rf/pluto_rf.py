"""The analogue half of a virtual Pluto, for the bench and for a room on the loopback alike."""

import math

import numpy as np

from configs.arrays import Samples
from configs.radios import pluto
from configs.schema import BenchSettings
from configs.seeds import derive
from nodes.channel.interference import Interference
from nodes.rf.pluto_errors import hidden_errors
from nodes.rf.transceiver import Transceiver

FILTER_DELAY_SAMPLES = (40, 400)


class PlutoRf:
    """Samples are shares of full scale. `gain_db` and `has_fir` are as the radio is set, before its hidden errors.

    Its noise follows from `noise_seed`, if there is one, and all else from `bench.seed`.
    """

    def __init__(self, role: str, bench: BenchSettings, rate_hz: float, noise_seed: str | None = None) -> None:
        seed = derive(bench.seed, role)
        self._rng = np.random.default_rng(int(seed, 16))
        self.errors = hidden_errors(bench, seed, self._rng)
        self.radio = Transceiver(self.errors.rf, seed, rate_hz * self.errors.clock, noise_seed=noise_seed)
        self.gain_db, self.has_fir = {"tx": 0.0, "rx": 0.0}, False
        self._in_filter = np.zeros(0, np.complex64)
        self._interference: tuple[Interference, float] | None = None

    @property
    def filter_delay(self) -> int:
        """In samples."""
        return len(self._in_filter)

    def tune(self, tx_hz: float, rx_hz: float) -> None:
        """Set both oscillators, which share the clock's error."""
        hertz = tx_hz * self.errors.clock, rx_hz * self.errors.clock
        (self.radio.tx_hz, self.radio.rx_hz), self.radio.profile = hertz, self.errors.rf_at(*hertz)

    def gain(self, side: str) -> float:
        """Of "tx" or "rx", in amplitude, before any drift."""
        errors = self.errors
        error_db = errors.rx_db if side == "rx" else errors.tx_db - (errors.fir_loss_db if self.has_fir else 0.0)
        return float(10 ** ((self.gain_db[side] + error_db) / 20))

    def start_transmitting(self) -> None:
        """The path through the filters is as long as it happens to be at this start."""
        self._in_filter = np.zeros(self._rng.integers(*FILTER_DELAY_SAMPLES), np.complex64)

    def through_filter(self, x: Samples) -> Samples:
        """The next samples to leave the transmit filters, as these enter. Shape: as x."""
        joined = np.concatenate([self._in_filter, x])
        self._in_filter = joined[len(x) :]
        return joined[: len(x)]

    def overhear(self, interference: Interference, band_hz: float) -> None:
        """A recording reaches the antenna too. Its unit of power is a nominal Pluto's noise in this band."""
        self._interference = interference, math.sqrt(band_hz * 10 ** (pluto.NOMINAL_NOISE_DB_PER_HZ / 10))

    def receive(self, count: int, is_on: bool = True, back: int = 0) -> Samples:
        """The next samples to reach the converter, or those from `back` samples ago."""
        noise = self.radio.rate_hz * 10 ** ((pluto.NOMINAL_NOISE_DB_PER_HZ + self.errors.noise_db) / 10)
        gain = self.gain("rx") if is_on else 0.0
        y = self.radio.receive(count, noise, gain, back)
        if self._interference:
            recording, unit = self._interference
            y += recording.stretch(self.radio.count - back, count) * np.float32(unit * gain)
        return y
