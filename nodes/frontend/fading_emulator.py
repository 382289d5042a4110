"""Fading that a transmitter applies, for radios on cables or in a still room. Each slot goes out once in each pass."""

import numpy as np

from configs.arrays import Columns, Samples, Slots
from nodes.channel.gains import GainGenerator
from nodes.phy.rng import CounterRng
from nodes.specs.media import EmulationSpec, Scales
from nodes.transport.messages import TxBatch


class FadingEmulator:
    """The first `pilot_symbols` of a slot meet the gains of the pilot's time, and the rest those of the data's."""

    def __init__(self, spec: EmulationSpec, scales: Scales, pilot_symbols: int) -> None:
        self._spec, self._scales, self._split = spec, scales, pilot_symbols
        self._gains = GainGenerator(spec.channel, spec.channel.fading_seed)
        self._noise = CounterRng(spec.channel.noise_seed, "self-interference")

    def truth(self, slots: Slots) -> Columns:
        """The power gains that all the senders apply, for the scorer."""
        return self._gains.of(slots).truth()

    def passes(self, burst: TxBatch, layers: Samples) -> Samples:
        """Shape: (active slots, layers, symbols) to (active slots, passes, layers, symbols)."""
        gains, scale, split = self._gains.of(burst.slots), self._scales.transmit, self._split
        out = np.empty((len(layers), len(self._spec.passes), *layers.shape[1:]), np.complex64)
        for k, (pilot_link, data_link) in enumerate(self._spec.passes):
            data, link = layers[..., split:], self._spec.channel.links[data_link]
            if link.sender == link.ear:  # This pass also holds the self-interference that the radio itself lacks.
                data = data.copy()
                data[:, 0] += self._noise.gaussian(burst.slots, data.shape[-1], self._scales.extra_phi * burst.power)
            parts = [(out[:, k, :, split:], data, scale[data_link] * gains.data[data_link])]
            if pilot_link:
                parts.append((out[:, k, :, :split], layers[..., :split], scale[pilot_link] * gains.pilot[pilot_link]))
            for part, symbols, gain in parts:
                np.multiply(symbols, gain[burst.active].astype(np.complex64)[:, None, None], out=part)
        return out
