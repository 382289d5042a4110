"""The gains of every link, slot by slot."""

from dataclasses import dataclass

import numpy as np

from configs.schema import Settings
from nodes.arrays import Columns, Gains, Slots
from nodes.phy.noise import Stream


@dataclass(frozen=True)
class Links:
    """What each slot's data meets, and what its pilot meets on the way to Alice and Willie. Shapes: (slots,)."""

    ab: Gains
    aw: Gains
    bw: Gains
    bb: Gains
    pilot_ba: Gains
    pilot_bw: Gains

    def truth(self) -> Columns:
        return {f"g_{link}": np.abs(getattr(self, link)) ** 2 for link in ("ab", "aw", "bw", "bb")}


class Channel:
    def __init__(self, settings: Settings, seed: str) -> None:
        self._air, self._model, self._stream = settings.air, settings.model, Stream(seed, "gains")

    def links(self, slots: Slots) -> Links:
        model, rho = self._model, self._air.reciprocity
        means = np.array([model.lambda_ab, model.lambda_aw, model.lambda_bw, model.lambda_bb, model.lambda_ab])
        ab, aw, bw, bb, other = (self._stream.gains(slots, 5) * np.sqrt(means)).T
        if self._air.g_bw is not None:
            bw = np.sqrt(self._air.g_bw) * bw / np.abs(bw)
        return Links(ab, aw, bw, bb, pilot_ba=rho * ab + np.sqrt(1 - rho**2) * other, pilot_bw=bw)
