"""How deep each stage of Bob's canceller got, and what is left."""

import math
from typing import Literal, TypedDict

import numpy as np

from analysis.metrics.counts import residual_of
from analysis.storage.columns import Rows
from configs.arrays import Reals

Limit = Literal["noise", "emulation", "distortion", "proportional", "unknown"]
LIMITS: dict[Limit, str] = {
    "noise": "His receiver's noise. No canceller can go deeper at this power.",
    "emulation": "The noise that stands for model.phi. Lower that to see what the radio can do.",
    "distortion": "His amplifier's distortion: the residual grows faster than his power.",
    "proportional": "Something that grows with his power: phase noise, a leakage that moves, or one beyond bob.taps.",
    "unknown": "Something above his noise. His power varied too little to tell what.",
}
LEAST_SLOTS = 30
MOST_SLOTS = 20_000


class Stage(TypedDict):
    """The leakage over all that is left, in decibels, and the greatest part of what is left."""

    depth_db: float
    limit: Limit


def stages(rows: Rows, q: float, noise: float, emulated_phi: float) -> dict[str, Stage] | None:
    """For `linear`, and `nonlinear` if it ran. `noise` is Bob's, and `emulated_phi` what cipc adds to it on purpose."""
    if "leak" not in rows:
        return None
    # Alice's own flaws are left out, where the run tells the residual of her silent slots.
    chosen = (rows["pa"] == 0) == ("residual" in rows)
    if chosen.count_nonzero() < LEAST_SLOTS:
        return None
    leak, pb, residual = (each[chosen][:MOST_SLOTS] for each in (rows["leak"], rows["pb"], residual_of(rows, q)))
    left = {"linear": residual}
    if "linear_excess" in rows:
        left = {"linear": residual * rows["linear_excess"][chosen][:MOST_SLOTS], "nonlinear": residual}
    return {name: _stage(leak, pb, rest, noise, emulated_phi) for name, rest in left.items()}


def _stage(leak: Reals, pb: Reals, residual: Reals, noise: float, emulated_phi: float) -> Stage:
    from scipy.optimize import nnls  # It is slow to load, and the ideal loopback has no use for it.

    parts: dict[Limit, float] = {"noise": noise, "emulation": emulated_phi * float(leak.mean())}
    excess = residual - noise - emulated_phi * leak
    if leak.std() < 0.1 * leak.mean():
        parts["unknown"] = float(excess.mean())
    else:
        # Emulated fading comes before the amplifier, and a room's after it.
        shapes = np.stack([leak, leak**3, leak * pb**2], axis=1)
        shapes /= np.maximum(shapes.mean(axis=0), 1e-300)
        scale = np.maximum(residual, 1e-30)
        shares = nnls(shapes / scale[:, None], excess / scale)[0]
        parts |= {"proportional": float(shares[0]), "distortion": float(shares[1:].sum())}
    depth_db = 10 * math.log10(leak.mean() / max(residual.mean(), 1e-30) + 1e-30)
    return Stage(depth_db=depth_db, limit=max(parts, key=parts.__getitem__))
