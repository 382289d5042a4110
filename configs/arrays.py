"""Names for the kinds of array that are passed around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
Gains = NDArray[np.complex128]
Reals = NDArray[np.float64]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint8]  # Or bytes.
Slots = NDArray[np.int64]
Columns = dict[str, NDArray[Any]]
Table = Columns  # Whole rows of the slot table, where `Columns` may be one process's part of them.
