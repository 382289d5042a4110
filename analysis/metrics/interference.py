"""Which slots others' bursts have hit, from what Bob and the referee were left with."""

import numpy as np

from configs.arrays import Reals, Table
from configs.point import Point

# A slot is hit if it leaves this many times the usual power. A link that is steadily worse has a higher usual power.
HIT = 2.0
# That is the lower quartile of the last whole block of slots.
BLOCK = 256
# The share of a signal that a fit of one gain may leave, in a fade or from few known symbols.
OF_ALICE, OF_TOTAL = 0.05, 0.01
# That part fades too, and seldom passes this many times its mean.
SMEAR_PEAK = 4


class BurstMarker:
    """`point` holds the calibrated values, and `coherence` is the calibration's. The batch size changes no result."""

    def __init__(self, point: Point, coherence: float | None = None) -> None:
        self._point, self._smeared = point, 1 - coherence if coherence and coherence <= 1 else 0.0
        self._usual = {role: _Usual() for role in ("bob", "willie")}

    def columns(self, rows: Table) -> Table:
        """`interfered` and each `others_ROLE` for the next rows. With Willie, the referee's `stray` must be there."""
        point, aimed = self._point, rows["pa"] * rows.get("g_ab_pred", rows["g_ab_est"])
        # If Bob does not find her, as with the wrong key, all of her signal is left.
        hers = aimed * np.where(rows["q_est"] < aimed / 4, 1.0, OF_ALICE)
        # What the room smears grows with the power that she sends, and so in her fades.
        smeared = SMEAR_PEAK * self._smeared * rows["pa"]
        hers += smeared * point.lambda_ab
        left = {"bob": (rows["residual"], point.noise_b + point.phi * rows["leak"], hers)}
        if "stray" in rows:
            left["willie"] = (
                rows["stray"],
                np.full(len(aimed), point.noise_w),
                OF_TOTAL * rows["t"] + smeared * point.lambda_aw,
            )
        found = {}
        for role, (power, expected, allowed) in left.items():
            usual = expected * self._usual[role].of(np.where(rows["valid"], power / (expected + allowed), np.nan))
            found[f"others_{role}"] = np.where(rows["valid"] & (power > HIT * (usual + allowed)), power - usual, 0.0)
        return found | {"interfered": np.any([each > 0 for each in found.values()], axis=0)}


class _Usual:
    def __init__(self) -> None:
        self._ratios, self._usual = np.zeros(0), 1.0

    def of(self, ratios: Reals) -> Reals:
        """The usual ratio as each of these slots comes. It is at least 1. Shapes: (slots,)."""
        found = []
        for part in np.split(ratios, range(BLOCK - len(self._ratios), len(ratios), BLOCK)):
            found.append(np.full(len(part), self._usual))
            self._ratios = np.concatenate([self._ratios, part])
            if len(self._ratios) == BLOCK:
                known, self._ratios = self._ratios[~np.isnan(self._ratios)], np.zeros(0)
                self._usual = max(float(np.quantile(known, 0.25)), 1.0) if len(known) else self._usual
        return np.concatenate(found)
