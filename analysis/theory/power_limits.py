"""Past the paper: the Pa_max and the Pb_max that give the most throughput, each with its own best Q and R."""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize

from analysis.theory.design import design
from analysis.theory.outage import ect
from configs.errors import BadInput
from configs.point import Point

# The search covers 60 dB to either side of the other transmitter's limit.
REACH = math.log(1e6)


def best_pa_max(point: Point, epsilon: float, constraint: str = "paper") -> Point:
    """The design at the peak of the paper's Fig. 6. Where throughput only rises, the end of the search."""
    return _best(point, "pa_max", point.pb_max * point.lambda_bw / point.lambda_aw, epsilon, constraint)


def best_pb_max(point: Point, epsilon: float, constraint: str = "paper") -> Point:
    """The design at the peak of the paper's Fig. 5."""
    if math.isinf(point.pa_max):
        raise BadInput("The conventional scheme has no best pb_max: its throughput only rises (Corollary 2).")
    return _best(point, "pb_max", point.pa_max * point.lambda_aw / point.lambda_bw, epsilon, constraint)


def _best(point: Point, name: str, middle: float, epsilon: float, constraint: str) -> Point:
    def designed(log_power: float) -> Point:
        return design(replace(point, **{name: math.exp(log_power)}), epsilon, constraint)

    grid, step = np.linspace(math.log(middle) - REACH, math.log(middle) + REACH, 13, retstep=True)
    near = max(grid, key=lambda x: ect(designed(x)))
    bounds = max(near - step, grid[0]), min(near + step, grid[-1])
    return designed(optimize.minimize_scalar(lambda x: -ect(designed(x)), bounds=bounds, options={"xatol": 1e-4}).x)
