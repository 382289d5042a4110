"""The covertness constraint, which is weight · (1 − xi) ≤ ε, with a floor under xi."""

from typing import Any

import numpy as np

# Below this she is mostly caught, however small the weight: as when she nearly always sends, or hardly ever.
LEAST_XI = 0.5


def constraint_weight(constraint: str, sends: Any) -> Any:
    """min(π₁, 1 − π₁), where π₁ = `sends` is the share of slots in which Alice does.

    The strict reading takes ½. That on the divergence, D ≤ 2ε², promises xi ≥ 1 − ε.
    """
    return {"strict": 0.5, "kl": 1.0}.get(constraint) or np.minimum(sends, 1 - sends)


def pinsker_bound(divergence: Any) -> Any:
    """1 − √(D / 2), which no warden's xi is below."""
    return 1 - np.sqrt(divergence / 2)


def xi_floor(constraint: str) -> float:
    """The least xi that is covert at any weight. The literal reading has none."""
    return 0.0 if constraint == "literal" else LEAST_XI


def xi_needed(constraint: str, epsilon: float, weight: float) -> float:
    """The least total error of Willie's that meets the constraint. NaN if the weight is."""
    return xi_floor(constraint) if weight <= epsilon else float(np.maximum(1 - epsilon / weight, xi_floor(constraint)))
