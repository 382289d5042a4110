"""Past the paper: the best that a radiometer can do at finite n, and against other laws of AN."""

import math

import numpy as np
from scipy import special

from analysis.theory.detection import false_alarm, miss
from analysis.theory.numerics import exceeds, log_rule, peak
from configs.arrays import Reals
from configs.errors import BadInput
from configs.laws.an import AN_LAWS, Pieces
from configs.point import Point

MOST_CELLS = 20_000
LINEAR_CELLS = 4000


def best_threshold(point: Point, g_bw: float, n: float) -> float:
    """The τ with the least α + β over n samples. It tends to the paper's ν as n grows."""
    nu = point.pb_max * g_bw + point.noise_w
    if math.isinf(n):
        return nu
    low, high = math.log(point.noise_w) - 6 / math.sqrt(n), math.log(nu + point.q * point.lambda_aw / point.lambda_ab)
    best = peak(lambda x: -false_alarm(point, np.exp(x), g_bw, n) - miss(point, np.exp(x), g_bw, n), low, high + 1)
    return math.exp(best)


def best_test_error(point: Point, n: float, an_law: str = "uniform", g_bw: float | None = None) -> float:
    """The least α + β of any rule on T and g_bw, which is that of the likelihood ratio. Without `g_bw`, its mean."""
    if an_law not in AN_LAWS:
        raise BadInput(f"an_law is one of {', '.join(AN_LAWS)}, not {an_law!r}.")
    if g_bw is not None:
        return _overlap(point, g_bw, n, AN_LAWS[an_law].pieces)
    t, dt = log_rule(0.6, -9)
    errors = [_overlap(point, g, n, AN_LAWS[an_law].pieces) for g in t * point.lambda_bw]
    return float(np.average(errors, weights=dt * np.exp(-t)))


def _has_only_steps(law: Pieces) -> bool:
    """With T known exactly, any power between the steps is Alice's, though it be less than a cell of a grid."""
    return all(high - low < 1e-9 for low, high, _ in law)


def _overlap(point: Point, g_bw: float, n: float, law: Pieces) -> float:
    """The probability that T's laws with and without Alice share, on a grid in ln T."""
    if math.isinf(n) and _has_only_steps(law):
        return 0.0
    spread = 1 / math.sqrt(n)
    low, high = math.log(point.noise_w) - 8 * spread, math.log(point.noise_w + point.pb_max * g_bw) + 14 * spread
    step = max(spread / 6, (high - low) / MOST_CELLS)
    edges = np.exp(np.arange(low - step / 2, high + 2 * step, step))
    silent, sent = -np.diff(false_alarm(point, edges, g_bw, law=law)), np.diff(miss(point, edges, g_bw, law=law))
    if spread:
        reach = math.ceil(7 * spread / step)
        blur = np.diff(special.gammainc(n, n * np.exp(step * (np.arange(-reach, reach + 2) - 0.5))))
        silent, sent = np.convolve(silent, blur), np.convolve(sent, blur)
    return float(np.minimum(silent, sent).sum())


def overlap_given_powers(alice: Reals, law: Pieces) -> float:
    """The least α + β as n → ∞, where Alice reaches Willie with any of these powers, as shares of Pb_max g_bw."""
    if _has_only_steps(law):
        return float(np.mean(alice == 0))
    cells = np.arange(LINEAR_CELLS + 2)
    edges = (cells - 0.5) / LINEAR_CELLS
    silent = -np.diff(sum(share * exceeds(1 + edges, 1 + low, 1 + high, math.inf) for low, high, share in law))
    shifts = np.rint(np.minimum(alice, 2) * LINEAR_CELLS).astype(int)
    hers = np.bincount(shifts, minlength=len(silent))[: len(silent)] / len(alice)
    return float(np.minimum(silent, np.convolve(silent, hers)[: len(silent)]).sum())
