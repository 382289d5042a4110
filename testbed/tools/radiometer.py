"""`cipc radiometer`: the block powers of any recording."""

from pathlib import Path
from typing import Any

import numpy as np

from configs.errors import BadInput
from nodes.recordings import open_recording

MAX_BLOCKS = 10_000_000


def measure(path: Path, n: int, form: str | None, channel: int | None, member: str | None) -> dict[str, Any]:
    """The mean power of each block of n samples, with what the file says of itself."""
    with open_recording(path, form, channel, member) as recording:
        if recording.samples < n:
            raise BadInput(f"{path} holds {recording.samples:,} samples, less than one block of {n:,}. Lower --n.")
        if recording.samples // n > MAX_BLOCKS:
            least = recording.samples // MAX_BLOCKS + 1
            raise BadInput(f"{path} is over the limit of {MAX_BLOCKS:,} blocks. Raise --n to {least:,} or more.")
        power, notes = recording.block_powers(n), recording.notes
    power[np.isinf(power)] = np.nan
    if broken := int(np.isnan(power).sum()):
        notes.append(f"{broken:,} blocks hold values that are not numbers. Is it really {recording.format}?")
    facts = {
        "format": recording.format,
        "sample_rate": recording.sample_rate,
        "centre_hz": recording.centre_hz,
        "samples": recording.samples,
    }
    return facts | {"n": n, "blocks": len(power), "notes": notes, "power": power}
