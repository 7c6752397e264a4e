"""Full CI in a few dozen orbitals that are optimised on the mesh, with more added step by step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from wignerci.arrays import Array
from wignerci.counting import count_determinants, count_levels
from wignerci.errors import InputError, Stopped, StopReason
from wignerci.manybody.contest import Entry, cutoff_energy, judge
from wignerci.manybody.problem import Problem
from wignerci.manybody.roots import SURVEY_BELOW, Roots
from wignerci.manybody.solver import (
    Level,
    Measurement,
    Outlook,
    Solver,
    Standing,
    join_sectors,
    split_sectors,
)
from wignerci.orbital.basis import Eigenbasis, Mirrors, eigenbasis, eigenbasis_bytes
from wignerci.orbital.contraction import SPARE, Contraction, Contractor
from wignerci.orbital.engine import Engine, Sector, all_sectors, engine_bytes, vector_bytes
from wignerci.orbital.extrapolation import remaining
from wignerci.orbital.pairs import OrbitalPairs
from wignerci.orbital.seeds import bare_orbitals, classical_orbitals
from wignerci.orbital.transform import Transform
from wignerci.runtime.resources import Resources

# Each step has this many times the orbitals of the last, which is about one more shell in 2D.
_GROWTH = 1.3
# When memory allows less growth than this, a further step would gain too little.
_LEAST_GROWTH = 1.1
# A step optimises until a round gains less than this share of what the step before it gained. The
# last step at a fixed number of orbitals goes this much further, since its energy is the answer.
_ACCURACY, _POLISH = 3e-3, 0.1
# Sectors err alike, so a rival is dropped once its distance from the winners exceeds twice the last
# change in that distance, plus this share of its own error.
_UNSHARED_ERROR = 0.5


@dataclass(frozen=True)
class Track:
    """One sector with orbitals of its own, (nodes, count) on the mesh.

    history: (steps, roots), the energies; NaN before a root was followed.
    """

    sector: Sector
    roots: Roots
    orbitals: Array
    irreps: Array
    vectors: Array
    history: Array

    def keeping(self, roots: Roots) -> "Track":
        return replace(
            self,
            roots=roots,
            vectors=self.vectors[: len(roots)],
            history=self.history[:, : len(roots)],
        )

    def arrays(self) -> dict[str, Array]:
        own = {name: getattr(self, name) for name in ("orbitals", "irreps", "vectors", "history")}
        return {"sector": self.sector.array()} | own | self.roots.arrays()

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "Track":
        own = {name: arrays[name] for name in ("orbitals", "irreps", "vectors", "history")}
        return Track(Sector.restore(arrays["sector"]), Roots.restore(arrays), **own)


@dataclass(frozen=True)
class ContractedState:
    """For each step so far: the number of orbitals, and the energy of the highest wanted level."""

    counts: Array
    cutoffs: Array
    tracks: list[Track]
    standing: Standing

    def arrays(self) -> dict[str, Array]:
        sectors = join_sectors(track.arrays() for track in self.tracks)
        return {"counts": self.counts, "cutoffs": self.cutoffs} | sectors | self.standing.arrays()


class ContractedSolver(Solver[ContractedState]):
    """`orbitals` fixes the final number. Without it, more are added until `tolerance` is met."""

    def __init__(
        self,
        problem: Problem,
        orbitals: int | None,
        tolerance: float,
        seed: int,
        resources: Resources,
    ) -> None:
        self._problem, self._tolerance, self._seed, self._resources = (
            problem,
            tolerance,
            seed,
            resources,
        )
        self._mirrors = Mirrors.of(problem.integrals.group)
        self._sectors = all_sectors(problem, self._mirrors)
        self._size, self._fixed = problem.integrals.mesh.size, orbitals
        self._ladder = self._plan_ladder()

    def outlook(self) -> Outlook:
        first = self._ladder[0]
        needed = self._bytes(
            first, [(sector, self._first_roots(sector)) for sector in self._sectors]
        )
        if self._fixed:  # At best, one sector of the smallest kind is left by then.
            alone = min(
                self._bytes(self._fixed, [(sector, 1)], spare=0) for sector in self._sectors
            )
            needed = max(needed, alone)
        if needed > self._resources.array_bytes:
            key = "solver.orbitals" if self._fixed else "solver.max_memory"
            raise InputError(
                f"{key}: CI in {self._fixed or first} orbitals {self._resources.shortage(needed)}. "
                "Allow more memory, or take fewer orbitals, electrons or nodes."
            )
        return Outlook(f"{first} orbitals, in {len(self._sectors)} sectors", int(needed))

    def start(self) -> ContractedState:
        self.outlook()
        problem, count = self._problem, self._ladder[0]
        random = np.random.default_rng([self._seed, 0])
        seeds = [
            classical_orbitals(problem, self._basis, self._transform, count),
            bare_orbitals(self._basis, count),
        ]
        seeds = [
            (orbitals[:, np.argsort(irreps, kind="stable")], np.sort(irreps))
            for orbitals, irreps in seeds
        ]
        quantum = self._basis.level_spacing(problem.electrons)
        accuracy = _ACCURACY * quantum * (_POLISH**4 if count in (self._fixed, self._size) else 1)
        tracks = []
        for sector in self._sectors:
            contractor = self._contractor(
                sector, problem.most_roots(sector.degeneracy), quantum, random
            )
            roots = Roots.none_yet(contractor.averaged)
            trials = [contractor.solve(contractor.build(*seed, roots), accuracy) for seed in seeds]
            best = min(trials, key=lambda trial: trial.roots.energies.min(initial=np.inf))
            # Clusters are cheap to find now. The sector is surveyed again when its error is small.
            most = roots.most(sector.width(problem.electrons), survey=True)
            best = contractor.solve(contractor.relax(best, accuracy), accuracy, most=most)
            roots = replace(
                best.roots, wanted=max(best.roots.wanted, self._first_roots(sector)), gap=np.nan
            )
            best = contractor.solve(replace(best, roots=roots), accuracy)
            tracks.append(self._track(sector, best, np.zeros((0, 0))))
        return self._judge(np.array([count]), np.zeros(0), tracks)

    def step(self, state: ContractedState) -> ContractedState:
        standing, present = state.standing, int(state.counts[-1])
        quantum = self._problem.quantum(standing.energy)
        complete = present == self._size
        survey = complete or standing.levels[0].error < SURVEY_BELOW * quantum
        count, spare = self._next_count(state, survey)
        last_gain = (
            -np.diff(state.cutoffs[-2:]).item()
            if np.isfinite(state.cutoffs[-2:]).sum() == 2
            else quantum
        )
        accuracy = max(_ACCURACY * min(last_gain, quantum), self._tolerance / 100)
        if count == self._size:
            accuracy = self._tolerance / 10
        elif count == self._fixed:
            accuracy = min(accuracy, max(_POLISH * accuracy, self._tolerance / 100))

        random = np.random.default_rng([self._seed, len(state.counts)])
        tracks = []
        for number, track in enumerate(state.tracks):
            wanted = sum(level.sector == number for level in standing.lowest(self._problem.states))
            contractor = self._contractor(track.sector, max(wanted, 1), quantum, random)
            orbitals = self._basis.from_dual(self._transform.overlap @ track.orbitals)
            orbitals *= self._basis.irreps[:, None] == track.irreps
            moving = contractor.build(orbitals, track.irreps, track.roots, track.vectors)
            if survey and not track.roots.surveyed:
                fits = partial(self._fits, count, state.tracks, track)
                most = track.roots.most(track.sector.width(self._problem.electrons), survey, fits)
                moving = contractor.solve(moving, 10 * accuracy, most=most)
            if count > present:
                moving = contractor.relax(
                    contractor.grow(moving, count, 10 * accuracy, spare), accuracy
                )
            tracks.append(
                self._track(track.sector, contractor.solve(moving, accuracy), track.history)
            )
        after = self._judge(np.append(state.counts, count), state.cutoffs, tracks)
        settled = all(track.roots.surveyed for track in state.tracks)
        if complete and settled and after.standing.error >= standing.error:
            raise Stopped(StopReason.STALLED)
        return after

    def finished(self, state: ContractedState) -> bool:
        converged = state.standing.error <= self._tolerance
        if self._fixed is None:
            return converged
        return bool(state.counts[-1] == self._fixed) and (converged or self._fixed < self._size)

    def restore(self, arrays: Mapping[str, Array]) -> ContractedState:
        tracks = [Track.restore(part) for part in split_sectors(arrays)]
        return ContractedState(
            arrays["counts"], arrays["cutoffs"], tracks, Standing.restore(arrays)
        )

    def measure(
        self, state: ContractedState, level: Level, probes: sparse.csr_array
    ) -> Measurement:
        track = state.tracks[level.sector]
        pairs = OrbitalPairs(track.irreps, self._mirrors.count)
        engine = Engine(pairs, self._problem.electrons, track.sector, self._resources)
        densities = engine.density_matrices(track.vectors[level.root])
        return self._transform.measure(
            track.orbitals, pairs, densities, level.spin * (level.spin + 1), probes
        )

    @cached_property
    def _basis(self) -> Eigenbasis:
        return eigenbasis(self._problem.integrals, self._mirrors, self._resources)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self._problem.integrals, self._resources)

    def _contractor(
        self, sector: Sector, averaged: int, quantum: float, random: np.random.Generator
    ) -> Contractor:
        return Contractor(
            self._problem,
            self._basis,
            self._transform,
            sector,
            averaged,
            quantum,
            random,
            self._resources,
        )

    def _track(self, sector: Sector, found: Contraction, earlier: Array) -> Track:
        history = np.full((len(earlier) + 1, len(found.roots)), np.nan)
        history[:-1, : earlier.shape[1]] = earlier[:, : len(found.roots)]
        history[-1] = found.roots.energies
        return Track(
            sector,
            found.roots,
            self._basis.to_mesh(found.orbitals),
            found.irreps,
            found.vectors,
            history,
        )

    def _first_roots(self, sector: Sector) -> int:
        """On a square, a class without a mirror image holds two kinds of state that do not mix."""
        return self._problem.most_roots(sector.degeneracy) + (
            self._mirrors.is_square and sector.degeneracy == 1
        )

    def _plan_ladder(self) -> list[int]:
        """The number of orbitals at each step. The first should hold every wanted level."""
        problem, top = self._problem, self._fixed or self._size
        first = max(2 * problem.electrons, 3 * problem.system.dimension)
        while (
            first < top
            and sum(count_levels(first, problem.electrons, s) for s in problem.spins)
            < 4 * problem.states
        ):
            first += 1
        ladder = [top if self._fixed else min(first, top)]
        while self._fixed and (lower := round(ladder[0] / _GROWTH)) >= first:
            ladder.insert(0, lower)
        while ladder[-1] < top:
            higher = max(round(ladder[-1] * _GROWTH), ladder[-1] + 2)
            ladder.append(higher if higher * _LEAST_GROWTH < top else top)
        return ladder

    def _next_count(self, state: ContractedState, survey: bool) -> tuple[int, int]:
        """The next rung, or as near to it as memory allows, and the spare orbitals to try."""
        present = int(state.counts[-1])
        planned = next(
            (count for count in self._ladder if count >= _LEAST_GROWTH * present), self._ladder[-1]
        )
        followed = [
            (t.sector, t.roots.wanted + (survey and not t.roots.surveyed)) for t in state.tracks
        ]
        for count in range(planned, min(planned, int(_LEAST_GROWTH * present) + 1) - 1, -1):
            for spare in (SPARE, 0):
                if self._bytes(count, followed, spare) <= self._resources.array_bytes:
                    return count, spare
        raise Stopped(StopReason.MAX_MEMORY)

    def _fits(self, count: int, tracks: list[Track], surveyed: Track, roots: int) -> bool:
        followed = [(t.sector, roots if t is surveyed else t.roots.wanted) for t in tracks]
        return self._bytes(count, followed, spare=0) <= self._resources.array_bytes

    def _bytes(self, count: int, followed: list[tuple[Sector, int]], spare: int = SPARE) -> float:
        electrons, irreps, threads = (
            self._problem.electrons,
            self._mirrors.count,
            self._resources.threads,
        )
        basis, diagonalising = eigenbasis_bytes(self._size, self._mirrors, threads)
        tried = min(count + spare * irreps, self._size)
        held = sum(
            2 * roots * vector_bytes(count, electrons, sector.spin, irreps)
            for sector, roots in followed
        )
        solving = max(
            engine_bytes(tried, electrons, sector, irreps, roots, threads)
            for sector, roots in followed
        )
        return max(basis + held + solving + self._transform.bytes_for(tried, irreps), diagonalising)

    def _judge(self, counts: Array, cutoffs: Array, tracks: list[Track]) -> ContractedState:
        problem, complete = self._problem, counts[-1] == self._size
        entries = [
            Entry(track.sector.spin, track.sector.degeneracy, track.roots) for track in tracks
        ]
        cutoffs = np.append(cutoffs, cutoff_energy(entries, problem.states))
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
            t.keeping(kept)
            for t, kept in zip(tracks, verdict.kept, strict=True)
            if kept is not None
        ]
        lowest = survivors[verdict.levels[0].sector].history[:, 0]
        standing = Standing(
            levels=verdict.levels,
            error=verdict.error,
            determinants=count_determinants(int(counts[-1]), problem.electrons, problem.sz),
            orbitals=int(counts[-1]),
            extrapolated=float(lowest[-1] - (0.0 if complete else remaining(counts, lowest)[0])),
        )
        return ContractedState(counts, cutoffs, survivors, standing)
