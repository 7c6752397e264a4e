import itertools

import numpy as np
import pytest
import scipy.linalg
from scipy.integrate import dblquad, quad

from tests.support import dense_integrals, dot, wire
from wignerci.fem.integrals import assemble
from wignerci.runs.setup import build_mesh, build_system


def integrals_of(spec):
    return assemble(build_system(spec), build_mesh(spec))


def hat_correlation(h, i, j, k, m):
    """u ↦ ∫φᵢφⱼ(x) φₖφₘ(x − u) dx for unit-norm hats, exact between all the kinks."""
    nodes, weights = np.polynomial.legendre.leggauss(3)

    def hat(node, x):
        return np.maximum(1 - abs(x / h - node), 0) / np.sqrt(2 * h / 3)

    def correlation(u):
        around = np.arange(-1, 2)
        edges = np.sort(np.concatenate([(i + around) * h, (k + around) * h + u]))
        half = np.diff(edges)[:, None] / 2
        x = edges[:-1, None] + half * (nodes + 1)
        return np.sum(half * weights * hat(i, x) * hat(j, x) * hat(k, x - u) * hat(m, x - u))

    return correlation


@pytest.mark.parametrize("softening", [1.0, 1e-2, 1e-6, 1e-10])
@pytest.mark.parametrize("indices", [(2, 2, 2, 2), (2, 3, 2, 2), (1, 2, 3, 3), (0, 0, 5, 4)])
def test_1d_interaction_matches_adaptive_quadrature(softening, indices):
    h = 10 / 7
    correlation = hat_correlation(h, *indices)
    # u = a·sinh t turns du/√(u² + a²) into dt.
    edges = np.arcsinh(np.arange(-8, 9) * h / softening)
    exact = sum(
        quad(lambda t: correlation(softening * np.sinh(t)), a, b, epsabs=1e-12, epsrel=1e-12)[0]
        for a, b in itertools.pairwise(edges)
    )
    eri = dense_integrals(integrals_of(wire(2, 6, interaction__softening=softening)))[2]
    assert eri[indices] == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize(
    ("along_x", "along_y"), [((1, 1, 1, 1), (1, 1, 1, 1)), ((0, 1, 1, 1), (1, 2, 0, 1))]
)
def test_2d_coulomb_on_a_rectangle_matches_adaptive_quadrature(along_x, along_y):
    hx, hy = 2 * 2.0 / 4, 2 * 1.5 / 5
    in_x, in_y = hat_correlation(hx, *along_x), hat_correlation(hy, *along_y)

    def triangle(x, y, swap):
        """Over one half of the cell from the origin to (x, y), where Duffy's map removes 1/r."""

        def integrand(t, s):
            a, b = (x * t, y) if swap else (x, y * t)
            return in_x(s * a) * in_y(s * b) * abs(x * y) / np.hypot(a, b)

        return dblquad(integrand, 0, 1, 0, 1, epsabs=1e-12, epsrel=1e-12)[0]

    exact = sum(triangle(x, y, swap) for x in (-hx, hx) for y in (-hy, hy) for swap in (0, 1))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    cells = np.arange(-3, 3)
    u = (cells[:, None] + (nodes + 1) / 2).ravel()
    fx, fy = (
        np.tile(weights / 2, 6) * h * [f(h * t) for t in u] for f, h in ((in_x, hx), (in_y, hy))
    )
    outer = (abs(u)[:, None] > 1) | (abs(u) > 1)
    exact += fx @ (outer / np.hypot(hx * u[:, None], hy * u)) @ fy

    eri = dense_integrals(integrals_of(dot(2, [3, 4], mesh__half_width=[2.0, 1.5])))[2]
    assert eri[tuple(4 * i + j for i, j in zip(along_x, along_y, strict=True))] == pytest.approx(
        exact, abs=1e-10
    )


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_smooth_interaction_matches_plain_quadrature_at_every_order(order):
    integrals = integrals_of(wire(2, 11, mesh__order=order, interaction__softening=3.0))
    mesh, axis = integrals.mesh, integrals.mesh.axes[0]
    nodes, weights = np.polynomial.legendre.leggauss(20)
    x = (
        axis.lower
        + axis.element_size * (np.arange(axis.elements)[:, None] + (nodes + 1) / 2).ravel()
    )
    pairs = axis.pair_values(x).toarray() * np.tile(weights, axis.elements) * axis.element_size / 2
    exact = pairs @ (1 / np.hypot(x[:, None] - x, 3.0)) @ pairs.T
    first, second = np.repeat(np.arange(11), mesh.slots), mesh.neighbours.ravel()
    real = second >= 0
    eri = dense_integrals(integrals)[2][first[real], second[real]][:, first[real], second[real]]
    np.testing.assert_allclose(eri, exact[np.ix_(real, real)], atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_one_electron_error_falls_as_h_to_twice_the_order(order):
    errors = []
    for elements in (24, 48):
        spec = wire(
            1, elements * order - 1, mesh__order=order, system__alpha=1.0, mesh__half_width=7
        )
        integrals = integrals_of(spec)
        h, s = (integrals.mesh.matrix(p).toarray() for p in (integrals.one_body, integrals.overlap))
        errors.append(scipy.linalg.eigvalsh(h, s)[0] - 0.5)
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2 * order, abs=0.15)


@pytest.mark.parametrize(
    ("spec", "partners"),
    [
        (wire(), [1, 1]),
        (wire(mesh__center=0.3), [1]),
        (dot(), [1, 1, 1, 1, 2]),
        (dot(nodes=[3, 4]), [1, 1, 1, 1]),
        (dot(mesh__half_width=[4.0, 5.0]), [1, 1, 1, 1]),
        (dot(mesh__center=0.5), [1, 1]),
        (dot(mesh__center=[0.5, 0.0]), [1, 1]),
        (dot(mesh__center=[0.5, 0.2]), [1]),
    ],
)
def test_symmetry_is_detected_from_the_integrals(spec, partners):
    assert [irrep.shape[1] for irrep in integrals_of(spec).group.irreps()] == partners
