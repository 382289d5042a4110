"""Several receivers as the antennas of one array, which can tell the directions of Bob and a jammer from Alice's."""

import numpy as np

from configs.arrays import Columns, Samples
from configs.detectors import JOINT_COLUMNS
from configs.geometry import SlotFormat
from configs.schema import PublicSettings
from nodes.phy.directions import beyond_sources, powers_by_direction, tiled_powers_by_direction
from nodes.phy.slot_layout import SlotLayout
from nodes.phy.slot_queue import SlotQueue
from nodes.transport.messages import RxBatch


def joint_columns(y: Samples, sources: int) -> Columns:
    """For samples over the noise, with so many `sources` of noise to null. Shape: (slots, receivers, symbols)."""
    tiled, whole = tiled_powers_by_direction(y), powers_by_direction(y)
    found = beyond_sources(tiled, sources), beyond_sources(whole, sources), tiled[:, -1]
    return dict(zip(JOINT_COLUMNS, found, strict=True))


class Colluders:
    """Wardens who pool their samples. They know no more than each of them does."""

    def __init__(self, settings: PublicSettings, wardens: list[str]) -> None:
        self._layout, self._sources = SlotLayout(SlotFormat.of(settings)), settings.noise_sources
        self._scale = np.float32(settings.model.noise_w**-0.5)
        self.ears, self._heard = tuple(wardens), {name: SlotQueue() for name in wardens}

    def hear(self, ear: str, heard: RxBatch) -> None:
        """Keep a warden's next slots until their rows are whole."""
        step, layout = heard.samples_per_symbol, self._layout
        self._heard[ear].put({"data": heard.samples[..., step * layout.data_start : step * layout.data_stop : step]})

    def columns(self, rows: Columns) -> Columns:
        """Theirs, for the next rows."""
        y = np.concatenate([queue.take(len(rows["slot"]))["data"] for queue in self._heard.values()], axis=1)
        return joint_columns(self._scale * y, self._sources)
