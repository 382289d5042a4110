"""The loopback's speed, in turns with a GNU Radio flow graph of the same shape."""

import argparse
from statistics import median

from measuring import measure, measure_run

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("peer", help="the path of gnuradio_loopback.py")
parser.add_argument("--python", default="/usr/bin/python3", help="a Python that has GNU Radio")
parser.add_argument("--turns", type=int, default=3)
arguments = parser.parse_args()

contestants = {
    "peer": lambda: measure(arguments.python, arguments.peer),
    "peer, pooled noise": lambda: measure(arguments.python, arguments.peer, "--pooled-noise"),
    "cipc": measure_run,
    "cipc, coded": lambda: measure_run("alice.waveform=coded", "run.slots=20000"),
}
speeds: dict[str, list[float]] = {name: [] for name in contestants}
for _ in range(arguments.turns):
    for name, contestant in contestants.items():
        result = contestant().json
        speeds[name].append(result["samples_per_second"] / 1e6)
        print(f"{name:20}{speeds[name][-1]:6.1f} MS/s  {result.get('verdict', '')}", flush=True)
print("Medians")
for name, values in speeds.items():
    print(f"{name:20}{median(values):6.1f} MS/s  {median(values) / median(speeds['peer']):.1f} times the peer")
