import numpy as np

from nodes.phy.rng import CounterRng
from nodes.receiver.shifted_terms import ShiftedTerms


def test_the_kernels_match_their_numpy_twins_up_to_both_ends_of_a_series():
    series = CounterRng("test", "series").gaussian(np.arange(3), 103)
    delays = [(0, -3), (0, -2), (0, -1), (0, 0), (0, 2), (1, 1), (1, 0), (1, 2), (1, 3), (2, 0)]
    terms, padded = ShiftedTerms(delays, 2, 100), np.pad(series.astype(complex), ((0, 0), (5, 5)))
    for index, each in enumerate(series):
        terms.lay(index, each)
    twin = np.array([padded[index, 7 + delay :][:100] for index, delay in delays])
    np.testing.assert_allclose(terms.gram(), twin.conj() @ twin.T, atol=1e-12)
    weights = padded[0, 10:17].copy()
    np.testing.assert_allclose(terms.combine(weights), weights @ twin[:7], atol=1e-12)
