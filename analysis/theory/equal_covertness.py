"""The Q and R with the most throughput at the run's own n, for the rule and the laws in use.

They keep `model.target_xi`, or without one the covertness constraint.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.theory.numerics import peak
from analysis.theory.outage import needed_sinr
from analysis.theory.prediction import Prediction
from analysis.theory.select import predict, xi_best
from analysis.theory.with_memory import memory_error
from configs.arrays import Reals
from configs.building import scenario_of
from configs.errors import BadInput
from configs.law_plugins import OutOfRange, with_law_tables
from configs.laws.constraint import constraint_weight, pinsker_bound, xi_needed
from configs.laws_in_use import has_memory
from configs.schema import LAW_KEYS, Settings

# The first search steps through ln Q, from this far below the Q at which Alice is as loud as the AN to this far above.
REACH = -18, 12
# In ln Q. It moves the error of the warden memory by less than his count is sure of.
MEMORY_TOLERANCE = 0.05
# A Q that loses under this share of a given R carries all of it.
AMPLE = 0.01
SURE_MARGIN = 0.005
# The laws that a search tabulates only once.
NOT_HER_RULE = tuple(key for key in LAW_KEYS if key != "model.scheme")


class Trial(NamedTuple):
    log_q: float
    ect: float


def design_for_target(settings: Settings) -> Settings:
    """`settings` with numbers in place of `"optimal"`, and with their plug-ins' tables."""
    model, search = settings.model, _Search(with_alice(settings))
    q = search.best_q() if model.q == "optimal" else model.q
    if model.q == "optimal" and has_memory(settings):
        q = search.against_memory(q)
    tried = search.at(q)
    rate = _checked_rate(predict(tried, math.inf)) if model.rate == "optimal" else model.rate
    return finished(settings, tried, {"model.rate": rate}, search.aim)


def _checked_rate(theory: Prediction) -> float:
    rate, target = designed_rate(theory), theory.settings.model.target_block_error
    if target and (least := float(theory.block_error(rate))) > 1.01 * target:
        raise BadInput(
            f"No R gives model.target_block_error = {target:g}: at Q = {theory.point.q:.3g}, a block of "
            f"{theory.settings.frame.n:,} symbols has {least:.2g} or more. Ask for more errors, or raise frame.n."
        )
    return rate


def with_alice(settings: Settings) -> Settings:
    """A silent Alice is a control, and must be given the design of one who is not."""
    alice = settings.alice.model_copy(update={"muted": False, "absent": False})
    return settings.model_copy(update={"alice": alice})


def finished(settings: Settings, tried: Settings, rest: dict[str, float], target: str) -> Settings:
    """What was `tried` for these `settings`, with the `rest` of a design that is for the setting `target`."""
    designed = with_law_tables(tried.replace(rest))
    for name, key in zip(("power", "an", "fading", "jammer"), LAW_KEYS, strict=True):
        if getattr(designed.tables, name) != getattr(tried.tables, name):
            raise BadInput(
                f"{settings.law_files[key]} depends on {'model.rate' if name == 'power' else 'model.q or model.rate'}, "
                f"which is still to be designed for {target}. Give that a number."
            )
    return designed.with_sections(alice=settings.alice)


def as_loud_as_mask(settings: Settings) -> list[float]:
    """The two values of ln Q that make Alice as loud at Willie as what hides her.

    Q is a power at Bob under some rules, or else at her.
    """
    point, jammer = settings.model.point(), settings.jammer
    an = settings.most_an * (settings.air.g_bw or point.lambda_bw)
    natural = (an + jammer.power_max * jammer.lambda_jw or point.noise_w) / point.lambda_aw
    return sorted(math.log(natural * gain) for gain in (1, point.lambda_ab))


def check_rule(start: Settings, q: float, finds_rate: bool, target: str) -> None:
    """A search for the setting `target` would end in a false answer for a rule that Q does not move, or that R does."""
    if not (path := start.law_files.get("model.scheme")):
        return
    tables = []
    for changes in ({"model.q": 1e-3 * q}, {"model.q": 1e-3 * q, "model.rate": 2.0}, {"model.q": q}):
        try:
            tables.append(with_law_tables(start.replace(changes), ("model.scheme",)).tables.power)
        except OutOfRange:
            return
    if finds_rate and tables[0] != tables[1]:
        raise BadInput(f"{path} depends on model.rate, which cannot then be designed. Give model.rate a number.")
    if tables[0] == tables[2]:
        raise BadInput(f"{path} does not depend on model.q, so no Q can set {target}. Scale it by that.")


