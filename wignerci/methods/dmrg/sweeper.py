"""Sweeps the roots of one spin."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wignerci.manybody.counting import count_levels
from wignerci.manybody.problem import Problem
from wignerci.methods.dmrg.accuracy import FIRST_CUTOFF
from wignerci.methods.dmrg.mpo.chain import Chain
from wignerci.methods.dmrg.mpo.operator import Mpo, build_mpo
from wignerci.methods.dmrg.mps.state import Mps
from wignerci.methods.dmrg.mps.sweep import Sweep, matrix_elements
from wignerci.methods.dmrg.mps.truncation import Truncation
from wignerci.methods.dmrg.state import SpinSector
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources

# Sweeps drop the operator's channels below this times √cutoff quanta. The error is of second order.
_COMPRESSION = 0.03


def guarded(problem: Problem) -> int:
    """Excited levels may lie arbitrarily close, so one more root is followed than is wanted."""
    return problem.states + (problem.states > 1)


class Sweeper:
    """`fixed` is a bond dimension that no state may exceed."""

    def __init__(self, problem: Problem, fixed: int | None, seed: int, resources: Resources):
        self.chain, self._problem = Chain(problem.integrals), problem
        self._fixed, self._seed, self._resources = fixed, seed, resources

    @cached_property
    def mpo(self) -> Mpo:
        return build_mpo(self.chain, self._problem.integrals.one_body, True, self._resources)

    def unswept(self, mps: Mps, has_all_spins: bool) -> SpinSector:
        """From tensors in any gauge."""
        mps = mps.compressed(Truncation(FIRST_CUTOFF / 10, self._fixed or Truncation.most))
        mps, energies = self.diagonalised(mps.orthonormal())
        unknown = np.full(len(energies), np.inf)
        none = np.zeros(len(energies))
        sector = SpinSector(mps, energies, none, none, none, unknown, FIRST_CUTOFF, has_all_spins)
        return sector.lowest(self._fixed or len(energies))

    def swept(
        self, sector: SpinSector, truncation: Truncation, quantum: float, number: int
    ) -> SpinSector:
        """`number` counts the sweeps of the run."""
        problem, roots = self._problem, len(sector.energies)
        if not sector.is_swept:  # A start may lack roots that are wanted.
            exist = count_levels(self.chain.sites, problem.electrons, sector.spin)
            roots = min(max(roots, guarded(problem)), exist, self._fixed or exist)
        random = self.random(number + 1, round(2 * sector.spin))
        outcome = self.sweep(truncation, roots, quantum, random).run(sector.mps)
        mps = outcome.mps
        if self._fixed:  # So the spare multiplets still show what is missing.
            mps = mps.compressed(Truncation(0.0, self._fixed)).orthonormal()
        mps, energies = self.diagonalised(mps)
        count = len(energies)
        before = np.append(sector.energies, np.full(count, np.inf))[:count]
        return replace(
            sector,
            mps=mps,
            energies=energies,
            falls=np.nan_to_num(outcome.falls[:count]),
            losses=np.nan_to_num(outcome.losses[:count]),
            excesses=abs(energies - outcome.energies[:count]),
            changes=before - energies,
            cutoff=truncation.cutoff,
        )

    def random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, *stream])

    def sweep(
        self, truncation: Truncation, roots: int, quantum: float, random: np.random.Generator
    ) -> Sweep:
        mpo = self.mpo.above(_COMPRESSION * quantum * truncation.cutoff**0.5)
        return Sweep(mpo, truncation, roots, quantum, random, self._resources)

    def diagonalised(self, mps: Mps) -> tuple[Mps, Array]:
        """With the whole operator, so that each energy is an upper bound."""
        energies, vectors = np.linalg.eigh(matrix_elements(mps, self.mpo, self._resources))
        return mps.mixed(vectors.T), energies
