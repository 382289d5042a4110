"""The wardens in the preset office, with the cures and without: a table in docs/radio-leaks.md.

python benchmarks/office_wardens.py [KEY=VALUE]... runs on virtual Plutos, unless a setting says otherwise. Each bench
is calibrated on the loopback, which has the same radios and is quicker.
"""

import sys
import tempfile

from measuring import CIPC, measure, measure_run

from configs.detectors import ON_RAW

LOUD = "model.q=12", "model.pa_max=120"
UNCURED = "leak.image=true", "leak.carrier=true", "leak.uncovered=true", "leak.tilt=true"
# Each bench's seed, and what else differs from the preset.
CASES = [
    *((seed, (f"run.seed={seed}",)) for seed in range(1, 6)),
    (1, LOUD),
    (1, (*LOUD, *UNCURED)),
    (1, (*LOUD, *UNCURED, "alice.muted=true")),
]
SHOWN = "radiometer", "memory", "image", "tilt", "distortion", "learned"

print("bench.seed | settings |", " | ".join(SHOWN), "| raw gain on memory | not blind | best | verdict")
with tempfile.TemporaryDirectory() as scratch:
    for seed in dict(CASES):
        flags = f"--set=bench.seed={seed}", "--set=radio.kind=loopback"
        measure(CIPC, "calibrate", "office", *flags, "--out", f"{scratch}/{seed}.json")
    for seed, settings in CASES:
        bench = f"bench.seed={seed}", f"radio.calibration={scratch}/{seed}.json"
        summary = measure_run(*bench, *settings, *sys.argv[1:], config="office").json
        found, best = summary["detectors"], summary["covertness"]
        gain = found["memory"]["xi"] - min(found[name]["xi"] for name in (*ON_RAW, "learned"))
        cells = [seed, " ".join(settings), *(f"{found[name]['xi']:.3f}" for name in SHOWN), f"{gain:.3f}"]
        cells.append(sum(not each["low"] <= 1 <= each["high"] for each in found.values()))
        cells += [f"{best['xi']:.3f} ({best['xi_low']:.3f} to {best['xi_high']:.3f})", best["verdict"]]
        print(*cells, sep=" | ", flush=True)
