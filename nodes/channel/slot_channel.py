"""The ideal air: fading, self-interference and noise, applied to whole slots."""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np

from configs.arrays import Samples
from configs.seeds import derive
from nodes.channel.gains import GainGenerator, LinkGains
from nodes.channel.interference import Interference
from nodes.phy.kernels import add_scaled
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.specs.media import SlotsSpec
from nodes.transport.messages import TxBatch


class SlotChannel:
    """What each node hears of the slots that the leader has sent, `led`, and of the others' bursts."""

    def __init__(self, spec: SlotsSpec) -> None:
        channel, self._nodes, self._unshaped = spec.channel, spec.nodes, spec.unshaped_an
        self.layout, self.gains = SlotLayout(spec.slot), GainGenerator(channel, channel.fading_seed)
        self.leader = next(name for name, node in spec.nodes.items() if node.turn == "leads")
        self._link = {(link.sender, link.ear): name for name, link in channel.links.items()}
        self._noise = cache(partial(CounterRng, channel.noise_seed))
        self._further = [
            GainGenerator(channel, derive(channel.fading_seed, "second antenna" if k == 1 else f"antenna {k}"))
            for k in range(1, max(node.antennas for node in spec.nodes.values()))
        ]
        self._interference = Interference(spec.interference) if spec.interference else None

    def pilots_at(self, ear: str, led: TxBatch, gains: LinkGains) -> Samples:
        """For a node that answers them, and hears nothing else. Shape: (slots, pilot)."""
        pilots = np.ascontiguousarray(led.samples[:, : len(self.layout.pilot)])
        y = self._noise(ear).gaussian(led.slots, pilots.shape[1], self._nodes[ear].noise or 0.0)
        add_scaled(y, pilots, gains.pilot[self._link[self.leader, ear]])
        return self._disturbed(y, led)

    def slots_at(self, ear: str, led: TxBatch, bursts: Mapping[str, TxBatch], gains: LinkGains) -> Samples:
        """Whole slots at each of a node's antennas. Shape: (slots, antennas, samples)."""
        node = self._nodes[ear]
        each = [gains, *(generator.of(led.slots) for generator in self._further[: node.antennas - 1])]
        heard = [self._at_antenna(ear, k, led, bursts, own) for k, own in enumerate(each)]
        if node.samples_per_symbol > 1:
            heard = [self._oversampled(ear, k, heard[k], led, own) for k, own in enumerate(each)]
        return np.stack(heard, axis=1) if node.antennas > 1 else heard[0][:, None]

    def _at_antenna(self, ear: str, k: int, led: TxBatch, bursts: Mapping[str, TxBatch], gains: LinkGains) -> Samples:
        """Eq. (3) for the leader, with the linear leakage that he must cancel for himself, and eq. (8) for others."""
        node, link, start = self._nodes[ear], self._link[self.leader, ear], self.layout.burst_start
        h, noise, is_own = gains.data[link], node.noise or 0.0, ear == self.leader
        # Noise and the part of the leakage that cannot be cancelled are both Gaussian: one draw serves for their sum.
        residual = noise + (node.phi or 0.0) * led.power * np.abs(h) ** 2
        stream = self._noise(ear if is_own and not k else f"{ear} {k}")
        y = stream.around(led.samples, h, led.slots, residual, start if is_own else 0, noise)
        if self.gains.ages and not is_own:
            add_scaled(y, np.ascontiguousarray(led.samples[:, : self.layout.guard_start]), gains.pilot[link] - h)
        for sender, burst in bursts.items():
            theirs = gains.data[self._link[sender, ear]]
            add_scaled(y, burst.samples, theirs[burst.active], np.flatnonzero(burst.active), start)
        return self._disturbed(y, led)

    def _oversampled(self, ear: str, k: int, y: Samples, led: TxBatch, gains: LinkGains) -> Samples:
        from nodes.phy.oversampling import oversample

        noise, stream = self._nodes[ear].noise or 0.0, self._noise(f"{self._nodes[ear].prefix}innovation {k}")
        innovation = stream.gaussian(led.slots, self.layout.length, noise)
        if self._unshaped:
            an = led.power * np.abs(gains.data[self._link[self.leader, ear]]) ** 2
            stream.fill(innovation, led.slots, noise + an, self.layout.burst_start)
        return oversample(y, innovation)

    def _disturbed(self, y: Samples, led: TxBatch) -> Samples:
        """The recording plays one sample a symbol, so its place is a function of the slot number."""
        if self._interference:
            length = self.layout.length
            y += self._interference.stretch(led.first * length, led.count * length).reshape(-1, length)[:, : y.shape[1]]
        return y
