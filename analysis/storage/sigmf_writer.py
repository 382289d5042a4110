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
from configs.scenario import Scenario, Stream

FORMAT = 1
# A generous allowance for a slot's row and annotations, and for the rest of the run folder.
SLOT_OVERHEAD, RUN_OVERHEAD = 1000, 8_000_000


def data_path(folder: Path, name: str) -> Path:
    return folder / "iq" / f"{name}.sigmf-data"


def slot_bytes(scenario: Scenario, name: str) -> int:
    """The size of one slot in a node's recording."""
    return 8 * math.prod(scenario.heard_shape(name))


def check_whole(folder: Path, scenario: Scenario, slots: int) -> None:
    """Raises BadInput unless each of the recordings holds this many slots."""
    for name in scenario.nodes:
        path = data_path(folder, name)
        if (held := path.stat().st_size // slot_bytes(scenario, name) if path.exists() else 0) < slots:
            raise BadInput(f"{path} is missing or cut short: it holds {held:,} of the run's {slots:,} slots.")


def check_space(folder: Path, scenario: Scenario, slots: int) -> None:
    """Raises BadInput unless the folder's disk can hold a recording of this many slots."""
    each = sum(slot_bytes(scenario, name) for name in scenario.nodes) + SLOT_OVERHEAD
    if (needed := slots * each + RUN_OVERHEAD) > (free := shutil.disk_usage(folder).free):
        raise BadInput(
            f"Recording {slots:,} slots takes {needed / 1e6:,.0f} MB, and the disk of {folder} has {free / 1e6:,.0f} "
            f"MB free: enough for {max(free - RUN_OVERHEAD, 0) // each:,}. Lower run.slots, or choose another --out."
        )


class SigmfWriter:
    def __init__(self, folder: Path, scenario: Scenario, first_slot: int) -> None:
        check_whole(folder, scenario, first_slot)
        self._folder, self._scenario = folder, scenario
        (folder / "iq").mkdir(exist_ok=True)
        self.close(first_slot)

    def add(self, name: str, samples: NDArray[np.complex64]) -> None:
        """Shape: (slots, antennas, samples). SigMF interleaves its channels."""
        append_bytes(data_path(self._folder, name), np.ascontiguousarray(samples.transpose(0, 2, 1)).data)

    def close(self, slots: int) -> None:
        """Cut the recordings to the slots that are stored, and annotate those."""
        for name in self._scenario.nodes:
            data_path(self._folder, name).touch()
            os.truncate(data_path(self._folder, name), slots * slot_bytes(self._scenario, name))
        for name in self._scenario.nodes:
            self._write_meta(name)

    def _write_meta(self, name: str) -> None:
        meta = self._description(name) | {"annotations": StreamedList(self._annotations(name))}
        with atomic_text(data_path(self._folder, name).with_suffix(".sigmf-meta")) as file:
            json.dump(meta, file, indent=2)

    def _annotations(self, name: str) -> Iterator[dict[str, Any]]:
        length = self._scenario.heard_shape(name)[1]
        for part in read_parts(self._folder):
            for slot, valid, sent in zip(*(part[name].tolist() for name in ("slot", "valid", "sent")), strict=True):
                marks = [mark for mark, applies in (("sent", sent), ("invalid", not valid)) if applies]
                label = ", ".join([f"slot {slot}", *marks])
                yield {"core:sample_start": slot * length, "core:sample_count": length, "core:label": label}

    def _description(self, name: str) -> dict[str, Any]:
        scenario, (antennas, length) = self._scenario, self._scenario.heard_shape(name)
        symbol_rate_hz, radio = scenario.sample_rate_hz / scenario.frame.samples_per_symbol, scenario.devices.get(name)
        tuned = (
            {"core:frequency": radio.carrier_hz + scenario.medium.offset_hz}
            if radio and isinstance(scenario.medium, Stream)
            else {}
        )
        return {
            "global": {
                "core:datatype": "cf32_le",
                "core:version": "1.2.0",
                "core:sample_rate": symbol_rate_hz * scenario.nodes[name].samples_per_symbol,
                "core:num_channels": antennas,
                "core:recorder": f"cipc {version('cipc')}",
                "core:description": f"What {name} heard: slots end to end, after the matched filter.",
                "core:extensions": [{"name": "cipc", "version": f"{FORMAT}.0.0", "optional": True}],
                "cipc:format": FORMAT,
                "cipc:slot_samples": length,
            },
            "captures": [{"core:sample_start": 0} | tuned],
        }
