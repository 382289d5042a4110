import numpy as np
import pytest

from analysis.storage.columns import CHUNK, lazy, whole
from analysis.storage.parts import Part, write_part
from analysis.storage.stored_columns import stored_columns
from configs.errors import BadInput

VALUES = np.arange(3 * CHUNK + 5.0)
EDGES = [0, 7, CHUNK + 9, len(VALUES) - 3]  # The last part has grown by three slots since it was counted.


@pytest.fixture
def stored(tmp_path):
    paths = [tmp_path / f"{k}.parquet" for k in range(3)]
    for path, values in zip(paths, np.split(VALUES, EDGES[1:-1]), strict=True):
        write_part(path, Part({"t": values}, None))
    return stored_columns(paths, EDGES, {"t": VALUES.dtype})["t"]


def assert_reads_as(column, array):
    assert len(column) == len(array)
    places = 0, 1, 7, CHUNK // 3, CHUNK, CHUNK + 9, len(array)
    for part in (slice(start, stop) for start in places for stop in places):
        np.testing.assert_array_equal(column[part], array[part], strict=True)


def test_a_stored_column_reads_as_an_array_across_its_parts_and_chunks(stored):
    assert_reads_as(stored, VALUES[:-3])


@pytest.mark.parametrize("mask", [VALUES % 3 == 0, VALUES // CHUNK != 1, VALUES > 2 * CHUNK, VALUES < 0, VALUES >= 0])
def test_a_masked_column_reads_as_an_array_even_where_a_chunk_keeps_nothing(mask):
    assert_reads_as(lazy(VALUES)[lazy(mask)], VALUES[mask])


def test_a_part_that_shrinks_is_named(stored, tmp_path):
    write_part(tmp_path / "1.parquet", Part({"t": VALUES[:5]}, None))
    with pytest.raises(BadInput, match=r"1\.parquet is damaged: it lost slots"):
        whole(stored)
