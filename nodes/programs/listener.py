"""The stand-in for each node while a calibration listens to the band, with every transmitter off."""

import numpy as np

from configs.arrays import Columns
from nodes.specs.programs import ListenerSpec
from nodes.transport.messages import RxBatch

SUB_BANDS = 16


class BandListener:
    def __init__(self, spec: ListenerSpec) -> None:
        self._role, self._band = spec.role, spec.band

    def listen(self, heard: RxBatch) -> tuple[Columns, None]:
        """The density of the power in each part of the band, as `ROLE_0` and on, and the `bins` that each averages."""
        y = heard.symbols
        frequencies = np.fft.fftfreq(y.shape[1])
        # The receiver's own DC is no transmitter.
        inside = np.flatnonzero((self._band[0] <= frequencies) & (frequencies <= self._band[1]) & (frequencies != 0))
        bins = inside[: len(inside) // SUB_BANDS * SUB_BANDS].reshape(SUB_BANDS, -1)
        density = np.mean(np.abs(np.fft.fft(y)[:, bins]) ** 2, axis=2, dtype=float) / y.shape[1]
        columns: Columns = {f"{self._role}_{k}": density[:, k] for k in range(SUB_BANDS)}
        return columns | {"bins": np.full(heard.count, bins.shape[1])}, None
