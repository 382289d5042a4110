"""A simulated radio: its own clock, oscillator and flaws, and the paths by which it hears the others."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from configs.arrays import Gains, Reals, Samples
from nodes.phy.resampler import STRIDE, frequency_shift, make_bank, resample
from nodes.phy.rng import CounterRng
from nodes.phy.sample_buffer import SampleBuffer
from nodes.rf.impairments import imbalance
from nodes.rf.oscillator import PhaseNoise

REACH = 12
# Samples that any signal takes to arrive, so that interpolation never needs one that is not sent yet.
PIPELINE = 32
SINC = make_bank(lambda t: np.sinc(t) * np.i0(7 * np.sqrt(np.maximum(1 - (t / REACH) ** 2, 0))) / np.i0(7), REACH)


@dataclass(frozen=True, kw_only=True)
class RfProfile:
    """The flaws of one radio. By default it has none."""

    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    tx_dc: complex = 0j
    rx_dc: complex = 0j
    phase_noise_hz: float = 0.0
    leak_taps: int = 1
    phi: float = 0.0  # The share of its own leakage that it hears again as noise, in a band of `1 / sps`.
    sps: int = 4
    centre: float = 0.2  # Of that band, in cycles a sample. The echoes together have unit gain there.


@dataclass(frozen=True)
class PropagationPath:
    source: "Transceiver"
    gain: Callable[[Reals], complex | Gains]  # Of the time in seconds.
    delay: float = 0.0  # In the source's samples.


@dataclass
class Transceiver:
    """Time is in seconds of the air's own clock. Each step, every radio emits up to a time, and then hears up to it."""

    profile: RfProfile
    seed: str
    rate_hz: float
    tx_hz: float = 0.0
    rx_hz: float = 0.0
    paths: list[PropagationPath] = field(default_factory=list)

    def __post_init__(self) -> None:
        rng = np.random.default_rng(int(self.seed, 16))
        echoes = 0.3 ** np.arange(self.profile.leak_taps) * np.exp(2j * np.pi * rng.random(self.profile.leak_taps))
        band = self.profile.centre + np.linspace(-0.5, 0.5, 64) / self.profile.sps
        response = np.polyval(echoes[::-1], np.exp(-2j * np.pi * band))
        self._echoes = (echoes / np.sqrt(np.mean(np.abs(response) ** 2))).astype(np.complex64)
        self._phase, self._noise, self._draws = (
            PhaseNoise(self.profile.phase_noise_hz, rng),
            CounterRng(self.seed, "noise"),
            0,
        )
        self.retime(0.0, self.rate_hz)

    def retime(self, now: float, rate_hz: float) -> None:
        """Start the sample count afresh."""
        self.rate_hz, self._epoch, self._antenna = rate_hz, now, SampleBuffer()
        self.count = 0

    def due(self, time: float) -> int:
        """Samples from the last step up to this time."""
        return max(math.floor((time - self._epoch) * self.rate_hz + 1e-3) - self.count, 0)

    def time_after(self, samples: float) -> float:
        """The time in seconds at which this many more samples will have passed."""
        return self._epoch + (self.count + samples) / self.rate_hz

    def transmit(self, x: Samples, gain: float = 1.0) -> None:
        """Put the next samples on the antenna."""
        profile = self.profile
        self._antenna.forget(self.count - 4096)
        if gain:
            skewed = imbalance(x, profile.iq_gain_db, profile.iq_phase_deg)
            self._antenna.add(self.count, (skewed + np.complex64(profile.tx_dc)) * np.float32(gain))

    def receive(self, count: int, noise: float, gain: float = 1.0) -> Samples:
        """The next samples, with `noise` in each before the `gain`. Then call `step`."""
        profile = self.profile
        y = self._gaussian(count, noise)
        for path in self.paths:
            if (arriving := self._arriving(path, count)) is not None:
                y += arriving
                if path.source is self and profile.phi:
                    y += self._gaussian(count, profile.phi * profile.sps) * _envelope(arriving)
        return imbalance(y * np.float32(gain), profile.iq_gain_db, profile.iq_phase_deg) + np.complex64(profile.rx_dc)

    def step(self, count: int) -> None:
        """Move on by the samples that were just sent and heard."""
        self.count += count

    def _gaussian(self, count: int, power: float) -> Samples:
        self._draws += 1
        return np.asarray(self._noise.gaussian(np.array([self._draws]), count, power)[0])

    def _arriving(self, path: PropagationPath, count: int) -> Samples | None:
        source, start = path.source, self.time_after(0)
        offset, step = source.tx_hz - self.rx_hz, source.rate_hz / self.rate_hz
        position = (start - source._epoch) * source.rate_hz - PIPELINE * max(step, 1) - path.delay
        first = math.floor(position) - REACH - len(self._echoes)
        if abs(offset) > self.rate_hz / 2 or source._antenna.end <= first:
            return None
        x = source._antenna.window(first, math.ceil(position + count * step) + REACH)
        times = start + np.arange(0, count, STRIDE) / self.rate_hz
        angle = np.full_like(times, 2 * np.pi * (offset * start % 1))
        if source is self:
            x = sum((echo * np.roll(x, k) for k, echo in enumerate(self._echoes) if k), x * self._echoes[0])
        elif self.profile.phase_noise_hz:
            angle = angle + source._phase.at(times) - self._phase.at(times)
        heard = resample(x, SINC, position - first, step, count)
        return frequency_shift(heard, offset / self.rate_hz, path.gain(times) * np.exp(1j * angle))


def _envelope(x: Samples) -> Reals:
    """The root mean square of x over each stretch of STRIDE samples. Shape: as x."""
    starts = np.arange(0, len(x), STRIDE)
    power = np.add.reduceat(x.real**2 + x.imag**2, starts) / np.minimum(len(x) - starts, STRIDE).astype(np.float32)
    return np.repeat(np.sqrt(power), STRIDE)[: len(x)]
