"""A simulated radio: its own clock, oscillator and flaws, and the paths by which it hears the others."""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np

from configs.arrays import Gains, Samples
from configs.seeds import derive
from nodes.channel.paths import Tap
from nodes.phy.image import with_image
from nodes.phy.resampler import STRIDE, add_shifted, make_bank, resample
from nodes.phy.rng import CounterRng
from nodes.phy.sample_buffer import SampleBuffer
from nodes.rf.impairments import Amplifier, add_in_proportion, echoed, image_of
from nodes.rf.oscillator import STEADY, Drift, PhaseNoise, Synthesiser

REACH = 12
# Samples that any signal takes to arrive, so that interpolation never needs one that is not sent yet.
PIPELINE = 32
# What has been sent can be heard for this long.
KEPT_SAMPLES = 70_000
SINC = make_bank(lambda t: np.sinc(t) * np.i0(7 * np.sqrt(np.maximum(1 - (t / REACH) ** 2, 0))) / np.i0(7), REACH)


@dataclass(kw_only=True)
class RfProfile:
    """The flaws of one radio. By default it has none."""

    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    tx_dc: complex = 0j
    rx_dc: complex = 0j
    bypass: complex = 0j  # The oscillator's tone that passes by the attenuator, at any transmit gain.
    phase_noise_hz: float = 0.0
    tx_jitter_deg: float = 0.0
    rx_jitter_deg: float = 0.0
    saturation: float = math.inf  # A power, ahead of the transmit gain.
    clock_drift: Drift = STEADY  # A share of the rate and of both oscillators.
    gain_drift_db: Drift = STEADY  # In each direction.
    warming: Drift = STEADY  # From 0 towards 1.
    tx_warmed: tuple[complex, complex] = (0j, 0j)  # What that adds to the image, and to the DC.
    rx_warmed: tuple[complex, complex] = (0j, 0j)
    bypass_warmed: complex = 0j
    leak_taps: int = 1
    phi: float = 0.0  # The share of its own leakage that it hears again as noise, in a band of `1 / sps`.
    width: float = 1.0  # Of the signal, in such bands. `phi` is against the part of it that lies in one.
    sps: int = 4
    centre: float = 0.2  # Of that band, in cycles a sample. The echoes together have unit gain there.


@dataclass(frozen=True)
class PropagationPath:
    source: "Transceiver"
    taps: tuple[Tap, ...]  # The earliest first.
    delay: float = 0.0  # In the source's samples, on top of each tap's own.


