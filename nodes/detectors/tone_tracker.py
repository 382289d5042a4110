"""Following Alice's oscillator, by its tone and by the line that her IQ image makes at twice that frequency."""

import functools

import numpy as np
from scipy import fft

from configs.arrays import Gains, Reals
from nodes.detectors.running_fit import stretches
from nodes.phy.spectra import squared_size

# One spectrum takes about so many blocks, which is a quarter of a second in the preset office.
BLOCKS, BINS = 4096, 8192
# From one spectrum to the next, the tone may move so many bins, and the evidence so far keeps this weight.
MOST_MOVE, KEPT = 3, 0.8


def phasors(turns: Reals) -> Gains:
    """`exp(2πj turns)`, in single precision, which is many times faster."""
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.asarray(np.cos(angle) + 1j * np.sin(angle))


class ToneTracker:
    """It works from earlier slots alone. Blocks lie `spacing` samples apart, at `places` in each frame."""

    def __init__(self, places: Reals, spacing: int) -> None:
        self._places, self._spacing, self._length = places, spacing, max(BLOCKS // len(places), 1)
        self._series, self._evidence = np.zeros((2, BINS), np.complex64), np.zeros(BINS, np.float32)
        self._done, self._frequency = 0, 0.0
        self._last_start = self._last_carrier = self._carrier_turns = self._turns = 0.0

    def follow(self, tone: Gains, image: Gains, start: Reals, carrier: Reals) -> Gains:
        """Her oscillator's phase at each block, as a gain of size 1, up to what her channel does.

        `tone` and `image` are each over their noise, with the `carrier` taken off from each frame's `start`.
        Shapes: (slots, blocks), and (slots,) for the last two.
        """
        elapsed = np.diff(start, prepend=self._last_start)
        carrier_turns = self._carrier_turns + np.cumsum(np.append(self._last_carrier, carrier[:-1]) * elapsed)
        self._last_start, self._last_carrier, self._carrier_turns = start[-1], carrier[-1], carrier_turns[-1] % 1
        back, turns = np.exp(-2j * np.pi * carrier_turns)[:, None], np.empty(tone.shape)
        cells = (np.rint(start / self._spacing).astype(int)[:, None] + np.arange(len(self._places))) % BINS
        for part, is_whole in stretches(self._done, len(start), self._length):
            own = self._turns + self._frequency * np.cumsum(elapsed[part])
            turns[part], self._turns = (
                (carrier_turns[part] + own)[:, None] + self._frequency * self._places,
                own[-1] % 1,
            )
            self._series[:, cells[part]] = tone[part] * back[part], image[part] * back[part] ** 2
            if is_whole:
                self._learn()
        self._done += len(start)
        return phasors(turns)

    def _learn(self) -> None:
        """One step of Viterbi's search for the line through the spectra."""
        tone, image = squared_size(fft.fft(self._series)) / np.float32(self._length * len(self._places))
        around = np.concatenate([self._evidence[-MOST_MOVE:], self._evidence, self._evidence[:MOST_MOVE]])
        before = functools.reduce(np.maximum, (around[k : k + BINS] for k in range(2 * MOST_MOVE + 1)))
        self._evidence = KEPT * before + np.log1p(tone) + np.tile(np.log1p(image[::2]), 2)
        self._frequency = float(fft.fftfreq(BINS, self._spacing)[np.argmax(self._evidence)])
        self._series[:] = 0
