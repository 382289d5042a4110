"""Fading laws. Each gives `count` independent gains of unit mean power, as a function of the slot number.

`time` counts slots, and may lie between them. Shapes: slots and time (slots,), the result (slots, count).
"""

from collections.abc import Callable

import numpy as np

from configs.arrays import Gains, Reals, Slots
from configs.schema import AirSettings
from nodes.phy.rng import CounterRng

FadingLaw = Callable[[AirSettings, CounterRng, Slots, Reals, int], Gains]

RAYS = 128
ORIGIN = np.zeros(1, np.int64)


def rayleigh(air: AirSettings, stream: CounterRng, slots: Slots, time: Reals, count: int) -> Gains:
    """A fresh complex Gaussian gain in every slot."""
    return stream.gains(slots, count)


def static(air: AirSettings, stream: CounterRng, slots: Slots, time: Reals, count: int) -> Gains:
    """One random phase for the whole run."""
    return np.repeat(np.exp(2j * np.pi * stream.uniform(ORIGIN + 2**32 - 1, count)), len(slots), axis=0)


def rician(air: AirSettings, stream: CounterRng, slots: Slots, time: Reals, count: int) -> Gains:
    """A steady part, and a Rayleigh part that is `k_factor` times weaker."""
    return np.asarray(line_of_sight(air, stream, slots, count) + stream.gains(slots, count) / np.sqrt(air.k_factor + 1))


def line_of_sight(air: AirSettings, stream: CounterRng, slots: Slots, count: int) -> Gains:
    """The steady part of Rician gains, which is always reciprocal."""
    k = air.k_factor if air.fading == "rician" else 0.0
    return np.asarray(np.sqrt(k / (k + 1)) * static(air, stream, slots, slots.astype(float), count))


def doppler(air: AirSettings, stream: CounterRng, slots: Slots, time: Reals, count: int) -> Gains:
    """Clarke's model: equal rays from all around, so gains τ slots apart correlate as J₀(2π doppler τ)."""
    jitter, phase = stream.uniform(ORIGIN, 2 * count * RAYS).reshape(2, count, RAYS)
    shifts = air.doppler * np.cos(np.pi * (np.arange(RAYS) + jitter) / RAYS)
    angle = (2 * np.pi * ((time[:, None, None] * shifts + phase) % 1)).astype(np.float32)
    return np.asarray((np.cos(angle).sum(-1, float) + 1j * np.sin(angle).sum(-1, float)) / np.sqrt(RAYS))


LAWS: dict[str, FadingLaw] = {"rayleigh": rayleigh, "rician": rician, "doppler": doppler, "static": static}
