"""How long the smallest jobs take, once the kernels are compiled. Other installs are timed in turns with this one."""

import argparse
import subprocess
import tempfile
import time
from statistics import median

from measuring import CIPC

TURNS = 9
SMALL_RUN = "run", "--set=run.slots=1000", "--out", "run"
JOBS = {
    "cipc --help": ("--help",),
    "1,000 slots": (*SMALL_RUN, "--no-report"),
    "1,000 slots with their report": SMALL_RUN,
}


def seconds(command):
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - began


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("others", nargs="*", help="the absolute path of another install's cipc command")
installs = [CIPC, *parser.parse_args().others]
for name, job in JOBS.items():
    turns = [[seconds([install, *job]) for install in installs] for _ in range(TURNS)]
    print(f"{name}: " + " against ".join(f"{median(times):.2f} s" for times in zip(*turns, strict=True)))
