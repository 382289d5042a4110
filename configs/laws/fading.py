"""Laws of a power gain of mean 1, as quantile functions: from uniform draws u to gains. Shapes are those of u."""

from dataclasses import dataclass

import numpy as np

from configs.arrays import Reals
from configs.laws.curve import MOST_ODDS

LINKS = ("ab", "aw", "bw", "bb")
BUILT_IN = ("rayleigh", "rician", "doppler", "static", "nakagami", "trace")
# Above this K-factor the amplitude is Gaussian to five digits.
GAUSSIAN_K = 1e4


def rayleigh(u: Reals) -> Reals:
    return -np.log1p(-u)


def nakagami(u: Reals, m: float) -> Reals:
    """m = 1 is Rayleigh, and a greater m fades less."""
    from scipy import special

    return np.asarray(special.gammaincinv(m, u) / m)


def rice(u: Reals, k_factor: float) -> Reals:
    """For steady over scattered power. The exact inverse is slow, and so is interpolated."""
    from scipy import special

    if k_factor > GAUSSIAN_K:
        return np.asarray((1 + special.ndtri(u) / np.sqrt(2 * k_factor)) ** 2 / (1 + 0.5 / k_factor))
    logits = np.linspace(-1, 1, 801) * np.log(MOST_ODDS)
    gains = special.chndtrix(special.expit(logits), 2, 2 * k_factor) / (2 * k_factor + 2)
    return np.asarray(np.exp(np.interp(special.logit(u), logits, np.log(gains))))


@dataclass(frozen=True)
class Trace:
    """Measured power gains, slot by slot, each scaled to a mean of 1. A link that was not measured has none."""

    ab: tuple[float, ...]
    aw: tuple[float, ...]
    bw: tuple[float, ...]
    bb: tuple[float, ...]

    def __post_init__(self) -> None:
        measured = [gains for link in LINKS if (gains := getattr(self, link))]
        if len({len(gains) for gains in measured}) != 1 or not np.all(
            np.isfinite(measured) & (np.array(measured) >= 0)
        ):
            raise ValueError("a trace needs as many finite gains on each of its links, none of them negative")

    @property
    def links(self) -> tuple[str, ...]:
        """Those that were measured. They were measured together, and so may fade together."""
        return tuple(link for link in LINKS if getattr(self, link))

    def of(self, link: str) -> Reals:
        """A link's gains, or those of the first link that has any. Shape: (slots,)."""
        return np.array(getattr(self, link) or self.ab or self.aw or self.bw or self.bb)
