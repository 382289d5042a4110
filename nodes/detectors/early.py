"""Alice is timed for Bob, so at Willie her ramps may lie outside the AN's: early by up to her round trip, or late."""

import functools
import math

import numpy as np

from configs.arrays import Reals, Samples, Slots
from configs.geometry import BEACON, GUARD, RawFormat
from nodes.detectors.view import View
from nodes.phy.pulse_shaping import HALF_SPAN_SYMBOLS, root_raised_cosine

# He looks this many symbols beyond each ramp, and so many into it. Nearer the pilot or the beacon lie their tails.
OUTSIDE, MOST_INSIDE, TAIL = 12, 24, 4
# What he tries: by how many symbols she is early, and her share of the power.
LEADS, SHARES = np.array([-8, -2, 2, 8]), np.array([0.02, 0.2])
# The share of the AN's power that the pulses' tails leave outside its ramps.
SPILL = 2e-3


def score(view: View) -> Reals:
    """How surely the power at the ramps is shifted, in standard deviations. Shape: (slots,)."""
    band, noise = view.raw_band, view.settings.model.noise_w
    places = _places(band.format)
    heard = [band.at_carrier[:, part] @ matched for part, matched in map(_matched, (band.format,) * 2, (0, 1))]
    power, signal = np.abs(np.concatenate(heard, axis=1)) ** 2, np.maximum(view.t - noise, 0)[:, None, None]
    own = _envelope(band.format, np.concatenate(places))
    shifted = _envelope(band.format, np.concatenate(places) + LEADS[:, None]) - own
    without = noise + signal * (own + SPILL)
    ratio = without / (without + signal * (SHARES[:, None, None] * shifted).reshape(-1, len(own)))
    odds = np.sum(np.log(ratio) + power[:, None] / without * (1 - ratio), axis=2)
    best = np.logaddexp.reduce(odds, axis=1) - math.log(odds.shape[1])
    return view.or_radiometer(np.sign(best) * np.sqrt(2 * np.abs(best)))


def _places(form: RawFormat) -> tuple[Slots, Slots]:
    """The symbols that he reads at each end, counted from the start of the burst."""
    slot = form.slot
    before, inside = min(OUTSIDE, max(slot.quiet - TAIL, 0)), max(min(slot.ramp, MOST_INSIDE), 1)
    return np.arange(-before, inside), slot.burst_length + np.arange(-inside, GUARD - HALF_SPAN_SYMBOLS)


def _envelope(form: RawFormat, places: Slots) -> Reals:
    """A burst's power at these symbols, over that of its data."""
    slot = form.slot
    depth = np.minimum(places, slot.burst_length - 1 - places) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.clip(depth / max(slot.ramp, 0.5), 0, 1)) ** 2)


@functools.cache
def _matched(form: RawFormat, end: int) -> tuple[slice, Samples]:
    """The samples of a frame around one end, and the filter that gives its symbols. Shape: (samples, symbols)."""
    sps = form.samples_per_symbol
    symbols = BEACON + GUARD + form.slot.burst_start + _places(form)[end]
    first, stop = (symbols[0] - HALF_SPAN_SYMBOLS) * sps, (symbols[-1] + HALF_SPAN_SYMBOLS) * sps
    samples = np.arange(first, stop)[:, None]
    pulses = root_raised_cosine(samples / sps - symbols) / sps * np.exp(-2j * np.pi * form.centre * samples)
    return slice(first, stop), pulses.astype(np.complex64)
