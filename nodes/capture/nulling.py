"""Several receivers as the antennas of one array, which can tell the directions of Bob and a jammer from Alice's."""

import numpy as np

from configs.arrays import Columns, Samples
from configs.detectors import IN_BEAM, NULLED, NULLED_WHOLE, STRONGEST
from configs.geometry import SlotFormat
from configs.schema import PublicSettings
from nodes.phy.beam import Beam
from nodes.phy.directions import beyond_sources, covariance, tiled_powers_by_direction
from nodes.phy.slot_layout import SlotLayout
from nodes.phy.slot_queue import SlotQueue
from nodes.transport.messages import RxBatch


class Array:
    """It takes slots in order. Receivers with `own_oscillators` take their phases from Bob's pilot."""

    def __init__(self, settings: PublicSettings, *, own_oscillators: bool, directions_last: bool) -> None:
        self._settings, self._layout = settings, SlotLayout(SlotFormat.of(settings))
        self._own_oscillators, self._directions_last = own_oscillators, directions_last
        self._beam: Beam | None = None

    def columns(self, slots: Samples) -> Columns:
        """For whole slots over the noise. Shape: (slots, receivers, symbols)."""
        y, sources = slots[..., self._layout.data_start : self._layout.data_stop], self._settings.noise_sources
        heard, tiled = covariance(y), tiled_powers_by_direction(y)
        found = {
            NULLED: beyond_sources(tiled, sources),
            NULLED_WHOLE: beyond_sources(np.asarray(np.linalg.eigvalsh(heard)), sources),
            STRONGEST: tiled[:, -1],
        }
        if not self._directions_last:
            return found
        if self._own_oscillators:
            turns = np.exp(-1j * np.angle(self._layout.estimate_channels(slots, 1)))
            heard = heard * turns * turns.conj().swapaxes(1, 2)
        self._beam = self._beam or Beam(self._settings, y.shape[1])
        return found | {IN_BEAM: self._beam.excess(heard)}


class Colluders:
    """Wardens who pool their samples. They know no more than each of them does."""

    def __init__(self, array: Array, noise: float, wardens: list[str]) -> None:
        self._array, self._scale = array, np.float32(noise**-0.5)
        self.ears, self._heard = tuple(wardens), {name: SlotQueue() for name in wardens}

    def hear(self, ear: str, heard: RxBatch) -> None:
        """Keep a warden's next slots until their rows are whole."""
        self._heard[ear].put({"symbols": heard.samples[..., :: heard.samples_per_symbol]})

    def columns(self, rows: Columns) -> Columns:
        """Theirs, for the next rows."""
        y = np.concatenate([queue.take(len(rows["slot"]))["symbols"] for queue in self._heard.values()], axis=1)
        return self._array.columns(self._scale * y)
