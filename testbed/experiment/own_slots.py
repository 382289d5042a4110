"""Making sure that the slots in a folder are its run's own, before more are added to them."""

from pathlib import Path

import numpy as np

from analysis.storage.manifest import Manifest
from analysis.storage.run_reader import foreign, parts_of, read_parts
from configs.arrays import Table
from configs.laws.an import AN_LAWS
from configs.seeds import stream_seeds


def count_own_slots(folder: Path, manifest: Manifest) -> int:
    """The slots that are stored. Raises BadInput, which names the part, if one is from another run."""
    count = 0
    for path, part in zip(parts_of(folder), read_parts(folder), strict=True):
        if manifest.segment_of(count).stamp is None and not _follows_from_settings(part, manifest):
            raise foreign(path)
        count += len(part["slot"])
    return count


def _follows_from_settings(part: Table, manifest: Manifest) -> bool:
    """For a part with no stamp: Bob's powers follow from the seed, and Alice's from Q."""
    from nodes.phy.rng import CounterRng

    settings, point, hers = manifest.settings, manifest.settings.model.point(), part["pa"] > 0
    draws = CounterRng(stream_seeds(settings.run.seed)["bob"], "power").uniform(part["slot"].astype(np.int64))[:, 0]
    pb, q = point.pb_max * AN_LAWS[settings.bob.an_law].quantile(draws), (part["pa"] * part["g_ab_est"])[hers]
    return np.allclose(part["pb"], pb, rtol=1e-6, atol=0) and np.allclose(q, point.q, rtol=1e-6, atol=0)