def best_rate(theory: Prediction) -> float:
    """The R that maximises R (1 − outage). It may have several peaks, as under AN in steps."""

    def carried(log_rate: Reals) -> Reals:
        return np.asarray(np.exp(log_rate) * (1 - theory.true_sinr_below(needed_sinr(np.exp(log_rate)))))

    grid = math.log(math.log1p(theory.best_sinr) / math.log(2) * (1 - 1e-9)) + np.linspace(-25, 0, 500)
    best = int(np.argmax(carried(grid)))
    return math.exp(_steadied(carried, peak(carried, grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])))


def _steadied(curve: Callable[[Reals], Reals], top: float) -> float:
    # A smooth peak is so flat that the integration's ripple moves it. A parabola through its shoulders does not move.
    near = np.linspace(-0.04, 0.04, 81)
    curvature, slope, _ = np.polyfit(near, curve(top + near), 2)
    vertex = top - slope / (2 * curvature) if abs(slope) < -0.04 * curvature else top
    return vertex if curve(np.array(vertex)) > (1 - 1e-4) * curve(np.array(top)) else top


def designed_rate(theory: Prediction, *, roughly: bool = False) -> float:
    """The R at `model.target_block_error`. Without one, it maximises R (1 − block error) at the run's own n.

    Found `roughly`, it is quicker and carries as much, but may be 1% off.
    """
    from scipy import optimize

    top = math.log(math.log1p(theory.best_sinr) / math.log(2) + 8 / math.sqrt(theory.settings.frame.n))
    if target := theory.settings.model.target_block_error:
        if theory.block_error(math.exp(top - 25)) >= target:  # At this Q, no R is low enough.
            return math.exp(top - 25)
        rate = math.exp(optimize.brentq(lambda x: theory.block_error(math.exp(x)) - target, top - 25, top, xtol=1e-6))
        # At the capacity itself, rounding would decide whether the limit's outage is 0 or 1.
        return rate if theory.true_sinr_below(needed_sinr(np.array(rate))) < 0.75 else rate * (1 - 2e-4)

    def carried(log_rate: Reals) -> Reals:
        return np.asarray(np.exp(log_rate) * (1 - theory.block_error(np.exp(log_rate))))

    # Finite n moves the limit's peak by little, unless a block holds only a few bits.
    grid = math.log(best_rate(theory)) + np.linspace(-1, 1.5, 26)
    best = int(np.argmax(carried(grid)))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(lambda x: -carried(x), bounds=bounds, options={"xatol": 1e-4}).x
    return math.exp(found if roughly else _steadied(carried, found))


def xi_wanted(settings: Settings, theory: Prediction) -> float:
    """`model.target_xi`, or else the least that the constraint needs."""
    model = settings.model
    weight = float(constraint_weight(model.constraint, model.p * theory.p_c()))
    return model.target_xi or xi_needed(model.constraint, model.epsilon, weight)


