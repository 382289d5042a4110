"""Virtual Plutos in real time: the slots that miss their deadline, and the processor time that each process takes.

With real Plutos there is no process `bench`. The other six together should need under half a core at 1 MS/s.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from measuring import CIPC

ROLES = ("alice", "bob", "willie")
SAMPLED_SECONDS = 12

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("config", nargs="?", default="virtual-bench")
parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
arguments = parser.parse_args()


def cpu_seconds(supervisor):
    family = {"supervisor": supervisor} | {child.name(): child for child in supervisor.children(recursive=True)}
    return {name: sum(process.cpu_times()[:2]) for name, process in family.items()}


with tempfile.TemporaryDirectory() as folder:
    changes = [f"--set={each}" for each in ("bench.paced=true", *arguments.set)]
    run = psutil.Popen([CIPC, "run", arguments.config, "--json", "--out", folder, *changes], stdout=subprocess.PIPE)
    while run.poll() is None and not any(Path(folder).glob("slots/[0-9]*")):
        time.sleep(0.2)
    if run.returncode:
        raise SystemExit(run.returncode)
    before, began = cpu_seconds(run), time.monotonic()
    time.sleep(SAMPLED_SECONDS)
    cores = {name: (used - before[name]) / (time.monotonic() - began) for name, used in cpu_seconds(run).items()}
    summary = json.loads(run.communicate()[0])

print(", ".join(f"{name} {share:.3f}" for name, share in cores.items()))
total = sum(cores[role] + cores[f"{role}-radio"] for role in ROLES)
print(f"Radio processes and nodes: {total:.2f} of a core at {summary['radio_samples_per_second'] / 1e6:.2f} MS/s")
late, invalid = (summary["health"][name] / summary["slots"] for name in ("late_slots", "invalid_slots"))
print(f"{late:.2%} of {summary['slots']:,} slots missed their deadline, {invalid:.2%} invalid: {summary['verdict']}")
