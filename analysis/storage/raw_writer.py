"""All that each radio received, as SigMF in a run's `raw/`, for others to score."""

import json
import os
import shutil
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from analysis.storage.files import append_bytes, write_text
from analysis.storage.sigmf_writer import FORMAT, RUN_OVERHEAD
from configs.arrays import Samples
from configs.errors import BadInput
from configs.radios.config import RadioConfig
from configs.scenario import Scenario

FOLDER = "raw"
# An allowance for the alignment before the first slot, and for the frames after the last.
EXTRA_SECONDS = 3


def check_raw_space(folder: Path, scenario: Scenario, slots: int) -> None:
    """Raises BadInput unless the folder's disk can hold the raw streams of this many slots."""
    seconds = (slots + scenario.lead) * scenario.frame_seconds + EXTRA_SECONDS
    each = ((radio.stream or radio).sample_rate_hz * _sample_bytes(radio) for radio in scenario.radios.values())
    needed = RUN_OVERHEAD + seconds * sum(each)
    if needed > (free := shutil.disk_usage(folder).free):
        raise BadInput(
            f"The raw streams of {slots:,} slots take {needed / 1e6:,.0f} MB, and the disk of {folder} has "
            f"{free / 1e6:,.0f} MB free. Lower run.slots, or choose another --out."
        )


def _sample_bytes(radio: RadioConfig) -> int:
    """A converter's codes fit 16 bits exactly. Any other samples are floats."""
    return 4 if 0 < radio.limits.converter_bits <= 16 else 8


class RawWriter:
    """Each stretch of a run, and each retuning, begins a new SigMF capture."""

    def __init__(self, folder: Path, scenario: Scenario) -> None:
        self._folder, self._scenario = folder / FOLDER, scenario
        self._centres: dict[str, float] = {}
        self._folder.mkdir(exist_ok=True)

    def add(self, name: str, samples: Samples, rate_hz: float, centre_hz: float, time: float) -> None:
        """`time` is when the last of these came, in Unix seconds. Shape: (samples,)."""
        path, size = self._folder / f"{name}.sigmf-data", _sample_bytes(self._scenario.radios[name])
        if self._centres.get(name) != centre_hz:
            path.touch()
            os.truncate(path, path.stat().st_size // size * size)  # A kill may have cut a sample.
            began = datetime.fromtimestamp(time - len(samples) / rate_hz, UTC).isoformat(timespec="milliseconds")
            capture = {"core:sample_start": path.stat().st_size // size, "core:frequency": centre_hz}
            self._add_capture(name, rate_hz, capture | {"core:datetime": began.replace("+00:00", "Z")})
            self._centres[name] = centre_hz
        rails = samples.view(np.float32)
        append_bytes(
            path, (rails if size == 8 else np.clip(np.rint(rails * 2**15), -(2**15), 2**15 - 1).astype("<i2")).data
        )

    def _add_capture(self, name: str, rate_hz: float, capture: dict[str, Any]) -> None:
        path, earlier = self._folder / f"{name}.sigmf-meta", []
        if capture["core:sample_start"]:
            try:
                earlier = list(json.loads(path.read_bytes())["captures"])
            except (ValueError, KeyError, TypeError):
                raise BadInput(f"{path} is damaged. Move it and its samples elsewhere, and resume again.") from None
        is_stream = self._scenario.radios[name].stream is not None
        whole = {
            "core:datatype": "ci16_le" if _sample_bytes(self._scenario.radios[name]) == 4 else "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": rate_hz,
            "core:recorder": f"cipc {version('cipc')}",
            "core:hw": "a receiver behind GNU Radio" if is_stream else self._scenario.description,
            "core:description": f"All that {name}'s radio received.",
            "core:extensions": [{"name": "cipc", "version": f"{FORMAT}.0.0", "optional": True}],
            "cipc:format": FORMAT,
        }
        write_text(path, json.dumps({"global": whole, "captures": [*earlier, capture], "annotations": []}, indent=2))
