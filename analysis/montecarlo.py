"""Slot-level Monte Carlo: it draws gains and powers, and counts. It shares no formula with the theory."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import j0

from analysis.metrics import counts
from analysis.metrics.correlation import Correlation
from analysis.metrics.covertness import Tally, likelihood_scores, usual_level
from analysis.metrics.detectors import Score, judge
from analysis.metrics.intervals import Estimate
from analysis.metrics.multi_slot import evidence_of
from analysis.metrics.precision import PrecisionStop
from analysis.metrics.roc import roc
from analysis.storage.columns import lazy
from configs.arrays import Reals, Table
from configs.building import scenario_of
from configs.estimator import SinrEstimator
from configs.laws.floor import uncertain_noise
from configs.laws_in_use import (
    Powers,
    data_links,
    fading_law,
    jammer_law,
    joint_links,
    power_rule,
    public_laws,
    sent_an_law,
    usual_threshold,
)
from configs.schema import Settings
from configs.seeds import derive

# Slots at a time: few enough that the arrays stay in the processor's cache.
CHUNK = 16384
# By default there are so many messages in each world, as far as they fit in so many slots.
MESSAGES, MOST_MESSAGE_SLOTS = (100, 2000), 5_000_000

Quantile = Callable[[Reals], Reals]


class Room(NamedTuple):
    """Slots of a rehearsal, to draw from. Its `gains` have each link's, what Alice `believed`, and others' bursts.

    A share `smear` of her mean arriving power is noise to Bob.
    """

    gains: Table
    smear: float


def estimate(settings: Settings, n: float) -> dict[str, Estimate]:
    """The six metrics over `run.slots` slots of n samples. n may be infinite."""
    tally = counts.count({})
    for rows in simulate(settings, n):
        tally = counts.count_on(tally, rows)
    return counts.estimates(tally, settings.model.point().rate)


def count_with_wardens(settings: Settings, room: Room | None = None) -> tuple[dict[str, np.ndarray], list[Tally]]:
    """The counts at the settings' own n, and those of the rules on T that a run's verdict on covertness has."""
    laws, best = public_laws(settings), "likelihood" if settings.needs_best_test else "radiometer"

    def scores(rows: Table) -> dict[str, Reals]:
        return {"level": usual_level(rows, settings)[:], "ratio": likelihood_scores(rows, settings, laws)[:]}

    # The likelihood ratio trusts his pilot, so he also fits thresholds, on slots that are not counted.
    training = next(simulate(settings.replace({"run.slots": CHUNK}), settings.frame.n, "training", room))
    fitted = {name: roc(values, training["sent"]).best_threshold for name, values in scores(training).items()}
    rules = [("radiometer", "level", 1.0), ("radiometer", "level", fitted["level"]), (best, "ratio", 0.0)]
    rules += [(best, "ratio", fitted["ratio"])] if settings.needs_best_test else []
    own, by_rule = counts.count({}), [counts.count({}) for _ in rules]
    stop = PrecisionStop.of(settings)
    for drawn in simulate(settings, settings.frame.n, room=room):
        rows = stop.wanted(drawn)
        own, rows = counts.count_on(own, rows), _clean(rows)
        scored = scores(rows)
        by_rule = [
            counts.count_on(so_far, rows | {"alarm": scored[score] > threshold})
            for so_far, (_, score, threshold) in zip(by_rule, rules, strict=True)
        ]
        if stop.is_reached:
            break
    return own, [Tally(warden, counted) for (warden, _, _), counted in zip(rules, by_rule, strict=True)]


def message_error(settings: Settings, room: Room | None = None) -> Estimate:
    """Willie's total error on whether Alice exists, by his best test on T, over many messages of `run.slots` each."""
    slots, count, laws = settings.run.slots, settings.message.trials, public_laws(settings)
    count = int(np.clip(MOST_MESSAGE_SLOTS // slots, *MESSAGES)) if count == "auto" else count
    sends, sums = settings.model.p * Powers.of(settings).p_c, np.zeros((count, 2))
    for exists, changes in enumerate(({"alice.muted": True}, {})):
        run = settings.run.model_copy(update={"slots": count * slots})
        parts = simulate(settings.replace(changes).with_sections(run=run), settings.frame.n, f"messages {exists}", room)
        for part, rows in enumerate(parts):
            evidence = evidence_of(likelihood_scores(rows, settings, laws)[:], sends)
            np.add.at(sums[:, exists], (part * CHUNK + np.arange(len(evidence))) // slots, evidence)
    judged = judge(Score(lazy(sums.ravel()), is_odds=True), np.tile([False, True], count), Correlation()).summary
    return Estimate(judged["xi"], judged["low"], judged["high"])


def simulate(settings: Settings, n: float, stream: str = "montecarlo", room: Room | None = None) -> Iterator[Table]:
    """The slot table, a part at a time. Slots are independent: Doppler only ages the estimates."""
    rng = np.random.Generator(np.random.SFC64(int(derive(settings.run.seed, stream), 16)))
    quantiles = _quantiles(settings)
    for first in range(0, settings.run.slots, CHUNK):
        count = min(CHUNK, settings.run.slots - first)
        yield (_DrawInRoom(settings, rng, count, room) if room else _Draw(settings, rng, count, quantiles)).slots(n)


def _clean(rows: Table) -> Table:
    """Others' bursts hide Alice only by luck, so covertness is judged without them."""
    return {name: column[~rows["interfered"]] for name, column in rows.items()} if "interfered" in rows else rows


def _quantiles(settings: Settings) -> dict[str, Quantile]:
    """Each link's, where the fading is not made of Gaussian parts."""
    law, tables = fading_law(settings), settings.tables
    if law.name == "trace" and tables.trace:
        return {link: partial(_any_of, tables.trace.of(link)) for link in data_links(settings)}
    quantile = tables.fading.quantile if tables.fading else law.quantile
    return dict.fromkeys(data_links(settings), quantile) if quantile else {}


def _any_of(gains: Reals, u: Reals) -> Reals:
    return np.asarray(gains[(u * len(gains)).astype(int)])


class _Draw:
    def __init__(
        self, settings: Settings, rng: np.random.Generator, count: int, quantiles: dict[str, Quantile]
    ) -> None:
        self._settings, self._rng, self._count = settings, rng, count
        self._scenario, self._law, self._quantiles = scenario_of(settings), fading_law(settings), quantiles
        # Links that were measured together share one draw, which picks their row of the trace.
        self._shared_draws = dict.fromkeys(links, rng.random(count)) if (links := joint_links(settings)) else {}

    def slots(self, n: float) -> Table:
        settings, point, rng = self._settings, self._settings.model.point(), self._rng
        energy = settings.bob.pilot_power * settings.frame.pilot
        pb = an = point.pb_max * sent_an_law(settings).quantile(rng.random(self._count))
        if settings.bob.has_random_covariance:  # Along Willie's channel, each stream has a Gaussian weight.
            an = point.pb_max / 2 * self._spread(settings.an_streams)

        estimated, h_ab = self._alices_gains(energy)
        power = power_rule(settings).power(_power(estimated))
        truncated = power == 0
        sent = ~truncated & (rng.random(self._count) < point.transmit_probability)
        pa = np.where(sent & (not settings.alice.is_silent), power, 0.0)

        pilot_bw, h_bw = self._early_and_late("bw")
        if settings.bob.antennas > 1:
            pilot_bw = h_bw = np.sqrt(point.lambda_bw * self._spread(settings.bob.antennas))
        if settings.air.g_bw is not None:
            pilot_bw, h_bw = (h * np.sqrt(settings.air.g_bw / _power(h)) for h in (pilot_bw, h_bw))
        g_aw, (floor, jammed) = self._gain_power("aw"), self._floors(power)
        t = (pa * g_aw + an * _power(h_bw) + floor) * self._spread(n)
        g_bw = _power(pilot_bw + self._noise(point.noise_w / energy))
        tau = usual_threshold(settings, n).at(g_bw)
        tau = tau * (1 + settings.guard / math.sqrt(n)) if settings.willie.tau == "auto" else settings.willie.tau

        # Bob is left with what he cannot cancel, and with the error of a leakage that he takes from the pilot.
        estimator = SinrEstimator.of(settings, n)
        leak = point.phi * self._gain_power("bb")
        if not self._scenario.canceller:
            leak += self._noise_power(point.noise_b / energy)
        gain = np.sqrt(power * _power(estimated)) * h_ab / estimated
        sinr = self._estimated_sinr(gain, pb * leak + point.noise_b + jammed, estimator)
        rows = {"sent": sent, "truncated": truncated, "pa": pa, "t": t, "g_bw_est": g_bw, "alarm": t > tau}
        return counts.with_outcomes(rows | {"sinr": sinr}, point.rate)

    def _alices_gains(self, energy: float) -> tuple[Any, Any]:
        """As she estimates it from a pilot of this energy, and as her data meets it."""
        point, rho = self._settings.model.point(), self._settings.air.reciprocity
        h_ba, h_ab = self._early_and_late("ab")
        if rho < 1:
            steady = self._steady(point.lambda_ab)
            h_ba = steady + rho * (h_ba - steady) + math.sqrt(1 - rho**2) * (self._gain(point.lambda_ab) - steady)
        return h_ba + self._noise(point.noise_a / energy), h_ab

    def _floors(self, pa: Reals) -> tuple[Any, Any]:
        """All that Willie hears besides Alice and the AN, and all that Bob does besides those and his noise."""
        settings, floor, jammed = self._settings, self._settings.model.noise_w, 0.0
        if uncertainty_db := settings.model.noise_uncertainty_db:
            floor = uncertain_noise(self._rng.random(self._count), floor, uncertainty_db)  # type: ignore[assignment]
        if settings.jammer.is_on:
            power = settings.jammer.power_max * jammer_law(settings).quantile(self._rng.random(self._count))
            floor, jammed = floor + power * self._gain_power("jw"), power * self._gain_power("jb")
        return floor, jammed

    def _estimated_sinr(self, gain: Any, noise: Any, estimator: SinrEstimator) -> Any:
        """What Bob makes of Alice's true complex gain, and of the true power of all else."""
        if not math.isinf(symbols := estimator.symbols):
            if estimator.self_noise:
                noise = noise + estimator.self_noise * _power(gain)
            energy = self._rng.standard_gamma(symbols, self._count) if estimator.is_gaussian else symbols
            gain = gain + self._noise(1.0) * np.sqrt(noise / energy)
            noise = noise * self._spread(symbols - 1)
        return _power(gain) / noise if estimator.fits_phase else np.maximum(gain.real, 0) ** 2 / (noise + gain.imag**2)

    def _noise(self, power: float) -> Any:
        parts = self._rng.standard_normal(2 * self._count)
        parts *= math.sqrt(power / 2)
        return parts.view(complex)

    def _noise_power(self, power: float) -> Any:
        """Where the phase plays no part, one draw does for two."""
        return self._rng.standard_exponential(self._count) * power

    def _mean(self, link: str) -> float:
        return self._settings.mean_gain(link)

    def _gain_power(self, link: str) -> Any:
        mean = self._mean(link)
        if self._quantiles:
            u = self._shared_draws[link] if link in self._shared_draws else self._rng.random(self._count)
            return mean * np.maximum(self._quantiles[link](u), 1e-30)
        return self._noise_power(mean) if self._law.is_rayleigh else _power(self._gain(mean))

    def _gain(self, mean: float) -> Any:
        if self._law.name == "static":
            return np.full(self._count, math.sqrt(mean), complex)
        steady = self._steady(mean)
        return steady + self._noise(mean - steady**2) if steady else self._noise(mean)

    def _steady(self, mean: float) -> float:
        return math.sqrt(mean * self._law.k_factor / (self._law.k_factor + 1))

    def _early_and_late(self, link: str) -> tuple[Any, Any]:
        """One link, as its pilot finds it and as its data does."""
        mean = self._mean(link)
        # With no steady part, all that is added to a gain is circular, so its own phase may as well be 0.
        early = self._gain(mean) if self._steady(mean) else np.sqrt(self._gain_power(link))
        if not self._law.doppler:
            return early, early
        kept = j0(2 * math.pi * self._law.doppler * (self._scenario.lead + 0.5))
        return early, kept * early + self._noise(mean * (1 - kept**2))

    def _spread(self, n: float) -> Any:
        """The mean power of n Gaussian samples of unit power."""
        return 1.0 if math.isinf(n) else self._rng.standard_gamma(n, self._count) / n


class _DrawInRoom(_Draw):
    """Each slot takes all its gains from one slot of the rehearsal, which has the room's pace and Alice's errors."""

    def __init__(self, settings: Settings, rng: np.random.Generator, count: int, room: Room) -> None:
        super().__init__(settings, rng, count, {})
        drawn = rng.integers(len(room.gains["believed"]), size=count)
        self._gains, self._smear = {name: column[drawn] for name, column in room.gains.items()}, room.smear

    def slots(self, n: float) -> Table:
        return super().slots(n) | {"interfered": self._gains["others_willie"] > 0}

    def _alices_gains(self, energy: float) -> tuple[Any, Any]:
        return np.sqrt(self._gains["believed"]), np.sqrt(self._gains["g_ab"])

    def _floors(self, pa: Reals) -> tuple[Any, Any]:
        floor, jammed = super()._floors(pa)
        smeared = pa * self._noise_power(self._smear * self._mean("ab"))
        return floor + self._gains["others_willie"], jammed + self._gains["others_bob"] + smeared

    def _gain_power(self, link: str) -> Any:
        return self._gains[f"g_{link}"]

    def _early_and_late(self, link: str) -> tuple[Any, Any]:
        return (np.sqrt(self._gain_power(link)),) * 2


def _power(h: Any) -> Any:
    return h.real**2 + h.imag**2 if np.iscomplexobj(h) else h**2
