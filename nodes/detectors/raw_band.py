"""A batch of frames as Willie's radio received them, and what several wardens work out from those."""

import functools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from configs.arrays import Flags, Gains, Reals, Samples
from configs.geometry import CARRIER_REACH, SYNC, RawFormat
from nodes.phy.beacon_pattern import beacon_pattern
from nodes.phy.block_means import BlockMeans, block_means
from nodes.phy.cover import runs_of, signal_and_cover, symbol_rates_from
from nodes.phy.pulse_shaping import HALF_SPAN_SYMBOLS, Modem, SymbolGrid
from nodes.phy.resampler import shifted_rows
from nodes.phy.spectra import squared_size, windowed

BLOCK_SYMBOLS = 8
# The share of the data, at either end, that is tapered so that the signal does not smear beside its band.
TAPER = 0.05


class Bins(NamedTuple):
    """Of the data's spectrum. `offsets` are in symbol rates from the signal's centre. Shapes: (bins,)."""

    offsets: Reals
    signal: Flags
    mirror: Flags
    beside: Flags
    window: Any


class Channel(NamedTuple):
    """From the leader, as his beacon shows it. Shapes: (slots,)."""

    gain: Gains  # In the middle of the band, times the beacon's amplitude.
    slope: Gains  # Of the gain's logarithm, in one symbol rate.
    at_carrier: Gains


@dataclass(frozen=True)
class RawBand:
    """`samples` is (slots, samples). `start` and `carrier` are the `marks` of an `RxBatch`."""

    samples: Samples
    start: Reals
    carrier: Reals
    format: RawFormat
    leader: str

    def only(self, slots: Flags) -> "RawBand":
        return replace(self, samples=self.samples[slots], start=self.start[slots], carrier=self.carrier[slots])

    @property
    def bins(self) -> Bins:
        return _bins(self.format)

    @cached_property
    def at_carrier(self) -> Samples:
        """With the leader's carrier taken off, from each frame's first sample on. Shape: as `samples`."""
        return shifted_rows(self.samples, -self.carrier)

    @cached_property
    def spectrum(self) -> Samples:
        """Of the data. Shape: (slots, bins)."""
        return np.asarray(
            fft.fft(windowed(self.at_carrier, self.format.data.start, self.bins.window), overwrite_x=True)
        )

    @cached_property
    def density(self) -> Any:
        """The power in each bin, as that of a symbol with the same density. Shape: (slots, bins)."""
        return squared_size(self.spectrum)

    @cached_property
    def blocks(self) -> BlockMeans:
        """Of the data, BLOCK_SYMBOLS apart."""
        return block_means(self.at_carrier, self.format.data, BLOCK_SYMBOLS * self.format.samples_per_symbol)

    @cached_property
    def channel(self) -> Channel:
        fit = _beacon_fit(self.leader, self.format)
        gain, change = (self.at_carrier[:, : len(fit)] @ fit).astype(complex).T
        slope = change / np.where(gain, gain, 1)
        slope = np.clip(slope.real, -1, 1) + 1j * slope.imag  # In the deepest fades it is no straight line.
        return Channel(gain, slope, gain * np.exp(-slope * self.format.centre * self.format.samples_per_symbol))

    def mean_density(self, bins: Flags) -> Reals:
        """0 if there are no such bins. Shape: (slots,)."""
        total = sum((self.density[:, run].sum(axis=1) for run in runs_of(bins)), np.zeros(len(self.samples)))
        return np.asarray(total / max(int(bins.sum()), 1))


@functools.cache
def _bins(form: RawFormat) -> Bins:
    size, sps = form.slot.n * form.samples_per_symbol, form.samples_per_symbol
    frequencies, edge = fft.fftfreq(size), np.minimum(np.arange(size) + 0.5, size - 0.5 - np.arange(size))
    signal, covered = signal_and_cover(frequencies, form.centre, sps)
    window = np.sin(np.pi / 2 * np.minimum(edge / (TAPER * size), 1)) ** 2
    window /= np.sqrt(sps * window @ window)
    offsets = symbol_rates_from(form.centre, frequencies, sps)
    mirror = covered & (np.abs(frequencies) * sps > CARRIER_REACH)  # The tones lie in the rest.
    return Bins(offsets, signal, mirror, ~signal & ~covered, window.astype(np.float32))


@functools.cache
def _beacon_fit(leader: str, form: RawFormat) -> Samples:
    """From a frame's first samples to the gain and its slope, by a cubic in frequency. Shape: (samples, 2)."""
    sps = form.samples_per_symbol
    first, known = Modem(sps).shape(beacon_pattern(leader)[:SYNC], SymbolGrid(0.0, sps, form.centre))
    offsets = symbol_rates_from(form.centre, fft.fftfreq(len(known)), sps)
    terms = fft.ifft(fft.fft(known) * offsets ** np.arange(4)[:, None])
    # The last of the known symbols overlap the payload.
    return np.asarray(np.linalg.pinv(terms[:, -first : (SYNC - HALF_SPAN_SYMBOLS) * sps - first])[:, :2], np.complex64)
