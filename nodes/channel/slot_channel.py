"""The ideal air: fading, self-interference and noise, applied to whole slots."""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np

from configs.arrays import Columns, Gains, Reals, Samples, Slots
from configs.laws.floor import least_of_noise, uncertain_noise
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
        self._an_antennas = spec.nodes[self.leader].an_antennas
        # From each of the leader's further antennas, to a node's first antenna, its second and so on.
        self._from_further = cache(lambda j, k: GainGenerator(channel, derive(channel.fading_seed, f"from {j} to {k}")))
        self._interference = Interference(spec.interference) if spec.interference else None

    def pilots_at(self, ear: str, led: TxBatch, gains: LinkGains) -> Samples:
        """For a node that answers them, and hears nothing else. Shape: (slots, pilot)."""
        pilots = np.ascontiguousarray(led.samples[:, : len(self.layout.pilot)])
        y = self._noise(ear).gaussian(led.slots, pilots.shape[1], self._nodes[ear].noise or 0.0)
        add_scaled(y, pilots, gains.pilot[self._link[self.leader, ear]])
        if led.further is not None:
            y += self._further_at(ear, 0, led, led.further[..., : y.shape[1]])
        return self._disturbed(y, led)

    def truth(self, slots: Slots, gains: LinkGains) -> Columns:
        """The power gains and the noise, for the scorer. A gain from several antennas is the mean over them."""
        columns = gains.truth()
        for name, node in self._nodes.items():
            if node.noise_uncertainty_db:
                columns[f"{node.prefix}noise_w"] = self._noise_of(name, slots)
            if node.turn == "listens" and self._an_antennas > 1:
                column = f"g_{self._link[self.leader, name]}"
                further = np.sum(np.abs(self._further_gains(name, 0, slots)) ** 2, axis=1)
                columns[column] = (columns[column] + further) / self._an_antennas
        return columns

    def slots_at(self, ear: str, led: TxBatch, bursts: Mapping[str, TxBatch], gains: LinkGains) -> Samples:
        """Whole slots at each of a node's antennas. Shape: (slots, antennas, samples)."""
        node = self._nodes[ear]
        each = [gains, *(generator.of(led.slots) for generator in self._further[: node.antennas - 1])]
        heard = [self._at_antenna(ear, k, led, bursts, own) for k, own in enumerate(each)]
        if node.samples_per_symbol > 1:
            heard = [self._oversampled(ear, k, heard[k], led, own) for k, own in enumerate(each)]
        return np.stack(heard, axis=1) if node.antennas > 1 else heard[0][:, None]

    def _further_gains(self, ear: str, k: int, slots: Slots) -> Gains:
        """From the leader's further antennas to one of a node's. Shape: (slots, antennas)."""
        each = (self._from_further(j, k).of(slots) for j in range(1, self._an_antennas))
        return np.stack([gains.pilot[self._link[self.leader, ear]] for gains in each], axis=1)

    def _further_at(self, ear: str, k: int, led: TxBatch, further: Samples) -> Samples:
        return np.asarray((self._further_gains(ear, k, led.slots).astype(np.complex64)[:, None] @ further)[:, 0])

    def _noise_of(self, ear: str, slots: Slots) -> Reals:
        """The power of a node's noise with each slot's data, at all its antennas."""
        node, u = self._nodes[ear], self._noise(f"{ear} noise power").uniform(slots)[:, 0]
        return uncertain_noise(u, node.noise or 0.0, node.noise_uncertainty_db)

    def _at_antenna(self, ear: str, k: int, led: TxBatch, bursts: Mapping[str, TxBatch], gains: LinkGains) -> Samples:
        """Eq. (3) for the leader, with the linear leakage that he must cancel for himself, and eq. (8) for others."""
        node, link, start = self._nodes[ear], self._link[self.leader, ear], self.layout.burst_start
        h, is_own = gains.data[link], ear == self.leader
        noise = least_of_noise(node.noise or 0.0, node.noise_uncertainty_db)
        # Noise and the part of the leakage that cannot be cancelled are both Gaussian: one draw serves for their sum.
        residual = noise + (node.phi or 0.0) * led.power * np.abs(h) ** 2
        stream = self._noise(ear if is_own and not k else f"{ear} {k}")
        y = stream.around(led.samples, h, led.slots, residual, start if is_own else 0, noise)
        if self.gains.ages and not is_own:
            add_scaled(y, np.ascontiguousarray(led.samples[:, : self.layout.guard_start]), gains.pilot[link] - h)
        if led.further is not None:
            y += self._further_at(ear, k, led, led.further)
        if node.noise_uncertainty_db:  # Only with the data, or he would measure it in the quiet symbols.
            more = self._noise_of(ear, led.slots) - noise
            y[:, self.layout.data_start : self.layout.data_stop] += self._noise(f"{ear} {k} uncertain").gaussian(
                led.slots, self.layout.n, more
            )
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
