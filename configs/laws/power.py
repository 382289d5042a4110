"""Alice's power rules. Each gives her power for estimated power gains g, and 0 for silence. Shapes: (slots,)."""

from dataclasses import dataclass

import numpy as np

from configs.arrays import Gains, Reals
from configs.laws.curve import Curve


def inverting(g: Reals, q: float, pa_max: float) -> Reals:
    """What lands at Bob as Q, or 0 where that takes more than `pa_max` (eq. 11)."""
    return np.divide(q, g, out=np.zeros_like(g), where=(g >= q / pa_max) & (g > 0))


def clipped(g: Reals, q: float, pa_max: float) -> Reals:
    """The same, but `pa_max` in place of silence."""
    return np.minimum(q / np.maximum(g, 1e-30), pa_max)


def fixed(g: Reals, q: float, pa_max: float) -> Reals:
    """Q whatever the gain, or `pa_max` if that is less."""
    return np.full_like(g, min(q, pa_max))


RULES = {"truncated": inverting, "conventional": inverting, "fixed": fixed, "clipped": clipped}
PAPERS_RULES = ("truncated", "conventional")


@dataclass(frozen=True)
class PowerRule:
    """One of RULES by its name, or a user's as a table."""

    rule: str | Curve
    q: float
    pa_max: float

    def power(self, g: Reals) -> Reals:
        return self.rule(g) if isinstance(self.rule, Curve) else RULES[self.rule](g, self.q, self.pa_max)

    def weights(self, h: Gains) -> Gains:
        """What she multiplies her symbols by: the root of that power, with the channel's phase undone."""
        return np.asarray(np.sqrt(self.power(np.abs(h) ** 2)) * np.exp(-1j * np.angle(h)))

    @property
    def lands_at_q(self) -> bool:
        """Whether all that she sends reaches Bob as Q, so that he need not know her gain."""
        if not isinstance(self.rule, Curve):
            return self.rule in PAPERS_RULES
        g, pa = self.rule.points
        return np.allclose((pa * g)[pa > 0], self.q, rtol=1e-5, atol=0)
