"""Bob's channel tilts his AN across the band, by its delay spread, and along the slot, as it fades.

His beacons show both tilts. Alice comes by another channel, so her power dilutes them.
"""

import numpy as np

from configs.arrays import Reals
from configs.geometry import FILLED_WIDTH
from nodes.detectors.running_fit import RunningFit
from nodes.detectors.view import View

# In symbol rates from the centre. The filled signal is flat that far.
FLAT = 0.62
# The gain's next change is foretold from so many before it.
CHANGES = 3


class Warden:
    def __init__(self) -> None:
        self._across, self._along = RunningFit(2, ridge=1.0), RunningFit(CHANGES + 1, ridge=1.0)
        self._gains = np.zeros(CHANGES)

    def score(self, view: View) -> dict[str, Reals]:
        """Two clues. Shapes: (slots,)."""
        band, n = view.raw_band, view.layout.n
        flat = np.abs(band.bins.offsets) < FLAT
        offsets = np.where(flat, band.bins.offsets, 0)
        across = band.density @ offsets.astype(np.float32) / band.mean_density(flat) / (offsets @ offsets)
        z, size = _clue(self._across, view, 2 * band.channel.slope.real[:, None], across, float(offsets @ offsets))
        clues = {"across z": z, "across size": size}

        times, power = np.linspace(-0.5, 0.5, len(band.blocks.places)), band.blocks.power
        along = power @ times / power.mean(axis=1) / (times @ times)
        gains = np.append(self._gains, np.abs(band.channel.gain) ** 2)
        changes = np.lib.stride_tricks.sliding_window_view(np.diff(gains), CHANGES) / gains[CHANGES:, None]
        self._gains = gains[-CHANGES:]
        z, size = _clue(self._along, view, np.clip(changes, -1, 1), along, FILLED_WIDTH * n / 12)
        return clues | {"along z": z, "along size": size}


def _clue(fit: RunningFit, view: View, signs: Reals, tilt: Reals, precision: float) -> tuple[Reals, Reals]:
    """`signs` (slots, any) foretell Bob's tilt. A constant one is the receiver's own, and Alice has it too."""
    signs = signs * np.maximum(1 - view.settings.model.noise_w / view.t, 0)[:, None]
    terms = np.column_stack([signs * view.bobs_share[:, None], np.ones(len(tilt))])
    known = fit.of_slots(terms, tilt, np.full(len(tilt), precision))
    bobs = np.sum(known[:, :-1] * signs, axis=1)
    return (bobs + known[:, -1] - tilt) * np.sign(bobs) * np.sqrt(precision), np.abs(bobs) * np.sqrt(precision)
