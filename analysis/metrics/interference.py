"""Which slots others' bursts have hit, from what Bob and the referee were left with.

Each receiver's usual leftover is learnt from the run, so a link that is steadily worse is not put down to others. What
marks a slot is its excess over that. The threshold does not follow Pb, or the clean slots would not be a fair sample.
"""

import numpy as np

from configs.arrays import Flags, Reals, Table
from configs.building import scenario_of
from configs.estimator import SinrEstimator
from configs.names import WARDENS
from configs.schema import Settings

# Bob's threshold is this share of his residual at pb_max, and so many standard deviations of his estimate of that.
OF_RESIDUAL, DEVIATIONS = 0.2, 5
# The referee's is Willie's noise, and this share of the most that Bob's AN gives him: a tilt leaves nearly as much.
OF_AN, USUAL_OF_AN = 0.015, 0.003
# What the room smears of Alice fades too, and seldom passes this many times its mean.
SMEAR_PEAK = 5
# The usual leftover is fitted again after each block, to the slots within this factor of its quieter ones.
BLOCK, SPREAD, LEAST_OF_A_KIND = 128, 4, 12


class BurstMarker:
    """`settings` hold the calibrated values. The batch size changes no result."""

    def __init__(self, settings: Settings) -> None:
        self._point = point = settings.model.point()
        self._estimator = SinrEstimator.of(settings, settings.frame.n)
        self._bob, self._most_an = _Leftover(point.noise_b, point.phi), settings.most_an
        self._most_jammed = settings.jammer.power_max * settings.jammer.lambda_jb
        nodes = scenario_of(settings).nodes
        self._wardens = {
            name: (nodes[name].prefix, _Leftover(point.noise_w, USUAL_OF_AN)) for name in WARDENS if name in nodes
        }
        self._heard = 0

    def columns(self, rows: Table) -> Table:
        """`interfered` and each `others_ROLE` for the next rows. Willie's needs the referee's `stray`."""
        count = len(rows["valid"])
        parts = np.split(np.arange(count), range(BLOCK - self._heard % BLOCK, count, BLOCK))
        self._heard += count
        found = [self._others({name: column[part] for name, column in rows.items()}) for part in parts]
        others = {name: np.concatenate([each[name] for each in found]) for name in found[0]}
        return others | {"interfered": np.any([each > 0 for each in others.values()], axis=0)}

    def _others(self, rows: Table) -> Table:
        point, pa, valid = self._point, rows["pa"], rows["valid"]
        own = self._estimator.self_noise * rows["q_est"] + rows.get("jammed", 0.0)
        most = self._bob.usual(self._most_an * point.lambda_bb) + self._estimator.self_noise * point.q
        threshold = (most + np.maximum(self._most_jammed, rows.get("jammed", 0.0))) * (
            OF_RESIDUAL + DEVIATIONS / np.sqrt(self._estimator.symbols)
        )
        found = {"others_bob": self._bob.excess(rows["residual"] - own, rows["leak"], pa, threshold, valid)}
        for name, (prefix, leftover) in self._wardens.items():
            if (stray := rows.get(f"{prefix}stray")) is not None:
                explained = np.maximum(rows[f"{prefix}t"] - stray, 0)
                loudest = np.maximum(self._most_an * rows[f"{prefix}g_bw_est"], explained)
                found[f"others_{name}"] = leftover.excess(
                    stray, explained, pa, leftover.usual(0.0) + OF_AN * loudest, valid
                )
        return found


class _Leftover:
    """At one receiver it is a floor, a share of the signal that was taken out, and a share of Alice's power."""

    def __init__(self, floor: float, share: float) -> None:
        self._weights, self._least = np.array([floor, share, 0.0]), floor
        self._seen = np.zeros((0, 6))

    def usual(self, signal: float) -> float:
        return float(max(self._weights[0], self._least) + self._weights[1] * signal)

    def excess(self, left: Reals, signal: Reals, pa: Reals, threshold: Reals | float, valid: Flags) -> Reals:
        """What is `left` beyond the usual, where that passes the `threshold`, or else 0. At most to a block's end."""
        terms = np.column_stack([np.ones(len(left)), signal, pa])
        excess = left - (terms * self._weights).sum(axis=1)
        is_hit = valid & (excess > threshold + SMEAR_PEAK * self._weights[2] * pa)
        self._seen = np.concatenate([self._seen, np.column_stack([terms, left, is_hit, valid])])
        if len(self._seen) == BLOCK:
            self._learn(self._seen[self._seen[:, 5] > 0])
            self._seen = self._seen[:0]
        return np.where(is_hit, excess, 0.0)

    def _learn(self, seen: Reals) -> None:
        from scipy.optimize import nnls

        if len(seen) < BLOCK / 2:
            return
        terms, left, is_hit = seen[:, :3], seen[:, 3], seen[:, 4] > 0
        usual = np.maximum(terms @ self._weights, self._least)
        ratios = left / usual
        calm = ~is_hit & (ratios < SPREAD * np.quantile(ratios, 0.1))
        # The quietest slot of each kind counts even if it was marked, or a steady change could never be learnt.
        kinds = np.digitize(terms[:, 1], np.quantile(terms[:, 1], [1 / 3, 2 / 3])) + 3 * (terms[:, 2] > 0)
        for kind in np.unique(kinds):
            if np.count_nonzero(kinds == kind) >= LEAST_OF_A_KIND:
                calm[np.argmin(np.where(kinds == kind, ratios, np.inf))] = True
        self._weights = nnls(terms[calm] / usual[calm, None], left[calm] / usual[calm])[0]
