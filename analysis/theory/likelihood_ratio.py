"""Past the paper: the best that any rule on T can do, at finite n and against any law of AN."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from analysis.theory.detection import MeanExceeds, false_alarm, mean_exceeds, miss, miss_limit, silent_levels
from analysis.theory.numerics import exceeds, log_rule, peak
from configs.arrays import Reals
from configs.errors import BadInput
from configs.laws.an import AN_LAWS, AnLaw, Pieces, PiecewiseUniform, SmoothLaw
from configs.laws.distribution import Distribution
from configs.point import Point

# For each value of g_bw, and for all of them together.
FEWEST_CELLS, MOST_CELLS = 1500, 600_000
# As n → ∞, the cells that the AN's pieces share, and the fewest for each.
LIMIT_CELLS, LEAST_CELLS = 400, 12
MOST_LIMIT_CELLS = 60_000  # The same over a floor.
# Against a smooth law, Alice's power is taken at these shares of the highest level, and at 0.
HER_POWERS = np.append(0, np.geomspace(1e-7, 1, 110))


@dataclass(frozen=True)
class Hypotheses:
    """The probability of each cell of T and g_bw, in Alice's `silent` and `sent` slots. Shapes: (cells,)."""

    silent: Reals
    sent: Reals

    @classmethod
    def of(cls, alice: MeanExceeds, point: Point, law: AnLaw, n: float, g_bw: Reals, weights: Reals) -> "Hypotheses":
        """For some values of g_bw, with their probabilities. Shapes: (values,)."""
        if math.isinf(n):
            silent, sent = (cells * weights[:, None] for cells in _limit_cells(alice, point.pb_max * g_bw, law.pieces))
            return cls(silent.ravel(), np.maximum(sent.ravel(), 0))
        most = max(MOST_CELLS // len(g_bw), FEWEST_CELLS)
        each = [weight * _cells(alice, point, g, n, law, most) for g, weight in zip(g_bw, weights, strict=True)]
        return cls(*np.maximum(np.concatenate(each, axis=1), 0))

    @classmethod
    def over_floor(
        cls, silent: Distribution, sent: Distribution, point: Point, law: Pieces, n: float, g_bw: Reals, weights: Reals
    ) -> "Hypotheses":
        """Where a power with one of these two laws adds to the AN and the noise, as a jammer's does."""
        reach = float(silent.quantile(1 - 1e-9)) * math.exp(silent.step)
        most = max(MOST_CELLS // len(g_bw) // len(law), FEWEST_CELLS)

        def cells(added: Distribution, g: float) -> Reals:
            if not math.isinf(n):
                return _cells(added.mean_exceeds, point, g, n, PiecewiseUniform(law), most, reach)[1]  # type: ignore[no-any-return]
            top = point.pb_max * g
            edges = (reach + law[-1][1] * top) * np.append(0, np.geomspace(1e-6, 1, min(most, MOST_LIMIT_CELLS)))
            return np.diff(sum(p * miss_limit(added.mean_exceeds, edges, a * top, b * top) for a, b, p in law))

        each = ([weight * cells(added, g) for g, weight in zip(g_bw, weights, strict=True)] for added in (silent, sent))
        return cls(*(np.maximum(np.concatenate(parts), 0) for parts in each))

    @property
    def least_error(self) -> float:
        """The least α + β of any rule, which is that of the likelihood ratio."""
        return float(np.minimum(self.silent, self.sent).sum())

    def least_miss(self, alpha: float) -> float:
        """The least β of any rule with this false-alarm rate (Neyman and Pearson)."""
        passed, missed = self._below_each_ratio
        return float(np.interp(passed[-1] * (1 - alpha), passed, missed))

    @cached_property
    def _below_each_ratio(self) -> list[Reals]:
        order = np.argsort(self.sent / np.maximum(self.silent, 1e-200))
        return [np.append(0, np.cumsum(cells[order])) for cells in (self.silent, self.sent)]

    @property
    def divergence(self) -> float:
        """D(P₀ ‖ P₁) in nats, where it is finite. Below 1e-15 of the silent probability, the sent one is rounding."""
        silent, sent = self.silent[self.silent > 0], self.sent[self.silent > 0]
        return max(float(silent @ -np.log(np.maximum(sent / silent, 1e-15))), 0.0)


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
    if g_bw is not None and not g_bw >= 0:
        raise BadInput("g_bw is a power gain, and cannot be negative or NaN.")
    gains = rayleigh_nodes(point.lambda_bw) if g_bw is None else (np.array([g_bw], float), np.ones(1))
    return Hypotheses.of(partial(mean_exceeds, point), point, AN_LAWS[an_law], n, *gains).least_error


def rayleigh_nodes(mean: float) -> tuple[Reals, Reals]:
    """A few power gains and their weights, for a mean over Rayleigh fading."""
    t, dt = log_rule(0.6, -12)
    return t * mean, dt * np.exp(-t) / (dt @ np.exp(-t))


def _limit_cells(alice: MeanExceeds, tops: Reals, law: Pieces) -> tuple[Reals, Reals]:
    """Each wide piece is cut into cells, which narrow toward its start. Shapes: tops (values,) to (values, cells).

    With T known exactly, a step of the AN's law is Alice's only where she is not heard: the last cell holds all steps.
    """
    count = max(LIMIT_CELLS // len(law), LEAST_CELLS) // 2
    cuts = np.unique([*np.geomspace(1e-6, 1, count), *np.linspace(0, 1, count)])
    low, high, share = np.array([piece for piece in law if piece[1] - piece[0] >= 1e-9]).reshape(-1, 3).T
    tops = tops[:, None, None]
    edges = tops * (low[:, None] + (high - low)[:, None] * cuts)
    below = sum(p * miss_limit(alice, edges, a * tops, b * tops) for a, b, p in law)
    silent = np.append(share[:, None] * np.diff(cuts), max(1 - share.sum(), 0))
    sent = np.diff(below).reshape(len(tops), -1)
    unheard, nearly = (1 - alice(0 * tops[:, 0], width * tops[:, 0]) for width in (1e-12, 1e-10))
    unheard = np.where(unheard > nearly / 2, unheard, 0)  # A share that shrinks with the width is no silence.
    return np.tile(silent, (len(tops), 1)), np.concatenate([sent, silent[-1] * unheard], axis=1)


def _cells(
    alice: MeanExceeds, point: Point, g_bw: float, n: float, law: AnLaw, most: int, beyond: float = 0.0
) -> Reals:
    """The silent and the sent probabilities on a grid in ln T, to so far `beyond` the AN. Shape: (2, cells)."""
    spread = 1 / math.sqrt(n)
    loudest = point.noise_w + beyond + point.pb_max * g_bw * (law.pieces[-1][1] and max(law.pieces[-1][1], 1))
    low, high = math.log(point.noise_w) - 8 * spread, math.log(loudest) + 14 * spread
    step = min(max(spread / 6, (high - low) / most), (high - low) / FEWEST_CELLS)
    edges = np.exp(np.arange(low - step / 2, high + 2 * step, step))
    silent, sent = np.zeros((2, len(edges) - 1))
    if law.smooth:
        silent, sent = _smooth_cells(alice, edges - point.noise_w, point.pb_max * g_bw, law.smooth)
    for bottom, top, share in () if law.smooth else silent_levels(point, g_bw, law.pieces):
        # A level that is spread over a cell's width is shared between two cells, so that a smaller shift still shows.
        widening = np.maximum(step * edges - (top - bottom), 0) / 2
        silent -= share * np.diff(exceeds(edges, bottom - widening, top + widening, math.inf))
        sent += share * np.diff(miss_limit(alice, edges, bottom - widening, top + widening))
    reach = math.ceil(7 * spread / step)
    blur = np.diff(special.gammainc(n, n * np.exp(step * (np.arange(-reach, reach + 2) - 0.5))))
    return np.array([np.convolve(silent, blur), np.convolve(sent, blur)])


def _smooth_cells(alice: MeanExceeds, edges: Reals, top: float, law: SmoothLaw) -> Reals:
    """Between levels of the power above the noise. Each of hers is shared between two, which keeps her mean."""
    hers = edges[-1] * HER_POWERS
    weights = -np.diff(alice(hers[:-1], np.diff(hers)), prepend=1)
    used = weights > 1e-12
    levels = (edges - np.append(0, hers[:-1][used])[:, None]) / max(top, 1e-300)
    cells = np.diff(law.share_below(levels))
    return np.array([cells[0], weights[used] @ cells[1:]])
