"""The ideal air: fading, self-interference and noise, applied to whole slots."""

import numpy as np

from configs.schema import Settings
from nodes.arrays import Samples
from nodes.channel import Channel, Links
from nodes.phy.kernels import add_scaled
from nodes.phy.layout import Layout
from nodes.phy.noise import Stream
from nodes.wire import Burst


class Air:
    """Each method gives what one node hears. Shapes: (slots, samples)."""

    def __init__(self, settings: Settings, seeds: dict[str, str]) -> None:
        self.layout, self.channel, self._model = Layout(settings), Channel(settings, seeds["fading"]), settings.model
        self._noise = {role: Stream(seeds["air"], role) for role in ("alice", "bob", "willie")}

    def at_alice(self, bob: Burst, links: Links) -> Samples:
        """Bob's pilots, which are all that she listens to."""
        pilots = self._pilots(bob)
        y = self._noise["alice"].gaussian(bob.slots, pilots.shape[1], self._model.noise_a)
        add_scaled(y, pilots, links.pilot_ba)
        return y

    def at_bob(self, alice: Burst, bob: Burst, links: Links) -> Samples:
        """Eq. (3), and the linear leakage that Bob must cancel for himself."""
        model, start, slots = self._model, self.layout.burst_start, bob.slots
        y = np.empty_like(bob.samples)
        self._noise["bob"].fill(y, slots, model.noise_b, 0, start)
        # Noise and the part of the leakage that cannot be cancelled are both Gaussian: one draw serves for their sum.
        self._noise["bob"].fill(y, slots, model.noise_b + model.phi * bob.power * np.abs(links.bb) ** 2, start)
        add_scaled(y, bob.samples, links.bb)
        add_scaled(y, alice.samples, links.ab[alice.active], np.flatnonzero(alice.active), start)
        return y

    def at_willie(self, alice: Burst, bob: Burst, links: Links) -> Samples:
        """Eq. (8)."""
        y = self._noise["willie"].gaussian(bob.slots, self.layout.length, self._model.noise_w)
        add_scaled(y, bob.samples, links.bw)
        add_scaled(y, self._pilots(bob), links.pilot_bw - links.bw)
        add_scaled(y, alice.samples, links.aw[alice.active], np.flatnonzero(alice.active), self.layout.burst_start)
        return y

    def _pilots(self, bob: Burst) -> Samples:
        return np.ascontiguousarray(bob.samples[:, : len(self.layout.pilot)])
