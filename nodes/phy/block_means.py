"""Short means of a signal, of its square and of its power. The square's mean is where an IQ image shows."""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32

from configs.arrays import Gains, Reals, Samples
from nodes.phy.jit import kernel

# Neighbouring triangles overlap, so a sum of them varies this many times more than their own scatter suggests.
OVERLAP = 1.5


class BlockMeans(NamedTuple):
    """Each under a triangle that is two blocks wide, whose middle is at one of the `places`. Shapes: (slots, blocks).

    The `square` and the `power` leave out what is slow enough to show in the `signal`'s mean, such as any tones.
    """

    places: Reals
    signal: Gains
    square: Gains
    power: Reals


def block_means(y: Samples, part: slice, block: int) -> BlockMeans:
    """Over a `part` of each row, `block` samples apart. Shape: (slots, samples)."""
    count = (part.stop - part.start) // block
    sums = np.empty((len(y), count, 2, 5), float32)
    _sums(sums, y.view(float32), part.start, block)
    plain, rising = sums[:, :, 0], sums[:, :, 1]
    means = (rising[:, :-1] + plain[:, 1:] - rising[:, 1:]).astype(float) / block
    places = part.start + block * np.arange(1, count) - 0.5
    signal, square = means[..., 0] + 1j * means[..., 1], means[..., 2] + 1j * means[..., 3]
    return BlockMeans(places, signal, square - signal**2, means[..., 4] - signal.real**2 - signal.imag**2)


@kernel("void(float32[:, :, :, ::1], float32[:, ::1], int64, int64)")
def _sums(out: Any, y: Any, start: int, block: int) -> None:
    """For each block: the plain sums, and those under a rising ramp."""
    ramp = ((np.arange(block) + 0.5) / block).astype(float32)
    for slot in range(out.shape[0]):
        for k in range(out.shape[1]):
            rails = y[slot, 2 * (start + k * block) :]
            re = im = re_re = im_im = re_im = float32(0)
            up_re = up_im = up_re_re = up_im_im = up_re_im = float32(0)
            for i in range(block):
                a, b, w = rails[2 * i], rails[2 * i + 1], ramp[i]
                re, im, re_re, im_im, re_im = re + a, im + b, re_re + a * a, im_im + b * b, re_im + a * b
                up_re, up_im = up_re + w * a, up_im + w * b
                up_re_re, up_im_im, up_re_im = up_re_re + w * a * a, up_im_im + w * b * b, up_re_im + w * a * b
            plain, rising = out[slot, k, 0], out[slot, k, 1]
            plain[0], plain[1], plain[2], plain[3], plain[4] = re, im, re_re - im_im, 2 * re_im, re_re + im_im
            rising[0], rising[1], rising[2] = up_re, up_im, up_re_re - up_im_im
            rising[3], rising[4] = 2 * up_re_im, up_re_re + up_im_im
