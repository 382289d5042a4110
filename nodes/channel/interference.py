"""A recording that the air plays to every receiver, round and round, at a set mean power."""

import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from configs import scenario
from configs.arrays import Samples
from configs.errors import BadInput


class Interference:
    def __init__(self, spec: scenario.Interference) -> None:
        from nodes.recordings import open_recording  # Most runs have no need to load the readers.

        self._files = ExitStack()
        try:
            self.recording = self._files.enter_context(open_recording(Path(spec.path), spec.form))
        except BadInput as error:
            raise BadInput(f"air.interference: {error}".replace("--format", "air.interference_format =")) from None
        power = self.power = float(self.recording.block_powers(self.recording.samples)[0])
        if not 1e-60 < power < 1e60:
            raise BadInput(f"air.interference: the mean power of {spec.path} is {power:g}.")
        self._scale = np.float32(math.sqrt(spec.power / power))

    def stretch(self, start: int, count: int) -> Samples:
        """Shape: (count,)."""
        return self.recording.read(start, count) * self._scale

    def close(self) -> None:
        self._files.close()
