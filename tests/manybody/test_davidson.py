import numpy as np
import pytest
import scipy.linalg

from wignerci.manybody.davidson import lowest_eigenpairs
from wignerci.runtime.resources import Resources


class Dense:
    def __init__(self, h, s):
        self.h, self.s, self.orthonormal = h, s, s is None

    def apply(self, vectors, h_vectors, s_vectors):
        h_vectors[:] = vectors @ self.h.T
        if self.s is not None:
            s_vectors[:] = vectors @ self.s.T

    def precondition(self, residuals, energies):
        return residuals / (1 + abs(self.h.diagonal()))


@pytest.mark.parametrize("size", [2, 9, 300])
@pytest.mark.parametrize("generalised", [False, True])
@pytest.mark.parametrize("dtype", [float, complex])
def test_davidson_finds_the_lowest_eigenvalues(size, generalised, dtype):
    random = np.random.default_rng(size)
    noise = random.normal(size=(size, size, 2)) @ [1, 1j if dtype is complex else 0]
    h = np.diag(np.arange(size) // 2) + 0.02 * (noise + noise.conj().T)
    s = scipy.linalg.toeplitz([1, 0.25, *[0] * (size - 2)]) if generalised else None
    start = random.normal(size=(3, size)).astype(dtype)
    found = lowest_eigenpairs(Dense(h, s), start, np.full(3, 1e-16), Resources(2, 0), 500)
    np.testing.assert_allclose(found.energies, scipy.linalg.eigvalsh(h, s)[:3], atol=1e-12)
    assert found.residuals.max() < 1e-16
