"""How long `cipc map` takes, and whether runs over IQ samples bear it out.

python benchmarks/room_map.py [PRESET] [--set KEY=VALUE]... calibrates the virtual room once, draws its map of 2,500
places, and runs it with Willie at three of them, with the same powers.
"""

import argparse
import tempfile
from pathlib import Path

from measuring import CIPC, cipc, measure

PLACES = "3 1,4 2,-2 3"
TARGET_SECONDS = 20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("preset", nargs="?", default="lab")
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    preset, changes = arguments.preset, ["radio.kind=loopback", *arguments.set]
    with tempfile.TemporaryDirectory() as scratch:
        calibration, drawn, sweep = (Path(scratch) / name for name in ("calibration.json", "map", "sweep"))
        cipc("calibrate", preset, "--out", calibration, changes=changes)
        changes.append(f"radio.calibration={calibration}")
        seconds = measure(CIPC, "map", preset, "--out", str(drawn), *(f"--set={each}" for each in changes)).seconds
        print(f"2,500 places in {seconds:.1f} s, against a target of {TARGET_SECONDS}.", flush=True)
        cipc("sweep", preset, "--vary", f"room.willie={PLACES}", "--out", sweep, changes=changes)
        found = cipc("map", preset, "--out", drawn, "--run", sweep, changes=changes)
    print("place | the map | the wardens that it names | the best of all (interval)")
    for mark in found["runs"]:
        named = ", ".join(f"{name} {xi:.3f}" for name, xi in mark["by_warden"].items())
        best = f"{mark['warden']} {mark['xi']:.3f} ({mark['low']:.3f} to {mark['high']:.3f})"
        print(mark["position"], f"{mark['map_xi']:.3f}", named, best, sep=" | ")
    print(*found["notes"], sep="\n")


if __name__ == "__main__":
    main()
