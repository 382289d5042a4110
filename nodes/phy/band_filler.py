"""The symbols of the fill, which hides a sender's symbol timing: see `pulse_shaping`."""

import numpy as np

from configs.arrays import Reals, Samples, Slots
from configs.keying import Secret
from nodes.phy.keystream import stream_of
from nodes.phy.slot_layout import SlotLayout


class BandFiller:
    """Bob's front end and his canceller draw the same fill from one `secret`."""

    def __init__(self, secret: Secret, layout: SlotLayout) -> None:
        self._noise, self._layout = stream_of(secret, "fill"), layout

    def for_symbols(self, symbols: Samples, slots: Slots, power: Reals) -> Samples:
        """Fresh noise of each slot's `power`, with its ramps. `symbols` are whole slots or bursts. Shape: theirs."""
        layout, fill = self._layout, np.zeros_like(symbols)
        self._noise.fill(fill, slots, power, layout.guard_start if symbols.shape[1] == layout.length else 0)
        layout.taper(fill[:, -layout.burst_length :])
        fill[symbols == 0] = 0
        return fill
