"""NumPy's arrays to Arrow's and back, by their buffers. PyArrow's own conversions import pandas, which is slow."""

import numpy as np
import pyarrow as pa

from analysis.storage.columns import Array
from configs.arrays import Table


def to_arrow(table: Table, metadata: dict[bytes, str] | None = None) -> pa.Table:
    """The columns hold numbers or flags."""
    return pa.Table.from_arrays([_array_of(column) for column in table.values()], list(table), metadata=metadata)


def to_numpy(column: pa.ChunkedArray) -> Array:
    """The column has no empty cells."""
    kinds = {"i": pa.types.is_signed_integer, "f": pa.types.is_floating, "b": pa.types.is_boolean}
    kind = next((kind for kind, holds in kinds.items() if holds(column.type)), None)
    if kind is None or not len(column):  # No run writes such a part.
        return np.asarray(column.to_numpy())
    array = column.chunk(0) if column.num_chunks == 1 else pa.concat_arrays(column.chunks)
    data, end = array.buffers()[1], array.offset + len(array)
    if kind == "b":
        return np.unpackbits(np.frombuffer(data, np.uint8), count=end, bitorder="little")[array.offset :].view(bool)
    return np.frombuffer(data, f"{kind}{column.type.bit_width // 8}", end)[array.offset :]


def _array_of(column: Array) -> pa.Array:
    data = np.packbits(column, bitorder="little") if column.dtype == bool else np.ascontiguousarray(column)
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), [None, pa.py_buffer(data)])
