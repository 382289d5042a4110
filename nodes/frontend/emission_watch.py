"""The warden `emissions`. He watches a listener's whole stream, the opening too, for all that the aligned node emits
besides her slots. Each of his clues gives a score that is standard normal, or lower, in a world without her.
"""

import math

import numpy as np
from scipy import fft, special

from configs.arrays import Reals
from configs.detectors import SURE_OF_EMISSIONS
from configs.geometry import BEACON, GUARD
from nodes.frontend.context import FrontEndContext
from nodes.frontend.tone_search import ToneSearch, score_of
from nodes.phy.cover import signal_and_cover
from nodes.phy.pulse_shaping import SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer

# A beacon of hers that passes its CRC leaves no doubt.
DECODED = 40.0
LEAST_FRAMES = 20
# A frame that is further from the median than this many standard deviations holds another's burst.
OUTLIER = 4


class EmissionWatch:
    """`scores` are by clue, and `seconds` is how long after the leader's first frame he was sure."""

    def __init__(self, context: FrontEndContext, stream: SampleBuffer) -> None:
        self._context, self._stream, frame = context, stream, context.frame
        self._frame_seconds = frame.samples / context.radio.sample_rate_hz
        self._opening, self._tone = context.opening, ToneSearch(context, stream)
        # A jammer has a tone and noise of its own, which he would take for hers.
        self._is_alone = len(context.spec.answering) == 1
        self._symbols = frame.symbols - BEACON - 2 * GUARD
        size = self._symbols * frame.samples_per_symbol
        self._window = np.hanning(size).astype(np.float32)
        signal, covered = signal_and_cover(fft.fftfreq(size), context.nominal.frequency, frame.samples_per_symbol)
        self._bands = np.array([band / max(band.sum(), 1) for band in (signal, ~signal & ~covered)], np.float32)
        self._before, self._after = list[Reals](), list[Reals]()
        self.scores, self.seconds = {"probes": 0.0, "tone": math.nan, "noise": math.nan}, math.nan

    def hear(self, frame: int, grid: SymbolGrid) -> None:
        """Take the next frame, which begins at `grid`. Once he is sure, he looks no further."""
        context, first_frame = self._context, self._context.log.first_frame
        if self.seconds >= 0:
            return
        if first_frame is None or frame < first_frame:
            if context.probe.search(self._stream, grid, context.frame.symbols - BEACON):
                self.scores["probes"] = DECODED
            if self._is_alone:
                self._hear_noise(frame, grid)
        if self._is_alone and frame >= self._opening.covered:  # Until then the leader's own tone is not yet cancelled.
            self.scores["tone"] = self._tone.hear(grid)
        if np.nanmax(list(self.scores.values())) >= SURE_OF_EMISSIONS:
            self.seconds = (frame + 1) * self._frame_seconds

    def _hear_noise(self, frame: int, grid: SymbolGrid) -> None:
        """In the band and beside it, while the leader is silent there: does it rise when she is due to switch on?"""
        if frame <= self._opening.covered + 1:
            return
        start = round(grid.place(BEACON + GUARD))
        spectrum = fft.fft(self._stream.window(start, start + len(self._window)) * self._window)
        powers = np.log(self._bands @ (spectrum.real**2 + spectrum.imag**2) + 1e-30)
        (self._before if frame < self._opening.switched_on else self._after).append(powers)
        if min(len(self._before), len(self._after)) >= LEAST_FRAMES:
            rises = map(_rise, np.transpose(self._before), np.transpose(self._after))
            self.scores["noise"] = score_of(float(special.log_ndtr(-max(rises))), len(self._bands))


def _rise(before: Reals, after: Reals) -> float:
    """In standard errors."""
    spread = float(np.median(np.abs(np.diff(np.append(before, after))))) / special.ndtri(0.75) / math.sqrt(2) + 1e-9
    before, after = (each[np.abs(each - np.median(each)) <= OUTLIER * spread] for each in (before, after))
    if not (len(before) and len(after)):
        return 0.0
    return float((after.mean() - before.mean()) / spread / math.sqrt(1 / len(before) + 1 / len(after)))
