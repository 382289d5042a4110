"""Fading laws. Each gives `count` independent gains of unit mean power, as a function of the slot number.

`time` counts slots, and may lie between them. Shapes: slots and time (slots,), the result (slots, count).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from configs.arrays import Flags, Gains, Reals, Slots
from configs.laws import fading
from configs.laws.curve import Curve
from configs.laws.fading import LINKS, Trace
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


def nakagami(air: AirSettings, stream: CounterRng, slots: Slots, time: Reals, count: int) -> Gains:
    """A fresh power and a fresh phase in every slot."""
    return _drawn(partial(fading.nakagami, m=air.m), air, stream, slots, time, count)


def _drawn(
    quantile: Callable[[Reals], Reals], air: AirSettings, stream: CounterRng, slots: Slots, time: Reals, count: int
) -> Gains:
    """From the draws that Rayleigh fading takes, so that one seed gives each law the same luck."""
    u = stream.uniform(slots, 2 * count)
    return _with_phases(quantile(1 - u[:, ::2]), u[:, 1::2])


def _played(
    powers: Reals, is_own: Flags, air: AirSettings, stream: CounterRng, slots: Slots, time: Reals, count: int
) -> Gains:
    """A trace in order, again and again. A link that borrows another's gains starts each lap at a random place."""
    laps, place = np.divmod(slots, powers.shape[1])
    starts = (stream.uniform(laps, 2 * count)[:, count:] * powers.shape[1]).astype(int)
    links = np.arange(count) % len(powers)
    places = (place[:, None] + np.where(is_own[links], 0, starts)) % powers.shape[1]
    return _with_phases(powers[links, places], stream.uniform(slots, 2 * count)[:, :count])


def _with_phases(powers: Reals, turns: Reals) -> Gains:
    return np.asarray(np.sqrt(np.maximum(powers, 1e-30)) * np.exp(2j * np.pi * turns))


LAWS: dict[str, FadingLaw] = {law.__name__: law for law in (rayleigh, rician, doppler, static, nakagami)}


def law_of(air: AirSettings, own: Curve | Trace | None) -> FadingLaw:
    """The law that `air.fading` names, or the user's `own`."""
    if isinstance(own, Trace):
        is_own = np.array([link in own.links for link in LINKS])
        return partial(_played, np.array([own.of(link) for link in LINKS]), is_own)
    return partial(_drawn, own.quantile) if own else LAWS[air.fading]
