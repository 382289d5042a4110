"""Predicting a power gain from past estimates of it. It needs no phase, and is told nothing of the room."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from configs.arrays import Reals

# Each candidate is linear in this many of the latest estimates. The short ones learn sooner, and recover from gaps.
ORDERS = (6, 24, 96)
LONGEST = ORDERS[-1]
REFIT_SLOTS = 64
# The slots over which it forgets what it has fitted, and how each candidate has done.
FIT_MEMORY, SCORE_MEMORY = 20_000, 1000
# A candidate is first fitted once it has this many examples for each weight.
EXAMPLES_PER_WEIGHT = 4
# An estimate that is this many times rougher than usual is a glitch. One would spoil the fit for minutes.
GLITCH = 12


def trusted(gains: Reals, mean: float, trust: float) -> Reals:
    """The gain of the other direction, where that follows only this share of the fading of `gains`. 0 stays 0."""
    return np.where(gains > 0, gains + (1 - trust) * (mean - gains), 0.0)


class GlitchScreen:
    """It finds estimates that break a smooth run, as lost samples and other transmitters make them."""

    def __init__(self) -> None:
        self._recent, self._usual, self._level = np.full(3, np.nan), math.inf, 0.0

    def without_glitches(self, estimates: Reals) -> Reals:
        """The next estimates, with NaN for each glitch. Shapes: (slots,)."""
        self._recent = np.concatenate([self._recent, estimates])
        return np.where(self._roughness()[-len(estimates) :] > GLITCH * self._usual, np.nan, estimates)

    def learn(self) -> None:
        """Take the estimates since the last call as part of what is usual."""
        if np.count_nonzero(~np.isnan(self._roughness())) > REFIT_SLOTS // 2:
            self._level = max(0.95 * self._level, float(np.nanmean(self._recent)))
            usual = float(np.nanmedian(self._roughness()))
            self._usual = usual if math.isinf(self._usual) else max(0.9 * self._usual, usual)
        self._recent = self._recent[-3:]

    def _roughness(self) -> Reals:
        """The third difference. An estimate's noise grows with the square root of the gain."""
        return np.asarray(np.abs(np.diff(self._recent, 3)) / np.sqrt(self._recent[3:] + self._level / 10))


class GainPredictor:
    """Least squares on its own past, `horizon` slots ahead. The batch size changes no result.

    Each slot takes the candidate that has lately done best on slots it was not fitted to. The newest estimate as it
    stands is one of them, so prediction is used only where it helps.
    """

    def __init__(self, horizon: float) -> None:
        self._whole, self._fraction = math.floor(horizon), horizon % 1
        self._past = np.full(LONGEST + self._whole + 1, np.nan)
        self._forecasts = np.full((self._whole + 1, 1 + len(ORDERS)), np.nan)
        # For each candidate, the sums of products of: 1, its estimates from the newest back, and what came of them.
        self._sums = [np.zeros((order + 2, order + 2)) for order in ORDERS]
        self._weights = [np.full(order + 1, np.nan) for order in ORDERS]
        self._floors = np.zeros(1 + len(ORDERS))
        self._errors, self._scored = np.zeros((2, 1 + len(ORDERS)))
        self._screen = GlitchScreen()
        self._ranks, self._unfitted = np.arange(1 + len(ORDERS), dtype=float), 0

    def predict(self, estimates: Reals) -> Reals:
        """The gain `horizon` slots after each of the next estimates. A lost one is 0, and gives 0. Shapes: (slots,)."""
        cuts = np.arange(REFIT_SLOTS - self._unfitted, len(estimates), REFIT_SLOTS)
        return np.concatenate([self._predict(part) for part in np.split(estimates, cuts)])

    def _predict(self, estimates: Reals) -> Reals:
        estimates = np.where(estimates > 0, estimates, np.nan)
        self._past = np.concatenate([self._past, self._screen.without_glitches(estimates)])
        recent = self._windows(len(estimates), 0)
        fitted = (w[0] + (recent[:, : len(w) - 1] * w[1:]).sum(1) for w in self._weights)
        forecasts = np.maximum(np.stack([estimates, *fitted], axis=1), self._floors)
        best = np.argmin(np.where(np.isnan(forecasts), np.inf, self._ranks), axis=1)
        self._forecasts = np.concatenate([self._forecasts, forecasts])
        self._unfitted += len(estimates)
        if self._unfitted == REFIT_SLOTS:
            self._learn()
        return np.asarray(np.nan_to_num(forecasts[np.arange(len(best)), best]))

    def _windows(self, count: int, back: int) -> Reals:
        """For `count` slots that end `back` before the newest, the estimates from each backwards."""
        stop = len(self._past) - back
        return sliding_window_view(self._past[stop - count - LONGEST + 1 : stop], LONGEST)[:, ::-1]

    def _learn(self) -> None:
        """Refit on the latest slots. The gain that each should have predicted is interpolated between estimates."""
        before, after = self._past[-REFIT_SLOTS - 1 : -1], self._past[-REFIT_SLOTS:]
        outcomes, windows = before + self._fraction * (after - before), self._windows(REFIT_SLOTS, self._whole + 1)
        self._screen.learn()
        self._score(self._forecasts[:REFIT_SLOTS], outcomes)
        for k, order in enumerate(ORDERS):
            self._fit(k, np.column_stack([np.ones(REFIT_SLOTS), windows[:, :order], outcomes]))
        self._past, self._forecasts, self._unfitted = self._past[REFIT_SLOTS:], self._forecasts[REFIT_SLOTS:], 0

    def _score(self, forecasts: Reals, outcomes: Reals) -> None:
        """Rank the candidates by their error, less that of the newest estimate. An error is capped near 2 dB."""
        errors = np.minimum(np.abs(np.log(forecasts / outcomes[:, None])), 0.5)
        excess, kept = errors - errors[:, :1], 1 - REFIT_SLOTS / SCORE_MEMORY
        self._errors = kept * self._errors + np.nansum(excess, axis=0)
        self._scored = kept * self._scored + np.sum(~np.isnan(excess), axis=0)
        # One that has not been tried comes after the newest estimate.
        self._ranks = np.where(self._scored > 0, self._errors / np.maximum(self._scored, 1e-300), 1.0)
        self._ranks[0] = 0

    def _fit(self, k: int, examples: Reals) -> None:
        examples = examples[~np.isnan(examples).any(axis=1)]
        sums = self._sums[k] = (1 - REFIT_SLOTS / FIT_MEMORY) * self._sums[k] + examples.T @ examples
        gram, projections = sums[:-1, :-1], sums[:-1, -1]
        if sums[0, 0] >= EXAMPLES_PER_WEIGHT * len(gram):
            self._weights[k] = np.linalg.solve(gram + np.diag(1e-10 * gram.diagonal()), projections)
            # A gain far below its own error cannot be told from none, and must not call for endless power.
            error = math.sqrt(max(sums[-1, -1] - self._weights[k] @ projections, 0) / sums[0, 0])
            self._floors[k + 1] = max(error / 4, 1e-6 * sums[0, -1] / sums[0, 0])
