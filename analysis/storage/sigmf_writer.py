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

from analysis.storage.files import StreamedList, append_bytes, atomic_text
from analysis.storage.run_reader import read_parts
from configs.arrays import Reals, Samples
from configs.errors import BadInput
from configs.scenario import Scenario, Stream

FORMAT = 1
# A generous allowance for a slot's row and annotations, and for the rest of the run folder.
SLOT_OVERHEAD, RUN_OVERHEAD = 1000, 8_000_000


def data_path(folder: Path, name: str) -> Path:
    return folder / "iq" / f"{name}.sigmf-data"


def raw_paths(path: Path) -> tuple[Path, Path]:
    """Beside a file of slots: that of their raw frames, and that of each one's marks, as two doubles."""
    return path.with_stem(f"{path.stem}-raw"), path.with_stem(f"{path.stem}-marks")


def slot_bytes(folder: Path, scenario: Scenario) -> dict[Path, int]:
    """The size of one slot in each file of a recording."""
    sizes = {}
    for name, node in scenario.nodes.items():
        sizes[path := data_path(folder, name)] = 8 * math.prod(scenario.heard_shape(name))
        if node.raw:
            sizes.update(zip(raw_paths(path), (8 * node.raw.samples, 16), strict=True))
    return sizes


def check_whole(folder: Path, scenario: Scenario, slots: int) -> None:
    """Raises BadInput unless each of the recordings holds this many slots."""
    for path, size in slot_bytes(folder, scenario).items():
        if (held := path.stat().st_size // size if path.exists() else 0) < slots:
            raise BadInput(f"{path} is missing or cut short: it holds {held:,} of the run's {slots:,} slots.")


def check_space(folder: Path, scenario: Scenario, slots: int) -> None:
    """Raises BadInput unless the folder's disk can hold a recording of this many slots."""
    each = sum(slot_bytes(folder, scenario).values()) + SLOT_OVERHEAD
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

    def add(self, name: str, samples: Samples, raw: Samples | None = None, marks: Reals | None = None) -> None:
        """Shapes: (slots, antennas, samples), (slots, samples) and (slots, 2). SigMF interleaves its channels."""
        path = data_path(self._folder, name)
        for each, values in zip((path, *raw_paths(path)), (samples.transpose(0, 2, 1), raw, marks), strict=True):
            if values is not None:
                append_bytes(each, np.ascontiguousarray(values).data)

    def close(self, slots: int) -> None:
        """Cut the recordings to the slots that are stored, and annotate those."""
        for path, size in slot_bytes(self._folder, self._scenario).items():
            path.touch()
            os.truncate(path, slots * size)
        for name in self._scenario.nodes:
            self._describe(name)

    def _describe(self, name: str) -> None:
        scenario, node, path = self._scenario, self._scenario.nodes[name], data_path(self._folder, name)
        (antennas, length), radio = scenario.heard_shape(name), scenario.devices.get(name)
        symbol_rate_hz = scenario.sample_rate_hz / scenario.frame.samples_per_symbol
        tuned = (
            {"core:frequency": radio.carrier_hz + scenario.medium.offset_hz}
            if radio and isinstance(scenario.medium, Stream)
            else {}
        )
        facts = {"core:sample_rate": symbol_rate_hz * node.samples_per_symbol, "core:num_channels": antennas}
        self._write_meta(path, f"What {name} heard: slots end to end, after the matched filter.", length, facts, tuned)
        if node.raw:
            frames, marks = raw_paths(path)
            told = f"What {name}'s radio received in each slot's frame, end to end."
            self._write_meta(frames, told, node.raw.samples, {"core:sample_rate": scenario.sample_rate_hz}, {})
            told = "For each of those frames: its place in the stream, and the carrier in cycles a sample."
            self._write_meta(marks, told, 1, {"core:datatype": "rf64_le", "core:num_channels": 2}, {})

    def _write_meta(self, path: Path, told: str, length: int, facts: dict[str, Any], tuned: dict[str, float]) -> None:
        whole = {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            **facts,
            "core:recorder": f"cipc {version('cipc')}",
            "core:description": told,
            "core:extensions": [{"name": "cipc", "version": f"{FORMAT}.0.0", "optional": True}],
            "cipc:format": FORMAT,
            "cipc:slot_samples": length,
        }
        meta = {"global": whole, "captures": [{"core:sample_start": 0} | tuned]}
        with atomic_text(path.with_suffix(".sigmf-meta")) as file:
            json.dump(meta | {"annotations": StreamedList(self._annotations(length))}, file, indent=2)

    def _annotations(self, length: int) -> Iterator[dict[str, Any]]:
        for part in read_parts(self._folder):
            for slot, valid, sent in zip(*(part[name].tolist() for name in ("slot", "valid", "sent")), strict=True):
                marks = [mark for mark, applies in (("sent", sent), ("invalid", not valid)) if applies]
                label = ", ".join([f"slot {slot}", *marks])
                yield {"core:sample_start": slot * length, "core:sample_count": length, "core:label": label}
