"""How fast a run went, over the time from the first slot of each segment to its last."""

import math

from analysis.storage.manifest import Manifest


def samples_per_second(manifest: Manifest) -> float:
    """Data symbols alone. NaN for the score of a capture."""
    return _slots_per_second(manifest) * manifest.settings.frame.n


def radio_samples_per_second(manifest: Manifest) -> float:
    """The rate at one radio's converter, beacons and guards included. NaN unless the run drove front ends."""
    return _slots_per_second(manifest) * manifest.scenario.streamed_samples


def _slots_per_second(manifest: Manifest) -> float:
    seconds = sum(segment.seconds for segment in manifest.segments)
    if not seconds or manifest.captures:
        return math.nan
    return sum(segment.slots for segment in manifest.segments) / seconds
