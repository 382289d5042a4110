"""Fading that the transmitters apply, for radios on cables or in a still room.

Each slot goes out twice: pass 0 with the gains to Bob and Alice, and pass 1 with those to Willie.
"""

import numpy as np

from configs.arrays import Columns, Samples, Slots
from nodes.channel.gains import GainGenerator
from nodes.phy.rng import CounterRng
from nodes.transport.messages import TxBatch
from nodes.transport.specs import ChannelSpec, Scales


class FadingEmulator:
    """`pilot_symbols` of Bob's slot meet the gains of the pilot's time, and the rest those of the data's."""

    def __init__(self, channel: ChannelSpec, scales: Scales, pilot_symbols: int) -> None:
        self._gains, self._scales, self._split = GainGenerator(channel, channel.fading_seed), scales, pilot_symbols
        self._noise = CounterRng(channel.noise_seed, "self-interference")

    def truth(self, slots: Slots) -> Columns:
        """The power gains that it applies, for the scorer."""
        return self._gains.links(slots).truth()

    def alice_passes(self, burst: TxBatch, layers: Samples) -> Samples:
        """Shape: (active slots, layers, symbols) to (active slots, 2, layers, symbols)."""
        links, scale = self._gains.links(burst.slots), self._scales.transmit
        gains = np.transpose([scale["ab"] * links.ab, scale["aw"] * links.aw]).astype(np.complex64)
        return np.asarray(gains[burst.active, :, None, None] * layers[:, None])

    def bob_passes(self, burst: TxBatch, layers: Samples) -> Samples:
        """As Alice's. The first pass also holds the self-interference that the radio itself lacks."""
        links, scale, split = self._gains.links(burst.slots), self._scales.transmit, self._split
        pilot, an = layers[..., :split], layers[..., split:]
        leakage = an.copy()
        leakage[:, 0] += self._noise.gaussian(burst.slots, an.shape[-1], self._scales.extra_phi * burst.power)
        out = np.empty((burst.count, 2, *layers.shape[1:]), np.complex64)
        for part, symbols, gain in (
            (out[:, 0, :, :split], pilot, scale["ba"] * links.pilot_ba),
            (out[:, 0, :, split:], leakage, scale["bb"] * links.bb),
            (out[:, 1, :, :split], pilot, scale["bw"] * links.pilot_bw),
            (out[:, 1, :, split:], an, scale["bw"] * links.bw),
        ):
            np.multiply(symbols, gain.astype(np.complex64)[:, None, None], out=part)
        return out
