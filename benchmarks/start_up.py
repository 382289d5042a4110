"""How long the smallest jobs take, once the kernels are compiled."""

import subprocess
import timeit
from statistics import median

from measuring import CIPC, measure_run

helps = timeit.repeat(lambda: subprocess.run([CIPC, "--help"], capture_output=True, check=True), number=1, repeat=9)
print(f"cipc --help: {median(helps):.2f} s")
print(f"1,000 slots with their report: {median(measure_run('run.slots=1000').seconds for _ in range(5)):.1f} s")
