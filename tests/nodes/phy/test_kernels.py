import numpy as np
import pytest

from nodes.phy import kernels


def noise(*shape):
    return np.random.default_rng(shape).normal(size=(*shape, 2)).astype(np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("n", [1, 63, 2500])
def test_each_kernel_matches_its_numpy_twin(n):
    y, own, x, gain = noise(5, n + 9), noise(6, n + 9)[:5], noise(5, n), noise(5).astype(complex)
    np.testing.assert_allclose(kernels.mean_power(y, 4, 4 + n), np.mean(np.abs(y[:, 4 : 4 + n]) ** 2, 1), rtol=1e-5)
    np.testing.assert_allclose(kernels.project(y, x[0]), y[:, :n] @ x[0].conj() / np.vdot(x[0], x[0]), atol=1e-5)

    r = (y - gain[:, None] * own)[:, 4 : 4 + n]
    along, residual = kernels.fit_gain(y, own, gain, x, np.full(len(y), 1.5), 4)
    np.testing.assert_allclose(along, np.sum(r * x.conj(), 1) / np.sum(np.abs(x) ** 2, 1), atol=1e-4)
    if n > 1:
        np.testing.assert_allclose(residual, np.sum(np.abs(r - along[:, None] * x) ** 2, 1) / (n - 1), rtol=1e-4)

    twin, rows = y.copy(), np.array([1, 4])
    twin[rows, 4 : 4 + n] += gain[:2, None] * x[:2]
    kernels.add_scaled(y, x[:2], gain[:2], rows, 4)
    np.testing.assert_allclose(y, twin, atol=1e-5)
