"""Simulated radios joined by their paths, for the loopback and the virtual bench alike."""

import numpy as np

from configs.arrays import Columns, Reals
from configs.seeds import derive
from nodes.channel.bursts import BurstNoise, BurstTimes
from nodes.channel.interference import Interference
from nodes.channel.paths import Channel
from nodes.rf.radio_rf import RadioRf
from nodes.rf.transceiver import PropagationPath
from nodes.specs.media import AirSpec

# A run starts at a random moment within this many seconds, so that no two meet the same fades.
HISTORY_SECONDS = 1e6


class Air:
    """A run that goes on from a later `first_slot` meets other fades, and other noise."""

    def __init__(self, spec: AirSpec, first_slot: int) -> None:
        self._spec, simulation = spec, spec.simulation
        self.firmware = simulation.bench.firmware
        interference = Interference(spec.interference) if spec.interference else None

        def radio_of(name: str, antenna: str = "") -> RadioRf:
            return RadioRf(
                name, simulation, spec.sample_rate_hz, derive(spec.noise_seed, f"{name} {first_slot}"), antenna
            )

        self.radios = {name: radio_of(name) for name in simulation.radios}
        self._ends = self.radios | {antenna: radio_of(name, antenna) for antenna, name in simulation.antennas.items()}
        seed = derive(simulation.bench.seed, "room") if simulation.is_calibrated else spec.fading_seed
        moment = HISTORY_SECONDS * int(derive(spec.fading_seed, str(first_slot))[:12], 16) / 16**12
        centre_hz = simulation.band.centre * spec.sample_rate_hz
        self.channel = Channel(spec.paths, seed, moment, spec.trace, moment if first_slot else 0.0, centre_hz)
        times = BurstTimes(spec.bursts, derive(spec.noise_seed, f"bursts {first_slot}")) if spec.bursts else None
        for name, own in self._ends.items():
            own.interference = interference
            if times:
                noise_seed = derive(spec.noise_seed, f"{name} {first_slot}")
                own.bursts = BurstNoise(
                    times, simulation.radios[simulation.antennas.get(name, name)].noise_per_hz, noise_seed
                )
        for path in spec.paths:
            for sender, ear in dict.fromkeys((path.ends, path.ends[::-1])):
                taps = tuple(self.channel.taps(sender, ear))
                self._ends[ear].radio.paths.append(PropagationPath(self._ends[sender].radio, taps, path.delay_samples))

    def further_antennas(self, name: str) -> list[RadioRf]:
        """The receivers that share one radio's clock and oscillator."""
        return [self._ends[antenna] for antenna, own in self._spec.simulation.antennas.items() if own == name]

    def true_gains(self, times: Reals) -> Columns:
        """Each link's, from one converter's full scale to the other's, for the scorer. Shapes: as `times`."""
        band, rate_hz, gains = self._spec.simulation.band, self._spec.sample_rate_hz, {}
        for link, (sender, ear) in self._spec.links.items():
            between = self.channel.power_gain(
                sender, ear, times, band.centre * rate_hz, rate_hz / band.samples_per_symbol
            )
            gains[link] = self._power_gain(sender, "tx", times) * between * self._power_gain(ear, "rx", times)
        return gains

    def _power_gain(self, name: str, side: str, times: Reals) -> Reals:
        own = self.radios[name]
        drift_db = np.array([own.radio.profile.gain_drift_db.at(time) for time in times.tolist()])
        return np.asarray(own.gain(side) ** 2 * 10 ** (drift_db / 10))
