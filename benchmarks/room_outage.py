"""Whether the verdict in a room can fail: the outage where it is near a half, and links that are secretly 2 dB worse.

python benchmarks/room_outage.py [SEED]... runs each room on the loopback, for seeds 1 to 5 by default.
"""

import json
import math
import sys
import tempfile
from pathlib import Path

from lab import cipc

WORSE = 10**0.2


def weaker_alice(calibration):
    """Her transmitter has lost 2 dB since."""
    gains = calibration["gain"]
    return calibration | {"gain": gains | {link: gains[link] * WORSE for link in ("ab", "aw")}}


def noisier_bob(calibration):
    """All that he cannot cancel has risen by 2 dB since."""
    parts = "floor", "phi", "nonlinear_phi", "cover_phi", "distortion"
    return calibration | {name: calibration[name] / WORSE for name in parts}


def line(preset, seed, folder):
    changes = [f"--set={each}" for each in (f"run.seed={seed}", f"bench.seed={seed}", "radio.kind=loopback")]
    cipc("calibrate", preset, "--out", folder / "true.json", *changes)
    calibration = json.loads((folder / "true.json").read_text())

    def run(name, record, *settings):
        (folder / f"{name}.json").write_text(json.dumps(record))
        settings = *settings, f"radio.calibration={folder / name}.json", "willie.strongest=false"
        return cipc("run", preset, "--no-report", "--out", folder / name, *changes, *(f"--set={s}" for s in settings))

    worse = [run(change.__name__, change(calibration)) for change in (weaker_alice, noisier_bob)]
    median_db = worse[0]["sinr"]["quantiles_db"]["0.5"]["theory"]
    half = run("half", calibration, f"model.rate={math.log2(1 + 10 ** (median_db / 10)):.3f}")
    outage = half["metrics"]["outage"]
    return [
        f"{half['rate']:.2f}",
        f"{outage['measured']:.3f}, {outage['theory']:.3f}, {outage['measured'] - outage['theory']:+.3f}",
        half["verdict"],
        *(summary["verdict"] for summary in worse),
    ]


if __name__ == "__main__":
    print("room | seed | R | outage, theory, gap | verdict | with a weaker Alice | with a noisier Bob")
    for seed in sys.argv[1:] or "12345":
        for preset in ("office", "lab", "kit"):
            with tempfile.TemporaryDirectory() as scratch:
                print(preset, seed, *line(preset, seed, Path(scratch)), sep=" | ", flush=True)
