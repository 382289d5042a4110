"""Every warden behind front ends, against each flaw that can give Alice away: a table in docs/radio-leaks.md."""

import argparse

from measuring import measure_run

POINT = "frame.n=1024", "run.slots=8000", "model.q=5", "model.rate=1"
BENCH = "radio.kind=pluto", "bench.start=true", "air.delay=1"
IMAGES = "air.iq_gain_db=0.3", "air.iq_phase_deg=2", "air.phase_noise_hz=0.02", "air.carrier_offset_hz=200"
UNCURED = "leak.image=true", "leak.carrier=true", "leak.uncovered=true"
ROWS = (
    ("air.delay=1", "alice.waveform=coded"),
    BENCH,
    (*BENCH, "bench.profile=realistic"),
    IMAGES,
    (*IMAGES, *UNCURED),
    ("air.delay=1", "leak.symbol_timing=true"),
    (*BENCH, "leak.rounding=true"),
    ("air.delay=40",),
    ("air.saturation=2500",),
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("rows", nargs="*", help="Each the settings of one row, parted by spaces.")
rows = [tuple(row.split()) for row in parser.parse_args().rows] or ROWS
for row in rows:
    found = measure_run(*POINT, *row).json["detectors"]
    if row is rows[0]:
        print("| Settings |", " | ".join(found), "|\n" + "|---" * (len(found) + 1) + "|")
    print(f"| `{' '.join(row)}` |", " | ".join(f"{each['xi']:.2f}" for each in found.values()), "|", flush=True)
