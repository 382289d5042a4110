"""Monte Carlo, the optimiser, and the paper's figures."""

import tempfile
import timeit
from functools import partial
from statistics import median

from measuring import CIPC, measure

from analysis.montecarlo import estimate
from analysis.theory.design import design, resolve_optimal
from configs.loader import load

for preset in ("truncated", "conventional"):
    settings = load(preset, ["run.slots=5000000"])
    seconds = median(timeit.repeat(partial(design, settings.model.point(q=1, rate=1), 0.1), number=1, repeat=21))
    settings = resolve_optimal(settings)
    draw = median(timeit.repeat(partial(estimate, settings, 4096), number=1, repeat=3))
    print(f"{preset}: a design in {1000 * seconds:.0f} ms; Monte Carlo at {5 / draw:.1f} million slots a second")

for flags in (["--quick"], []):
    with tempfile.TemporaryDirectory() as folder:
        print(
            f"figures {' '.join(flags)}: {measure(CIPC, 'figures', '--out', folder, *flags).seconds:.0f} s", flush=True
        )
