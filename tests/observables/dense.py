"""A wavefunction as one dense tensor, and the obvious way to measure each thing on it."""

import itertools
import math
from functools import reduce

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyvander
from scipy.integrate import cumulative_simpson

from tests.support import dense_integrals
from wignerci.fem.axis import gauss_rule
from wignerci.methods.orbital.ci.wavefunction import OrbitalWavefunction
from wignerci.methods.wavefunctions.determinant import DeterminantWavefunction
from wignerci.methods.wavefunctions.two_electrons import TwoElectronWavefunction

SPIN = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2


def functions(axis, x, derivative=0):
    """(points, nodes): each function of an axis, from its nodes alone."""
    nodes = np.concatenate([[axis.lower], axis.coordinates, [axis.upper]])

    def unscaled(x, derivative):
        values = np.zeros((len(x), len(nodes)))
        for first in range(0, len(nodes) - 1, axis.order):
            own = nodes[first : first + axis.order + 1]
            inside = (own[0] <= x) & (x < own[-1])
            shapes = polyder(np.linalg.inv(polyvander(own - own[0], axis.order)), derivative)
            values[inside, first : first + len(own)] = polyval(x[inside] - own[0], shapes).T
        return values[:, 1:-1]

    points, weights = axis.quadrature()
    return unscaled(x, derivative) / np.sqrt(weights @ unscaled(points, 0) ** 2)


def on(tensor, matrix, axis):
    return np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)


