"""A long stored run from a short one, for measuring memory. Its figures mean nothing."""

import shutil

import numpy as np

from analysis.storage.run_reader import read_run
from analysis.storage.run_writer import PART_SLOTS, RunWriter


def tiled(source, folder, slots):
    """Each slot's reals are changed a little, so that they all differ, as in a real run."""
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("slots"))
    run, rng = read_run(source), np.random.default_rng(0)
    run.manifest.segments, run.manifest.settings = [], run.manifest.settings.replace({"run.slots": slots})
    writer = RunWriter(folder, run.manifest)
    for first in range(0, slots, PART_SLOTS):
        slot = np.arange(first, min(first + PART_SLOTS, slots))
        rows = {name: column[slot % run.slots] for name, column in run.table.items()}
        for column in rows.values():
            if column.dtype.kind == "f":
                column *= 1 + 1e-4 * rng.random(len(slot))
        writer.add(rows | {"slot": slot})
        writer.flush()
    writer.close("complete", None)
    return folder
