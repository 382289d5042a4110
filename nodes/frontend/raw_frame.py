"""A frame as a listener's radio received it, for wardens who look beyond the matched filter."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from configs.arrays import Reals, Samples
from configs.geometry import BEACON, GUARD, RawFormat
from nodes.phy.pulse_shaping import SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer


class RawFrame(NamedTuple):
    """`start` is the place of the first of the `samples` in the stream, as counted back from the slot's.

    `carrier` is the leader's, in cycles a sample.
    """

    samples: Samples
    start: int
    carrier: float


def cut_frame(stream: SampleBuffer, grid: SymbolGrid, pass_start: int, form: RawFormat, scale: float) -> RawFrame:
    """The frame at `grid`, with only the pass that begins `pass_start` symbols into it."""
    beacon, start = round(grid.start), round(grid.place(pass_start - BEACON - GUARD))
    carrier = grid.frequency - form.centre * form.samples_per_symbol / grid.step
    samples = stream.window(start, start + form.samples) * np.float32(scale)
    if start != beacon:  # The carrier's phase goes on across the cut.
        turn = scale * cmath.exp(2j * math.pi * carrier * (start - beacon))
        samples[: form.joint] = stream.window(beacon, beacon + form.joint) * np.complex64(turn)
    return RawFrame(samples, start, carrier)


def stacked(frames: Sequence[RawFrame]) -> tuple[Samples, Reals]:
    """As the `raw` and the `marks` of an `RxBatch`."""
    return np.stack([frame.samples for frame in frames]), np.array([frame[1:] for frame in frames], float)
