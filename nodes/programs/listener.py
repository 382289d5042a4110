"""The stand-in for each node while a calibration listens: to the band, or to its own radio's tone."""

import numpy as np

from configs.arrays import Columns
from nodes.specs.programs import ListenerSpec
from nodes.transport.messages import RxBatch

SUB_BANDS = MOMENTS = 16


class BandListener:
    def __init__(self, spec: ListenerSpec) -> None:
        self._role, self._band, self._tone = spec.role, spec.band, spec.tone

    def listen(self, heard: RxBatch) -> tuple[Columns, None]:
        """The density of the power in each part of the band, as `ROLE_0` and on, and the `bins` that each averages.

        `ROLE_at_0` and on have that of the whole band, moment by moment.
        With a tone, `tone_ROLE` is the power in its bin.
        """
        y = heard.symbols
        frequencies = np.fft.fftfreq(y.shape[1])
        # The receiver's own DC is no transmitter.
        inside = np.flatnonzero((self._band[0] <= frequencies) & (frequencies <= self._band[1]) & (frequencies != 0))
        inside = inside[np.argsort(frequencies[inside])]
        bins = inside[: len(inside) // SUB_BANDS * SUB_BANDS].reshape(SUB_BANDS, -1)
        spectrum = np.fft.fft(y)[:, bins] / np.sqrt(y.shape[1])
        density = np.mean(np.abs(spectrum) ** 2, axis=2, dtype=float)
        in_band = np.fft.ifft(spectrum.reshape(len(y), -1), norm="ortho").reshape(len(y), MOMENTS, -1)
        moments = np.mean(np.abs(in_band) ** 2, axis=2, dtype=float)
        columns: Columns = {f"{self._role}_{k}": density[:, k] for k in range(SUB_BANDS)}
        columns |= {f"{self._role}_at_{k}": moments[:, k] for k in range(MOMENTS)}
        if self._tone is not None:
            tone = np.exp(2j * np.pi * self._tone * np.arange(y.shape[1]))
            columns[f"tone_{self._role}"] = np.abs(np.vecdot(tone, y) / y.shape[1]) ** 2
        return columns | {"bins": np.full(heard.count, bins.shape[1])}, None
