"""The radiometer's time and memory on a recording of 2 GB."""

import os
import tempfile
from pathlib import Path

from measuring import CIPC, measure

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "large.cu8")
    with path.open("wb") as file:
        for _ in range(2048):
            file.write(os.urandom(1 << 20))
    run = measure(CIPC, "radiometer", str(path), "--json", "--out", f"{folder}/power.png")
    print(f"{run.json['samples']:,} samples: {run.seconds:.1f} s, {run.peak_mb['supervisor']:.0f} MB")
