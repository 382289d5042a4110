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
from configs.geometry import frame_seconds, lead_of
from configs.schema import Settings

FOLDER = "raw"
# An allowance for the alignment before the first slot, and for the frames after the last.
EXTRA_SECONDS = 3


def check_raw_space(folder: Path, settings: Settings, slots: int) -> None:
    """Raises BadInput unless the folder's disk can hold the raw streams of this many slots."""
    radio, seconds = settings.radio, (slots + lead_of(settings)) * frame_seconds(settings) + EXTRA_SECONDS
    rates = dict.fromkeys(radio.roles, radio.sample_rate_hz)
    rates |= {"willie": radio.stream.sample_rate_hz} if radio.stream else {}
    needed = RUN_OVERHEAD + seconds * sum(rate * _sample_bytes(settings, role) for role, rate in rates.items())
    if needed > (free := shutil.disk_usage(folder).free):
        raise BadInput(
            f"The raw streams of {slots:,} slots take {needed / 1e6:,.0f} MB, and the disk of {folder} has "
            f"{free / 1e6:,.0f} MB free. Lower run.slots, or choose another --out."
        )


def _sample_bytes(settings: Settings, role: str) -> int:
    """A Pluto's 12 bits fit 16 exactly. Any other samples are floats."""
    return 4 if settings.has_radios and role in settings.radio.plutos else 8


class RawWriter:
    """Each stretch of a run, and each retuning, begins a new SigMF capture. `medium` says what the radios were."""

    def __init__(self, folder: Path, settings: Settings, medium: str) -> None:
        self._folder, self._settings, self._medium = folder / FOLDER, settings, medium
        self._centres: dict[str, float] = {}
        self._folder.mkdir(exist_ok=True)

    def add(self, role: str, samples: Samples, rate_hz: float, centre_hz: float, time: float) -> None:
        """`time` is when the last of these came, in Unix seconds. Shape: (samples,)."""
        path, size = self._folder / f"{role}.sigmf-data", _sample_bytes(self._settings, role)
        if self._centres.get(role) != centre_hz:
            path.touch()
            os.truncate(path, path.stat().st_size // size * size)  # A kill may have cut a sample.
            began = datetime.fromtimestamp(time - len(samples) / rate_hz, UTC).isoformat(timespec="milliseconds")
            capture = {"core:sample_start": path.stat().st_size // size, "core:frequency": centre_hz}
            self._add_capture(role, rate_hz, capture | {"core:datetime": began.replace("+00:00", "Z")})
            self._centres[role] = centre_hz
        rails = samples.view(np.float32)
        append_bytes(
            path, (rails if size == 8 else np.clip(np.rint(rails * 2**15), -(2**15), 2**15 - 1).astype("<i2")).data
        )

    def _add_capture(self, role: str, rate_hz: float, capture: dict[str, Any]) -> None:
        path, earlier = self._folder / f"{role}.sigmf-meta", []
        if capture["core:sample_start"]:
            try:
                earlier = list(json.loads(path.read_bytes())["captures"])
            except (ValueError, KeyError, TypeError):
                raise BadInput(f"{path} is damaged. Move it and its samples elsewhere, and resume again.") from None
        is_stream = role not in self._settings.radio.plutos
        whole = {
            "core:datatype": "ci16_le" if _sample_bytes(self._settings, role) == 4 else "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": rate_hz,
            "core:recorder": f"cipc {version('cipc')}",
            "core:hw": "a receiver behind GNU Radio" if is_stream else self._medium,
            "core:description": f"All that {role}'s radio received.",
            "core:extensions": [{"name": "cipc", "version": f"{FORMAT}.0.0", "optional": True}],
            "cipc:format": FORMAT,
        }
        write_text(path, json.dumps({"global": whole, "captures": [*earlier, capture], "annotations": []}, indent=2))