class _Search:
    """All but her rule is tabulated once, with 1 for what is still to be designed."""

    def __init__(self, asked: Settings) -> None:
        start = asked.replace({key: 1.0 for key in ("model.q", "model.rate") if asked.flat()[key] == "optimal"})
        self.aim = "model.target_xi" if asked.model.target_xi else "model.epsilon"
        self._asked, self._finds_rate = f"{self.aim} = {asked.flat()[self.aim]:g}", asked.model.rate == "optimal"
        self._start = with_law_tables(start, NOT_HER_RULE)
        self._refusal: OutOfRange | None = None
        self._margin = functools.cache(self._margin_at)

    def at(self, q: float) -> Settings:
        return with_law_tables(self._start.replace({"model.q": q}), ("model.scheme",))

    def best_q(self) -> float:
        point, (low, high) = self._start.model.point(), as_loud_as_mask(self._start)
        grid = np.arange(low + REACH[0], high + REACH[1]).tolist()
        grid = sorted([*grid, math.log(point.pa_max)] if math.isfinite(point.pa_max) else grid)
        check_rule(self._start, math.exp(low), self._finds_rate, self.aim)
        stretches = [list(map(self._trial, stretch)) for stretch in self._covert_stretches(grid)]
        if not stretches:
            if (most := max(map(self._margin, grid))) < -1 and self._refusal:
                raise self._refusal
            raise BadInput(
                f"No Q gives {self._asked}: against Willie's best test, xi falls short by {-most:.3g} or more with "
                "this rule and these laws. Ask for less, or change bob.an_law."
            )
        enough = (1 - AMPLE) * point.rate
        ample = [trial.log_q for trials in stretches for trial in trials if trial.ect >= enough]
        # Spare SINR is never wasted in a room: it pays for Alice's errors and for bursts, which this leaves out.
        if ample and scenario_of(self._start).measures_gains and not self._finds_rate:
            return math.exp(max(ample))
        return math.exp(max(map(self._best_within, stretches), key=lambda trial: trial.ect).log_q)

    def against_memory(self, q: float) -> float:
        """The greatest Q up to this one that also meets the target against the warden who remembers."""
        from scipy import optimize

        target = xi_wanted(self.at(q), predict(self.at(q), math.inf))

        @functools.cache
        def margin(log_q: float) -> float:
            return memory_error(self.at(math.exp(log_q))) - target

        high = math.log(q)
        if margin(high) >= 0:
            return q
        # His advantage grows a little more slowly than Q does.
        while margin(low := high - 1.5 * math.log1p(-margin(high) / (1 - target)) - 0.1) < 0:
            if (high := low) < math.log(q) + REACH[0]:
                raise BadInput(
                    f"No Q gives {self._asked} against the warden memory, who has {target + margin(low):.3g} at the "
                    "least Q. Ask for less."
                )
        return math.exp(optimize.brentq(margin, low, high, xtol=MEMORY_TOLERANCE))

    def _covert_stretches(self, grid: list[float]) -> list[list[float]]:
        """The values of ln Q that meet the target, in unbroken runs, each with its exact ends."""
        stretches = []
        for is_covert, places in itertools.groupby(range(len(grid)), lambda k: self._margin(grid[k]) >= 0):
            if is_covert:
                inside = list(places)
                ends = ((inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1))
                edges = [self._edge(grid[near], grid[far]) for near, far in ends if far in range(len(grid))]
                stretches.append(sorted({*(grid[k] for k in inside), *edges}))
        return stretches

    def _edge(self, inside: float, outside: float) -> float:
        from scipy import optimize

        root, step = optimize.brentq(self._margin, inside, outside, xtol=1e-7), math.copysign(1e-7, inside - outside)
        while self._margin(root) < 0:
            root, step = root + step if abs(step) < abs(inside - root) else inside, 4 * step
        return float(root)

    def _best_within(self, trials: list[Trial]) -> Trial:
        """Of equals, the lowest Q."""
        from scipy import optimize

        most = max(trial.ect for trial in trials)
        k = next(k for k, trial in enumerate(trials) if trial.ect >= most * (1 - 1e-9))
        bounds = trials[max(k - 1, 0)].log_q, trials[min(k + 1, len(trials) - 1)].log_q
        found = optimize.minimize_scalar(lambda x: -self._trial(x).ect, bounds=bounds, options={"xatol": 1e-3})
        is_better = -found.fun > most * (1 + 1e-6) and self._margin(found.x) >= 0
        return self._trial(found.x) if is_better else trials[k]

    def _margin_at(self, log_q: float) -> float:
        """By how much Willie's best test errs more than it must. A Q that takes the rule out of range is out."""
        try:
            tried = self.at(math.exp(log_q))
        except OutOfRange as refusal:
            self._refusal = self._refusal or refusal
            return -2.0
        theory = predict(tried, tried.frame.n)
        wanted = xi_wanted(tried, theory)
        if tried.model.constraint == "kl":
            return max(float(pinsker_bound(theory.divergence())), -1.0) - wanted
        # The limit is quicker to work out, and he does no better at any n.
        if tried.has_papers_threshold and (margin := xi_best(tried, math.inf) - wanted) > SURE_MARGIN:
            return margin
        return xi_best(tried, tried.frame.n) - wanted

    def _trial(self, log_q: float) -> Trial:
        try:
            theory = predict(self.at(math.exp(log_q)), math.inf)
        except OutOfRange:
            return Trial(log_q, 0.0)
        rate = designed_rate(theory, roughly=True) if self._finds_rate else theory.point.rate
        return Trial(log_q, rate * theory.p_c() * float(1 - theory.block_error(rate)))
