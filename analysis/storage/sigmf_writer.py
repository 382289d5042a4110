"""What each node heard, as SigMF in a run's `iq/`: whole slots end to end, in the model's units."""

import json
import math
import os
import shutil
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.storage.files import StreamedList, append_bytes, atomic_text
from analysis.storage.run_reader import read_parts
from configs.errors import BadInput
from configs.schema import Settings
from configs.wardens import rx_format, rx_shape

FORMAT = 1
# A generous allowance for a slot's row and annotations, and for the rest of the run folder.
SLOT_OVERHEAD, RUN_OVERHEAD = 1000, 8_000_000


def data_path(folder: Path, role: str) -> Path:
    return folder / "iq" / f"{role}.sigmf-data"


def slot_bytes(settings: Settings, role: str) -> int:
    """The size of one slot in a role's recording."""
    return 8 * math.prod(rx_shape(settings, role))


def check_whole(folder: Path, settings: Settings, slots: int) -> None:
    """Raises BadInput unless each of the recordings holds this many slots."""
    for role in settings.radio.roles:
        path = data_path(folder, role)
        if (held := path.stat().st_size // slot_bytes(settings, role) if path.exists() else 0) < slots:
            raise BadInput(f"{path} is missing or cut short: it holds {held:,} of the run's {slots:,} slots.")


def check_space(folder: Path, settings: Settings, slots: int) -> None:
    """Raises BadInput unless the folder's disk can hold a recording of this many slots."""
    each = sum(slot_bytes(settings, role) for role in settings.radio.roles) + SLOT_OVERHEAD
    if (needed := slots * each + RUN_OVERHEAD) > (free := shutil.disk_usage(folder).free):
        raise BadInput(
            f"Recording {slots:,} slots takes {needed / 1e6:,.0f} MB, and the disk of {folder} has {free / 1e6:,.0f} "
            f"MB free: enough for {max(free - RUN_OVERHEAD, 0) // each:,}. Lower run.slots, or choose another --out."
        )


class SigmfWriter:
    def __init__(self, folder: Path, settings: Settings, first_slot: int) -> None:
        check_whole(folder, settings, first_slot)
        self._folder, self._settings = folder, settings
        (folder / "iq").mkdir(exist_ok=True)
        self.close(first_slot)

    def add(self, role: str, samples: NDArray[np.complex64]) -> None:
        """Shape: (slots, antennas, samples). SigMF interleaves its channels."""
        append_bytes(data_path(self._folder, role), np.ascontiguousarray(samples.transpose(0, 2, 1)).data)

    def close(self, slots: int) -> None:
        """Cut the recordings to the slots that are stored, and annotate those."""
        for role in self._settings.radio.roles:
            data_path(self._folder, role).touch()
            os.truncate(data_path(self._folder, role), slots * slot_bytes(self._settings, role))
        for role in self._settings.radio.roles:
            self._write_meta(role)

    def _write_meta(self, role: str) -> None:
        meta = self._description(role) | {"annotations": StreamedList(self._annotations(role))}
        with atomic_text(data_path(self._folder, role).with_suffix(".sigmf-meta")) as file:
            json.dump(meta, file, indent=2)

    def _annotations(self, role: str) -> Iterator[dict[str, Any]]:
        length = rx_shape(self._settings, role)[1]
        for part in read_parts(self._folder):
            for slot, valid, sent in zip(*(part[name].tolist() for name in ("slot", "valid", "sent")), strict=True):
                marks = [mark for mark, applies in (("sent", sent), ("invalid", not valid)) if applies]
                label = ", ".join([f"slot {slot}", *marks])
                yield {"core:sample_start": slot * length, "core:sample_count": length, "core:label": label}

    def _description(self, role: str) -> dict[str, Any]:
        radio, (antennas, length) = self._settings.radio, rx_shape(self._settings, role)
        oversampling = rx_format(self._settings, role)[1]
        tuned = {} if radio.is_loopback else {"core:frequency": radio.carrier_hz + radio.offset_hz}
        return {
            "global": {
                "core:datatype": "cf32_le",
                "core:version": "1.2.0",
                "core:sample_rate": radio.sample_rate_hz / radio.samples_per_symbol * oversampling,
                "core:num_channels": antennas,
                "core:recorder": f"cipc {version('cipc')}",
                "core:description": f"What {role} heard: slots end to end, after the matched filter.",
                "core:extensions": [{"name": "cipc", "version": f"{FORMAT}.0.0", "optional": True}],
                "cipc:format": FORMAT,
                "cipc:slot_samples": length,
            },
            "captures": [{"core:sample_start": 0} | tuned],
        }
