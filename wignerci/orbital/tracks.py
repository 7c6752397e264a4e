"""The sectors of contracted CI from step to step, and which of them are still worth following."""

from dataclasses import dataclass, replace

import numpy as np

from wignerci.arrays import Array
from wignerci.counting import count_determinants
from wignerci.manybody.contest import Entry, cutoff_energy, judge
from wignerci.manybody.problem import Problem
from wignerci.manybody.roots import Roots, continued
from wignerci.manybody.solver import Standing, join_sectors
from wignerci.orbital.contraction import Contraction, Contractor
from wignerci.orbital.extrapolation import remaining
from wignerci.orbital.seeds import weighted_orbitals
from wignerci.orbital.solution import Solution
from wignerci.orbital.workspace import Workspace

# Sectors err alike, so a rival is dropped once its distance from the winners exceeds twice the last
# change in that distance, plus this share of its own error.
_UNSHARED_ERROR = 0.5


@dataclass(frozen=True)
class Track(Solution):
    """One sector with orbitals of its own, (nodes, count) on the mesh.

    history: (steps, roots), the energies; NaN before a root was followed.
    """

    orbitals: Array
    irreps: Array
    history: Array

    @staticmethod
    def of(contractor: Contractor, found: Contraction, earlier: Array) -> "Track":
        """The outcome of a step, after the `earlier` history."""
        history = continued(earlier, found.roots.energies)
        orbitals = contractor.workspace.basis.to_mesh(found.orbitals)
        return Track(contractor.sector, found.roots, found.vectors, orbitals, found.irreps, history)

    def resumed(self, contractor: Contractor) -> Contraction:
        workspace = contractor.workspace
        own_irrep = workspace.basis.irreps[:, None] == self.irreps
        orbitals = workspace.from_mesh(self.orbitals) * own_irrep
        return replace(contractor.build(orbitals, self.irreps, self.roots), vectors=self.vectors)

    def weighted_orbitals(self, workspace: Workspace) -> Array:
        """The natural orbitals of all its roots together, scaled by how full they are."""
        engine = workspace.engine(self.irreps, self.sector)
        matrices = (engine.density_matrices(vector).one_body for vector in self.vectors)
        return weighted_orbitals(self.orbitals, sum(matrices, np.zeros((len(self.irreps),) * 2)))

    def keeping(self, roots: Roots) -> "Track":
        return replace(super().keeping(roots), history=self.history[:, : len(roots)])


@dataclass(frozen=True)
class ContractedState:
    """For each step so far: the number of orbitals, and the energy of the highest wanted level."""

    counts: Array
    cutoffs: Array
    tracks: list[Track]
    standing: Standing

    @property
    def last_gain(self) -> float:
        """What the last step lowered the highest wanted level by; infinite if that is not known."""
        known = self.cutoffs[np.isfinite(self.cutoffs)]
        return float(abs(known[-2] - known[-1])) if len(known) > 1 else np.inf

    def arrays(self) -> dict[str, Array]:
        sectors = join_sectors(track.arrays() for track in self.tracks)
        return {"counts": self.counts, "cutoffs": self.cutoffs} | sectors | self.standing.arrays()


def assess(problem: Problem, counts: Array, cutoffs: Array, tracks: list[Track]) -> ContractedState:
    """The state after a step. `cutoffs` does not have that step's entry yet."""
    complete = counts[-1] == problem.integrals.mesh.size
    entries = [Entry(track.sector.spin, track.sector.degeneracy, track.roots) for track in tracks]
    cutoffs = np.append(cutoffs, cutoff_energy(entries, problem, problem.states))
    if not complete:
        for number, track in enumerate(tracks):
            errors = np.array([remaining(counts, energies)[1] for energies in track.history.T])
            errors[np.isnan(errors)] = errors[:1]
            drift = np.ptp(
                track.history[-2:] - np.nan_to_num(cutoffs[-2:, None], posinf=np.nan), axis=0
            )
            entries[number] = replace(
                entries[number],
                basis_errors=errors,
                margins=2 * drift + _UNSHARED_ERROR * errors + 1e-12,
            )
    verdict = judge(entries, problem, complete)
    survivors = [
        track.keeping(_with_sentinel(problem, track, kept, rivals))
        for track, kept, rivals in zip(tracks, verdict.kept, verdict.rivals, strict=True)
        if kept is not None
    ]
    leader = survivors[verdict.levels[0].sector]
    lowest = leader.history[:, 0] + problem.zeeman_energy(leader.sector.spin)
    standing = Standing(
        levels=verdict.levels,
        error=verdict.error,
        determinants=count_determinants(int(counts[-1]), problem.electrons, problem.sz),
        orbitals=int(counts[-1]),
        extrapolated=float(lowest[-1] - (0.0 if complete else remaining(counts, lowest)[0])),
    )
    return ContractedState(counts, cutoffs, survivors, standing)


def _with_sentinel(problem: Problem, track: Track, kept: Roots, rivals: int) -> Roots:
    """Also the root above the rivals, if the sector could supply that many of the wanted levels.

    No orbital serves it, so its slow descent proves nothing. A level of another kind, such as a
    faster rotation, may come down through it once the orbitals can describe that.
    """
    wanted = min(rivals + 1, problem.most_roots(track.sector.degeneracy))
    if wanted <= kept.wanted:
        return kept
    if wanted <= len(track.roots):
        return track.roots.lowest(wanted)
    return replace(track.roots, wanted=wanted, gap=np.nan)
