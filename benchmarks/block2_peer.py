"""block2's spin-adapted DMRG on our discrete problem. It is an optional peer: `.[peers]`."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pyblock2.driver.core import DMRGDriver, MPOAlgorithmTypes, SymmetryTypes

from wignerci.manybody.problem import Problem


@dataclass(frozen=True)
class Settings:
    """`bonds` has a bond dimension for each pass along the chain; the last one goes on."""

    bonds: tuple[int, ...]
    noisy_passes: int
    integral_cutoff: float
    operator_cutoff: float
    residual: float


# By the number of electrons: the quickest of those that were tried on the benchmark's wires.
TUNED = {
    6: Settings((20, 20, 20, 20, 40, 40, 60, 60, 80), 6, 1e-8, 1e-10, 1e-7),
    10: Settings((20, 20, 20, 20, 40, 40, 60, 60, 80, 80, 120), 8, 1e-7, 1e-9, 1e-6),
}


def passes(
    problem: Problem, settings: Settings, threads: int, most: int
) -> Iterator[tuple[float, float]]:
    """The seconds so far and the energy, after each pass. It takes the lowest spin, and starts
    from the classical places."""
    started, spin = time.perf_counter(), problem.spins[0]
    one_body, two_body = _in_cholesky_basis(problem)
    with tempfile.TemporaryDirectory() as scratch:
        driver = DMRGDriver(4 << 30, scratch, symm_type=SymmetryTypes.SU2, n_threads=threads)
        driver.bw.b.Random.rand_seed(1)
        driver.initialize_system(len(one_body), problem.electrons, round(2 * spin))
        mpo = driver.get_qc_mpo(
            one_body,
            two_body,
            integral_cutoff=settings.integral_cutoff,
            cutoff=settings.operator_cutoff,
            algo_type=MPOAlgorithmTypes.FastBlockedSVD,
            iprint=0,
        )
        mps = driver.get_random_mps("ket", settings.bonds[0], occs=_occupations(problem))
        for number in range(most):
            energy = driver.dmrg(
                mpo,
                mps,
                n_sweeps=1,
                bond_dims=[settings.bonds[min(number, len(settings.bonds) - 1)]],
                noises=[1e-5 * (number < settings.noisy_passes)],
                thrds=[settings.residual],
                dav_max_iter=30,
                tol=0,
            )
            yield time.perf_counter() - started, energy


def _in_cholesky_basis(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    integrals = problem.integrals
    mesh, table = integrals.mesh, integrals.two_body
    inverse = np.linalg.inv(np.linalg.cholesky(mesh.matrix(integrals.overlap).toarray()))
    i, slot = np.nonzero(mesh.neighbours >= 0)
    pairs = inverse[:, None, i] * inverse[:, mesh.neighbours[i, slot]] * integrals.overlap[i, slot]
    pairs = pairs.reshape(mesh.size**2, -1)
    two_body = pairs @ table.table[table.left[i, slot, None] + table.right[i, slot]] @ pairs.T
    one_body = inverse @ mesh.matrix(integrals.one_body) @ inverse.T
    return one_body, two_body.reshape((mesh.size,) * 4)


def _occupations(problem: Problem) -> np.ndarray:
    places, x = problem.starts[0], problem.integrals.mesh.axes[0].coordinates
    clouds = np.exp(-(((x - places) / np.diff(places, axis=0).mean()) ** 2) / 2)
    return (clouds / clouds.sum(axis=1, keepdims=True)).sum(axis=0)
