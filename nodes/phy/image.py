"""A signal with its IQ image and a tone: what a mixer makes of it, and what undoes that."""

from typing import Any

import numpy as np
from numpy import float32

from configs.arrays import Samples
from nodes.phy.jit import kernel


def with_image(x: Samples, image: complex, dc: complex = 0j, scale: float = 1.0) -> Samples:
    """`scale · (x + image · conj(x)) + dc`. Shapes: (samples,)."""
    if not (image or dc) and scale == 1:
        return x
    out = np.empty_like(x)
    _add_image(out.view(float32), x.view(float32), scale, scale * image, dc)
    return out


@kernel("void(float32[::1], float32[::1], float32, complex64, complex64)")
def _add_image(out: Any, x: Any, scale: Any, image: Any, dc: Any) -> None:
    for i in range(len(x) // 2):
        a, b = x[2 * i], x[2 * i + 1]
        out[2 * i] = (scale + image.real) * a + image.imag * b + dc.real
        out[2 * i + 1] = (scale - image.real) * b + image.imag * a + dc.imag
