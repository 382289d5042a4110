"""The Q and R that give the most throughput under the covertness constraint (eq. 32 and 46), as n → ∞."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.theory.delivery import SinrLaw, theorys_sinr
from analysis.theory.detection import mean_advantage
from analysis.theory.equal_covertness import design_for_target
from analysis.theory.message_design import design_message
from analysis.theory.numerics import Curve, peak
from analysis.theory.outage import interference_exceeds, needed_sinr
from configs.arrays import Reals
from configs.building.refusals import check_together
from configs.errors import BadInput
from configs.law_plugins import with_law_tables
from configs.laws.constraint import constraint_weight
from configs.point import Point
from configs.schema import ModelSettings, Settings


def design(point: Point, epsilon: float, constraint: str = "paper", *, best_rate: bool = True) -> Point:
    """`point` with the best Q, and the best R unless `best_rate` is false.

    `constraint` is `"paper"`, `"strict"` or `"literal"`. Where no feasible Q carries anything, Q is the largest.
    """
    if not 0 < epsilon <= 1:
        raise BadInput(f"epsilon is above 0 and at most 1, not {epsilon}.")
    if constraint not in ("paper", "strict", "literal"):
        raise BadInput(f'constraint is "paper", "strict" or "literal", not {constraint!r}.')

    def log_ect(log_q: Reals) -> Reals:
        q = np.exp(log_q)
        carried = _carried(point, q, _best_rates(point, q) if best_rate else point.rate)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(carried) - q / (point.lambda_ab * point.pa_max))

    stretches = _feasible(point, epsilon, constraint)
    if math.isinf(point.pa_max):
        best = stretches[0][1]  # Theorem 3: throughput only grows with Q.
    else:
        peaks = np.array([peak(log_ect, low, high) for low, high in reversed(stretches)])
        best = float(peaks[np.argmax(log_ect(peaks))])
    point = replace(point, q=math.exp(best))
    return replace(point, rate=optimal_rate(point)) if best_rate else point


def is_past_first_break(point: Point, epsilon: float) -> bool:
    """Whether the point's Q meets the paper's constraint, in theory, only beyond smaller ones that break it."""
    if math.isinf(point.pa_max):
        return False
    first, *others = _feasible(point, epsilon, "literal")
    return bool(others) and math.log(point.q) > (first[1] + others[0][0]) / 2


def optimal_rate(point: Point) -> float:
    """The R that maximises R (1 − δ) at the point's Q. With φ = 0 that is the capacity itself."""
    return float(_best_rates(point, np.array([point.q]))[0])


def resolve_optimal(settings: Settings, sinr_law: SinrLaw = theorys_sinr) -> Settings:
    """`settings` with numbers in place of `"optimal"`, and with their plug-ins' tables for those numbers.

    A design for the real code goes by the `sinr_law`.
    """
    if settings.message.xi is not None and (settings.model.optimal or settings.message.bytes):
        return check_together(design_message(settings, sinr_law))
    if settings.is_designed_for_n and settings.model.optimal:
        return check_together(design_for_target(settings))
    point = _point_of(settings.model)
    return check_together(with_law_tables(settings.replace({"model.q": point.q, "model.rate": point.rate})))


@functools.lru_cache(1024)  # Many points of a sweep share a model.
def _point_of(model: ModelSettings) -> Point:
    point = model.point(**{name: 1.0 for name in ("q", "rate") if getattr(model, name) == "optimal"})
    if model.q == "optimal":
        point = design(point, model.epsilon, model.constraint, best_rate=model.rate == "optimal")
    elif model.rate == "optimal":
        point = replace(point, rate=optimal_rate(point))
    return point


def _carried(point: Point, q: Any, rate: Any) -> Reals:
    return np.asarray(rate * (1 - interference_exceeds(point, q / needed_sinr(rate))))


def _best_rates(point: Point, q: Reals) -> Reals:
    capacity = np.log1p(q / point.noise_b) / math.log(2) * (1 - 1e-9)
    if point.phi == 0:
        return capacity
    # Below a thousandth of the rate that the mean of the worst interference allows, there is no outage left to save.
    lowest = 1e-3 * np.log1p(q / (point.noise_b + point.phi * point.pb_max * point.lambda_bb))
    return np.asarray(np.exp(peak(lambda x: _carried(point, q, np.exp(x)), np.log(lowest), np.log(capacity))))


def _feasible(point: Point, epsilon: float, constraint: str) -> list[tuple[float, float]]:
    """The stretches of ln Q that meet the constraint, lowest first."""

    def excess(log_q: Reals) -> Reals:
        q = np.exp(log_q)
        sends = point.transmit_probability * np.exp(-q / (point.lambda_ab * point.pa_max))
        return np.asarray(constraint_weight(constraint, sends) * mean_advantage(point, q) - epsilon)

    # The grid starts where even the conventional scheme is covert, and ends where Alice would never send.
    natural = point.pb_max * point.lambda_bw * point.lambda_ab / point.lambda_aw
    top = 1e14 * natural if math.isinf(point.pa_max) else 700 * point.pa_max * point.lambda_ab
    low = math.log(min(1e-4 * epsilon * natural, 1e-9 * top))
    grid = np.linspace(low, math.log(top), 400)
    # The forbidden stretch can be narrower than a step of the grid.
    worst = int(np.argmax(excess(grid)))
    grid = np.sort(np.append(grid, peak(excess, grid[max(worst - 1, 0)], grid[min(worst + 1, 399)])))
    allowed = excess(grid) <= 0
    if allowed.all() and math.isinf(point.pa_max):
        raise BadInput(
            f"epsilon = {epsilon:g} rules out no Q, so the conventional scheme has no best one. "
            "Keep model.epsilon below transmit_probability and its complement, or give model.q a number."
        )
    edges = [low]
    for k in np.flatnonzero(allowed[:-1] != allowed[1:]):
        edges.append(_boundary(excess, *(grid[k : k + 2] if allowed[k] else grid[k : k + 2][::-1])))
    stretches = list(zip(edges[::2], [*edges[1::2], grid[-1]], strict=False))
    return stretches if constraint == "literal" else stretches[:1]


def _boundary(excess: Curve, inside: float, outside: float) -> float:
    """Bisection that ends on the feasible side."""
    for _ in range(40):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if excess(np.asarray(middle)) <= 0 else (inside, middle)
    return float(inside)