class Dense:
    """`tensor` has an axis for each electron's node, and then one for each electron's spin."""

    def __init__(self, state):
        self.integrals, self.system, self.mesh = state.integrals, state.system, state.integrals.mesh
        self.count = n = state.system.electrons
        self.overlap, self.one_body, self.two_body = dense_integrals(self.integrals)
        terms = _terms(state.expand(), n, self.mesh.size)
        self.tensor = sum(
            np.linalg.det(np.eye(n)[list(order)]) * terms.transpose(*order, *np.add(order, n))
            for order in itertools.permutations(range(n))
        )
        self.tensor = self.tensor / np.sqrt(self.element(self, {}).real)

    def overlapped(self, tensor, given):
        for k in range(self.count):
            tensor = on(tensor, given.get(k, self.overlap), k)
        return tensor

    def element(self, bra, given):
        return np.vdot(bra.tensor, self.overlapped(self.tensor, given))

    def energy(self):
        n, same = self.count, np.eye(self.mesh.size)
        energy = n * self.element(self, {0: self.one_body})
        if n > 1:
            ket = np.einsum("ijkl,jl...->ik...", self.two_body, self.tensor)
            energy += math.comb(n, 2) * np.vdot(
                self.tensor, self.overlapped(ket, {0: same, 1: same})
            )
        return energy.real

    def density_matrix(self, spin=None):
        """γ[i, j], with ρ = Σ γᵢⱼφᵢφⱼ and i on the side of the bra."""
        ket = self.overlapped(self.tensor, {0: np.eye(self.mesh.size)})
        ket = ket if spin is None else on(ket, spin, self.count)
        return self.count * self.tensor.reshape(len(ket), -1).conj() @ ket.reshape(len(ket), -1).T

    def occupations(self):
        return np.sort(np.linalg.eigvals(self.density_matrix() @ self.overlap).real)[::-1]

    def values(self, grid, along=None):
        axes = enumerate(zip(self.mesh.axes, grid, strict=True))
        return reduce(np.kron, (functions(axis, x, int(k == along)) for k, (axis, x) in axes))

    def field(self, grid, spin=None, along=None):
        bra = self.values(grid) @ self.density_matrix(spin)
        return np.sum(bra * self.values(grid, along), axis=1).reshape([len(x) for x in grid])

    def dipole(self, bra):
        rules = [axis.quadrature() for axis in self.mesh.axes]
        values, weights = self.values([x for x, _ in rules]), reduce(np.kron, [w for _, w in rules])
        positions = (x.ravel() for x in np.meshgrid(*[x for x, _ in rules], indexing="ij"))
        operators = (values.T * (weights * x) @ values for x in positions)
        return [self.count * self.element(bra, {0: operator}) for operator in operators]

    def with_spins(self, a, b):
        return sum(on(on(self.tensor, s, self.count + a), s, self.count + b) for s in SPIN)

    def ordered_spins(self):
        n, (axis,) = self.count, self.mesh.axes
        x = np.linspace(axis.lower, axis.upper, 40 * axis.elements + 1)
        values = functions(axis, x)
        pairs = (values[:, :, None] * values[:, None]).reshape(len(x), -1)
        nested = np.ones((len(x), 1))
        for _ in range(n - 1):
            integrand = (nested[:, :, None] * pairs[:, None]).reshape(len(x), -1)
            nested = cumulative_simpson(integrand, x=x, axis=0, initial=0)
        weights = cumulative_simpson(np.eye(len(x)), x=x, axis=0)[-1]
        nested = (nested.T * weights @ pairs).reshape([axis.nodes] * 2 * n)
        bra = np.tensordot(nested, self.tensor, (range(0, 2 * n, 2), range(n)))
        found = [[np.vdot(bra, self.with_spins(a, b)) for a in range(n)] for b in range(n)]
        return math.factorial(n) * np.real(found)

    def regional_spins(self, sites):
        n, regions = self.count, self.regions(sites)
        found = np.diag([0.75 * n * self.element(self, {0: region}) for region in regions])
        for (i, first), (j, second) in itertools.product(enumerate(regions), repeat=2):
            if n > 1:
                ket = self.overlapped(self.with_spins(0, 1), {0: first, 1: second})
                found[i, j] += n * (n - 1) * np.vdot(self.tensor, ket).real
        return found.real

    def regions(self, sites):
        """Along lines of constant x, each of which is cut exactly where it crosses a border."""
        first, second = self.mesh.axes
        borders = [(b - a, (b @ b - a @ a) / 2) for a, b in itertools.combinations(sites, 2)]
        lines = borders + [
            (np.array([0, 1]), y)
            for y in np.linspace(second.lower, second.upper, second.elements + 1)
        ]
        systems = (zip(*two, strict=True) for two in itertools.combinations(lines, 2))
        corners = [np.linalg.lstsq(*map(np.array, system))[0][0] for system in systems]
        edges = np.linspace(first.lower, first.upper, first.elements + 1)
        edges = np.union1d(edges, np.clip(corners, first.lower, first.upper))
        x, dx = gauss_rule(edges, 2 * first.order + 1)
        crossings = [(c - n[0] * x) / n[1] for n, c in borders if n[1]]
        walls = np.linspace(second.lower, second.upper, second.elements + 1)[:, None] + 0 * x
        cuts = np.sort(np.clip([*walls, *crossings], second.lower, second.upper), axis=0)
        y, dy = np.array([gauss_rule(line, second.order + 1) for line in cuts.T]).swapaxes(0, 1)
        points = np.column_stack([np.repeat(x, y.shape[1]), y.ravel()])
        values = functions(first, points[:, 0])[:, :, None] * functions(second, y.ravel())[:, None]
        values, weights = values.reshape(len(points), -1), (dx[:, None] * dy).ravel()
        nearest = np.linalg.norm(points[:, None] - sites, axis=2).argmin(axis=1)
        return [values.T * (weights * (nearest == k)) @ values for k in range(len(sites))]


def _terms(wavefunction, electrons, size):
    """A tensor whose antisymmetric part is the state."""
    if isinstance(wavefunction, TwoElectronWavefunction):
        return np.multiply.outer(
            wavefunction.matrix, [[wavefunction.spin, 1 - wavefunction.spin], [0, 0]]
        )
    if isinstance(wavefunction, DeterminantWavefunction):
        up, down = wavefunction.up.T, wavefunction.down.T
        return reduce(np.multiply.outer, [*up, *down, *np.eye(2)[[0] * len(up) + [1] * len(down)]])
    if isinstance(wavefunction, OrbitalWavefunction):
        state, orbitals = wavefunction._expansion(), wavefunction.orbitals
    else:
        state, orbitals = wavefunction.state, np.eye(size)
    terms = np.zeros([orbitals.shape[1]] * electrons + [2] * electrons, state.amplitudes.dtype)
    doubles = np.sum(state.rows[:, 1:] == state.rows[:, :-1], axis=1, keepdims=True)
    places = (*state.rows.T[:, :, None], *state.spins.arrangements.T[:, None])
    terms[places] = state.amplitudes @ state.spins.functions.T / 2.0**doubles
    return reduce(lambda tensor, k: on(tensor, orbitals, k), range(electrons), terms)
