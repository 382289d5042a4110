"""The covertness constraint, which is weight · (1 − xi) ≤ ε."""

from typing import Any

import numpy as np


def constraint_weight(constraint: str, sends: Any) -> Any:
    """min(π₁, 1 − π₁), where π₁ = `sends` is the share of slots in which Alice does. The strict reading takes ½."""
    return 0.5 if constraint == "strict" else np.minimum(sends, 1 - sends)
