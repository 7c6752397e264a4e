"""The spins of a wire's electrons, counted from the left."""

import itertools

import numpy as np

from wignerci.manybody.spin import SpinBasis
from wignerci.methods.wavefunctions.expansion import Expansion, Targets, place
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources

# Rules are made about fine enough for this many ordered sets of points.
ORDERED_POINTS = 2e7
# Branches that are less probable than this are sampled. Since each then stands for this much, the
# standard deviation of a correlation is at most about its square root, times the spread of the
# correlation between branches.
_SAMPLED_BELOW = 2e-7


def spin_products(spins: SpinBasis) -> Array:
    """(N, N, size, size): sᵢ·sⱼ, by Dirac's identity."""
    same = np.eye(spins.size)
    products = np.tile(0.75 * same, (spins.electrons, spins.electrons, 1, 1))
    for i, j in itertools.combinations(range(spins.electrons), 2):
        products[i, j] = products[j, i] = spins.swap(i, j) / 2 - same / 4
    return products


def ordered_spins(state: Expansion, rule: Targets, resources: Resources) -> Array:
    """(N, N): N! ∫Ψ†(sᵢ·sⱼ)Ψ over x₁ < … < x_N, for a real state."""
    products, width = spin_products(state.spins), state.spins.size
    if width == 1:
        return products[:, :, 0, 0]
    random = np.random.default_rng(0)

    def thin(sizes: Array) -> Array:
        """Systematic sampling, which has no bias."""
        chances = np.minimum(sizes / _SAMPLED_BELOW, 1.0)
        passed = np.floor(random.random() + np.append(0.0, chances.cumsum()))
        kept = (np.diff(passed).reshape(sizes.shape) > 0) | (chances == 1)
        return np.divide(1.0, chances, out=np.zeros(sizes.shape), where=kept)

    matrix = np.zeros((width, width))
    for placed, weights, functions, amplitudes in place(state, rule, thin, resources):
        last = placed[:, -1]
        ahead = rule.order[last.min() : last.max() + 1].any(axis=0)
        points = np.flatnonzero(ahead & rule.values[:, functions].any(axis=1))
        values = np.tensordot(rule.values[np.ix_(points, functions)], amplitudes, 1)
        weighted = values * (rule.order[:, points][last].T * weights)[:, :, None]
        matrix += weighted.reshape(-1, width).T @ values.reshape(-1, width)
    return np.tensordot(products, matrix) / matrix.trace()
