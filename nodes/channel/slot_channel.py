"""The ideal air: fading, self-interference and noise, applied to whole slots."""

import numpy as np

from configs.arrays import Samples
from configs.geometry import SlotFormat
from configs.schema import RxFormat
from configs.seeds import derive
from nodes.channel.gains import GainGenerator, LinkGains
from nodes.channel.interference import Interference
from nodes.phy.kernels import add_scaled
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.transport.messages import TxBatch
from nodes.transport.specs import ChannelSpec

STREAMS = ("alice", "bob", "willie 0", "willie 1", "innovation 0", "innovation 1")


class SlotChannel:
    """Each method gives what one node hears. Shapes: (slots, samples)."""

    def __init__(self, channel: ChannelSpec, slot: SlotFormat, willie: RxFormat, unshaped_an: bool) -> None:
        self.layout, self.gains, self._model = (
            SlotLayout(slot),
            GainGenerator(channel, channel.fading_seed),
            channel.point,
        )
        self._noise = {name: CounterRng(channel.noise_seed, name) for name in STREAMS}
        self._further = [GainGenerator(channel, derive(channel.fading_seed, "second antenna"))]
        self._interference = Interference(channel.air) if channel.air.interference else None
        self._ages = channel.air.fading == "doppler"
        self._rx_format, self._unshaped = willie, unshaped_an

    def at_alice(self, bob: TxBatch, links: LinkGains) -> Samples:
        """Bob's pilots, which are all that she listens to."""
        pilots = np.ascontiguousarray(bob.samples[:, : len(self.layout.pilot)])
        y = self._noise["alice"].gaussian(bob.slots, pilots.shape[1], self._model.noise_a)
        add_scaled(y, pilots, links.pilot_ba)
        return self._disturbed(y, bob)

    def at_bob(self, alice: TxBatch, bob: TxBatch, links: LinkGains) -> Samples:
        """Eq. (3), and the linear leakage that Bob must cancel for himself."""
        model, start = self._model, self.layout.burst_start
        # Noise and the part of the leakage that cannot be cancelled are both Gaussian: one draw serves for their sum.
        residual = model.noise_b + model.phi * bob.power * np.abs(links.bb) ** 2
        y = self._noise["bob"].around(bob.samples, links.bb, bob.slots, residual, start, model.noise_b)
        add_scaled(y, alice.samples, links.ab[alice.active], np.flatnonzero(alice.active), start)
        return self._disturbed(y, bob)

    def at_willie(self, alice: TxBatch, bob: TxBatch, links: LinkGains) -> Samples:
        """Whole slots at each of his antennas. Shape: (slots, antennas, samples)."""
        antennas, oversampling = self._rx_format
        each = [links, *(channel.links(bob.slots) for channel in self._further[: antennas - 1])]
        heard = [self._at_antenna(k, alice, bob, own) for k, own in enumerate(each)]
        if oversampling > 1:
            heard = [self._oversampled(k, heard[k], bob, own) for k, own in enumerate(each)]
        return np.stack(heard, axis=1) if antennas > 1 else heard[0][:, None]

    def _oversampled(self, antenna: int, y: Samples, bob: TxBatch, links: LinkGains) -> Samples:
        from nodes.phy.oversampling import oversample

        start, noise, stream = self.layout.burst_start, self._model.noise_w, self._noise[f"innovation {antenna}"]
        innovation = stream.gaussian(bob.slots, self.layout.length, noise)
        if self._unshaped:
            stream.fill(innovation, bob.slots, noise + bob.power * np.abs(links.bw) ** 2, start)
        return oversample(y, innovation)

    def _at_antenna(self, antenna: int, alice: TxBatch, bob: TxBatch, links: LinkGains) -> Samples:
        """Eq. (8)."""
        noise = self._model.noise_w
        y = self._noise[f"willie {antenna}"].around(
            bob.samples, links.bw, bob.slots, np.full(bob.count, noise), 0, noise
        )
        if self._ages:
            add_scaled(y, np.ascontiguousarray(bob.samples[:, : self.layout.guard_start]), links.pilot_bw - links.bw)
        add_scaled(y, alice.samples, links.aw[alice.active], np.flatnonzero(alice.active), self.layout.burst_start)
        return self._disturbed(y, bob)

    def _disturbed(self, y: Samples, bob: TxBatch) -> Samples:
        """The recording plays one sample a symbol, so its place is a function of the slot number."""
        if self._interference:
            length = self.layout.length
            y += self._interference.stretch(bob.first * length, bob.count * length).reshape(-1, length)[:, : y.shape[1]]
        return y