@dataclass
class Transceiver:
    """Time is in seconds of the air's own clock. Each step, every radio emits up to a time, and then hears up to it."""

    profile: RfProfile
    seed: str
    rate_hz: float
    tx_hz: float = 0.0
    rx_hz: float = 0.0
    paths: list[PropagationPath] = field(default_factory=list)
    noise_seed: str | None = None  # For what is fresh in every run, where `seed` must stay the same.
    antenna: str = ""  # Receivers that differ only in this have one oscillator, and noise of their own.

    def __post_init__(self) -> None:
        rng = np.random.default_rng(int(self.seed, 16))
        echoes = 0.3 ** np.arange(self.profile.leak_taps) * np.exp(2j * np.pi * rng.random(self.profile.leak_taps))
        in_band, in_all = (self._passed(echoes, width) for width in (1, self.profile.width))
        self._echoes, self._band_share = (echoes / np.sqrt(in_band)).astype(np.complex64), in_band / in_all
        fresh = self.noise_seed or self.seed
        self._phase = PhaseNoise(self.profile.phase_noise_hz, np.random.default_rng(int(derive(fresh, "phase"), 16)))
        self._noise = CounterRng(fresh, "noise" + self.antenna)
        self._draws = 0
        self._amplifier = Amplifier(self.profile.saturation)
        self._tx_mixer, self._rx_mixer = (Synthesiser(derive(fresh, side)) for side in ("tx", "rx"))
        self.retime(0.0, self.rate_hz)

    def level_echoes(self, centre: float, width: float) -> None:
        """Give the echoes of its own signal unit gain in another band than the profile's, in cycles a sample."""
        self._echoes /= np.float32(np.sqrt(_mean_gain(self._echoes, centre, width)))

    def retime(self, now: float, rate_hz: float) -> None:
        """Start the sample count afresh."""
        self.rate_hz, self._epoch, self._antenna = rate_hz, self._on_clock(now), SampleBuffer()
        self.count = 0

    def due(self, time: float) -> int:
        """Samples from the last step up to this time."""
        return max(math.floor((self._on_clock(time) - self._epoch) * self.rate_hz + 1e-3) - self.count, 0)

    def time_after(self, samples: float) -> float:
        """The time in seconds at which this many more samples will have passed."""
        time = on_clock = self._epoch + (self.count + samples) / self.rate_hz
        for _ in range(3):
            time = on_clock - self.profile.clock_drift.integral(time)
        return time

    def transmit(self, x: Samples, gain: float = 1.0) -> None:
        """Put the next samples on the antenna."""
        profile = self.profile
        self._antenna.forget(self.count - KEPT_SAMPLES)
        if gain:
            skewed = with_image(x, *self._mixer_errors(profile.tx_dc, profile.tx_warmed))
            mixed = self._tx_mixer.mix(skewed, profile.tx_jitter_deg, self.rate_hz)
            sent = self._amplifier.amplify(mixed, self._drifted(gain))
            if profile.bypass:
                sent = sent + np.complex64(self._drifted(1.0) * (profile.bypass + self._warmth * profile.bypass_warmed))
            self._antenna.add(self.count, sent)

    def receive(self, count: int, noise: float, gain: float = 1.0, back: int = 0) -> Samples:
        """The next samples, or those from `back` samples ago, with `noise` in each before the `gain`."""
        profile = self.profile
        y, start = self._gaussian(count, noise), self.time_after(-back)
        for path in self.paths:
            if path.source is self and profile.phi:
                self._add_leakage(y, path, start)
            else:
                self._add_arriving(y, path, start)
        y = self._rx_mixer.mix(y, profile.rx_jitter_deg, self.rate_hz)
        return with_image(y, *self._mixer_errors(profile.rx_dc, profile.rx_warmed), self._drifted(gain))

    def step(self, count: int) -> None:
        """Move on by the samples that were just sent and heard."""
        self.count += count

    def _passed(self, echoes: Gains, width: float) -> float:
        """The power that these echoes pass of a signal with unit density, this many bands wide."""
        return width * _mean_gain(echoes, self.profile.centre, width / self.profile.sps)

    def _on_clock(self, time: float) -> float:
        """What a clock with no error but this radio's drift would show."""
        return time + self.profile.clock_drift.integral(time)

    @property
    def _warmth(self) -> float:
        return self.profile.warming.at(self._epoch + self.count / self.rate_hz)

    def _mixer_errors(self, dc: complex, warmed: tuple[complex, complex]) -> tuple[complex, complex]:
        """The image and the DC of one direction, as they are now."""
        profile, share = self.profile, self._warmth
        return image_of(profile.iq_gain_db, profile.iq_phase_deg) + share * warmed[0], dc + share * warmed[1]

    def _drifted(self, gain: float) -> float:
        return float(gain * 10 ** (self.profile.gain_drift_db.at(self.time_after(0)) / 20))

    def _gaussian(self, count: int, power: float) -> Samples:
        self._draws += 1
        return np.asarray(self._noise.gaussian(np.array([self._draws]), count, power)[0])

    def _add_leakage(self, y: Samples, path: PropagationPath, start: float) -> None:
        """Its own signal, and with it the noise that stands for what cannot be cancelled."""
        profile, leakage = self.profile, np.zeros_like(y)
        if self._add_arriving(leakage, path, start):
            y += leakage
            add_in_proportion(y, self._gaussian(len(y), profile.phi * profile.sps * self._band_share), leakage, STRIDE)

    def _add_arriving(self, y: Samples, path: PropagationPath, start: float) -> bool:
        """Add to y what comes by this path from the time `start` on, and say whether anything does."""
        if not path.source._antenna.end:
            return False
        source, taps, count = path.source, path.taps, len(y)
        middle = start + count / 2 / self.rate_hz
        theirs, ours = (1 + radio.profile.clock_drift.at(middle) for radio in (source, self))
        rate_hz, offset = self.rate_hz * ours, self._offset_hz(source, start)
        step = source.rate_hz * theirs / rate_hz
        position = (source._on_clock(start) - source._epoch) * source.rate_hz - PIPELINE * max(step, 1) - path.delay
        first = math.floor(position - taps[-1].delay_seconds * source.rate_hz) - REACH - len(self._echoes)
        if abs(offset) > self.rate_hz / 2 or source._antenna.end <= first:
            return False
        x = source._antenna.window(first, math.ceil(position + count * step) + REACH + 1)
        times = start + np.arange(0, count, STRIDE) / rate_hz
        turn: complex | Gains = cmath.exp(2j * math.pi * (self._offset_cycles(source, start) % 1))
        if source is self:
            x = echoed(x, self._echoes)
        elif self.profile.phase_noise_hz:
            turn = turn * np.exp(1j * (source._phase.at(times) - self._phase.at(times)))
        chirp = (self._offset_hz(source, middle) - offset) / rate_hz / (count / 2)
        for gain, delay_seconds in taps:
            heard = _resampled(x, position - first - delay_seconds * source.rate_hz, step, count)
            add_shifted(y, heard, offset / rate_hz, gain(times) * turn, chirp)
        return True

    def _offset_hz(self, source: "Transceiver", time: float) -> float:
        """How far above this radio's oscillator the source's lies."""
        theirs, ours = source.profile.clock_drift, self.profile.clock_drift
        return source.tx_hz - self.rx_hz + source.tx_hz * theirs.at(time) - self.rx_hz * ours.at(time)

    def _offset_cycles(self, source: "Transceiver", time: float) -> float:
        """The integral of that offset."""
        theirs, ours = source.profile.clock_drift, self.profile.clock_drift
        return (
            (source.tx_hz - self.rx_hz) * time + source.tx_hz * theirs.integral(time) - self.rx_hz * ours.integral(time)
        )


def _mean_gain(echoes: Gains | Samples, centre: float, width: float) -> float:
    band = centre + np.linspace(-width / 2, width / 2, 64)
    return float(np.mean(np.abs(np.polyval(echoes[::-1], np.exp(-2j * np.pi * band))) ** 2))


def _resampled(x: Samples, start: float, step: float, count: int) -> Samples:
    """A radio hears itself on its own clock, which needs no interpolation."""
    if step == 1 and abs(start - round(start)) < 1e-4:
        return x[round(start) :][:count]
    return resample(x, SINC, start, step, count)
