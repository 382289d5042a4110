import numpy as np
import pytest

from nodes.phy.interpolation import interpolate


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("length", [1, 2, 50])
def test_it_matches_its_numpy_twin_within_the_table_and_beyond_it(kind, length):
    rng = np.random.default_rng(1)
    table, places = rng.normal(size=2 * length).view(kind)[:length], rng.uniform(0, 30, 400)[::2]
    twin = np.interp(2 * places - 5, np.arange(length), table)
    np.testing.assert_allclose(interpolate(table, places, 2, -5), twin, atol=1e-12)
