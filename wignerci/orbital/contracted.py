"""Full CI in a few dozen orbitals that are optimised on the mesh, with more added step by step."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from wignerci.arrays import Array
from wignerci.errors import InputError, Stopped, StopReason
from wignerci.manybody.fillings import Filling
from wignerci.manybody.roots import SURVEY_BELOW, Roots
from wignerci.manybody.scouting import LocalSolver
from wignerci.manybody.solver import EXACT, Level, Measurement, Outlook, Standing, split_sectors
from wignerci.orbital.contraction import Contractor
from wignerci.orbital.engine import Sector
from wignerci.orbital.ladder import Ladder
from wignerci.orbital.seeds import bare_orbitals, classical_orbitals, shared_orbitals
from wignerci.orbital.tracks import ContractedState, Track, assess
from wignerci.orbital.workspace import Workspace

# A step optimises until a round gains less than this share of what the step before it gained. The
# last step at a fixed number of orbitals goes this much further, since its energy is the answer.
_ACCURACY, _POLISH = 3e-3, 0.1
# Trials and surveys need only this many times the accuracy of their step.
_ROUGH = 10


class ContractedSolver(LocalSolver[ContractedState]):
    """`orbitals` fixes the final number. Without it, more are added until `tolerance` is met."""

    def __init__(self, workspace: Workspace, orbitals: int | None, tolerance: float, seed: int):
        self._workspace, self._problem = workspace, workspace.problem
        self._fixed, self._tolerance, self._seed = orbitals, tolerance, seed
        self._ladder = Ladder(workspace, orbitals)

    def outlook(self) -> Outlook:
        ladder, sectors, resources = (
            self._ladder,
            self._workspace.sectors,
            self._workspace.resources,
        )
        first = ladder.rungs[0]
        needed = ladder.bytes(first, [(sector, self._first_roots(sector)) for sector in sectors])
        if self._fixed:  # At best, one sector of the smallest kind is left by then.
            needed = max(needed, min(ladder.bytes(self._fixed, [(s, 1)]) for s in sectors))
        if needed > resources.array_bytes:
            key = "solver.orbitals" if self._fixed else "solver.max_memory"
            raise InputError(
                f"{key}: CI in {self._fixed or first} orbitals {resources.shortage(needed)}. "
                "Allow more memory, or take fewer orbitals, electrons or nodes."
            )
        return Outlook(f"{first} orbitals, in {len(sectors)} sectors", int(needed))

    def start(self) -> ContractedState:
        self.outlook()
        workspace, problem, count = self._workspace, self._problem, self._ladder.rungs[0]
        starts = [problem.starts, *(positions[None] for positions in problem.other_starts)]
        seeds = [classical_orbitals(workspace, positions, count) for positions in starts]
        if problem.within is None:
            seeds.append(bare_orbitals(workspace.basis, count))
        return self._first_state(dict.fromkeys(workspace.sectors, seeds), count)

    def step(self, state: ContractedState) -> ContractedState:
        problem, standing, present = self._problem, state.standing, int(state.counts[-1])
        quantum, complete = problem.quantum(standing.energy), present == self._workspace.size
        survey = complete or standing.levels[0].error < SURVEY_BELOW * quantum
        followed = [
            (t.sector, t.roots.wanted + (survey and not t.roots.surveyed)) for t in state.tracks
        ]
        count, spare = self._ladder.next_step(present, followed)
        accuracy = self._accuracy(count, min(state.last_gain, quantum))

        random = np.random.default_rng([self._seed, len(state.counts)])
        tracks = []
        for number, track in enumerate(state.tracks):
            served = sum(level.sector == number for level in standing.lowest(problem.states))
            contractor = Contractor(self._workspace, track.sector, max(served, 1), quantum, random)
            moving = track.resumed(contractor)
            if survey and not track.roots.surveyed:
                fits = partial(self._fits, count, state.tracks, track)
                most = track.roots.most(track.sector.width(problem.electrons), survey, fits)
                moving = contractor.solve(moving, _ROUGH * accuracy, most)
            if count > present:
                moving = contractor.grow(moving, count, _ROUGH * accuracy, spare)
                moving = contractor.relax(moving, accuracy)
            tracks.append(Track.of(contractor, contractor.solve(moving, accuracy), track.history))

        after = assess(problem, np.append(state.counts, count), state.cutoffs, tracks)
        settled = all(track.roots.surveyed for track in state.tracks)
        if complete and settled and after.standing.error >= standing.error:
            raise Stopped(StopReason.STALLED)
        return self._polished(after, random)

    def finished(self, state: ContractedState) -> bool:
        converged = state.standing.error <= self._tolerance
        if self._fixed is None:
            return converged
        can_improve = self._fixed == self._workspace.size and not converged
        return state.standing.orbitals == self._fixed and not can_improve

    def restore(self, arrays: Mapping[str, Array]) -> ContractedState:
        tracks = [Track.restore(part) for part in split_sectors(arrays)]
        standing = Standing.restore(arrays)
        return ContractedState(arrays["counts"], arrays["cutoffs"], tracks, standing)

    def measure(
        self, state: ContractedState, level: Level, probes: sparse.csr_array
    ) -> Measurement:
        track, transform = state.tracks[level.sector], self._workspace.transform
        engine = self._workspace.engine(track.irreps, track.sector)
        densities = engine.density_matrices(track.vectors[level.root])
        spin_squared = level.spin * (level.spin + 1)
        return transform.measure(track.orbitals, engine.pairs, densities, spin_squared, probes)

    def density_matrix(self, state: ContractedState, level: Level) -> tuple[Array, Array]:
        track = state.tracks[level.sector]
        engine = self._workspace.engine(track.irreps, track.sector)
        return track.orbitals, engine.density_matrices(track.vectors[level.root]).one_body

    def scouting_tolerance(self, quantum: float) -> float:
        """Orbitals serve only the winners, so a contest must be decided before it is merged."""
        return self._tolerance

    def scout(self, filling: Filling, tolerance: float) -> "ContractedSolver":
        workspace = self._workspace.for_problem(replace(self._problem, within=filling))
        return ContractedSolver(workspace, self._fixed, tolerance, self._seed)

    def merged(
        self, state: ContractedState, found: list[ContractedState]
    ) -> tuple[ContractedState, float]:
        """The best of them, or a new start in all their orbitals if that lowers a wanted level."""
        parts, states = [state, *found], self._problem.states
        best = min(parts, key=lambda part: np.mean(part.standing.energies(states)))
        doubt = max(part.standing.error for part in parts)
        if states == 1:
            return best, doubt
        count = min(sum(part.standing.orbitals for part in parts), self._ladder.rungs[-1])
        tracks = [track for part in parts for track in part.tracks]
        sectors = list(dict.fromkeys(track.sector for track in tracks))
        if not self._ladder.fits(count, [(s, self._first_roots(s)) for s in sectors]):
            raise Stopped(StopReason.MAX_MEMORY)
        seeds = {}
        for sector in sectors:
            natural = [t.weighted_orbitals(self._workspace) for t in tracks if t.sector == sector]
            seeds[sector] = [shared_orbitals(self._workspace, np.hstack(natural), count)]
        union = self._first_state(seeds, count, last_gain=0.0)
        pairs = zip(*(each.standing.energies(states) for each in (best, union)), strict=False)
        gain = max(before - after for before, after in pairs)
        return (union if gain > self._tolerance else best), doubt

    def _first_state(
        self, seeds: dict[Sector, list[tuple[Array, Array]]], count: int, last_gain: float = np.inf
    ) -> ContractedState:
        workspace, random = self._workspace, np.random.default_rng([self._seed, 0])
        quantum = workspace.basis.level_spacing(self._problem.electrons)
        is_last = count in (self._fixed, workspace.size)
        accuracy = self._accuracy(count, 0.0 if is_last else min(last_gain, quantum))
        tracks = []
        for sector, own in seeds.items():
            served = self._problem.most_roots(sector.degeneracy)
            contractor = Contractor(workspace, sector, served, quantum, random)
            tracks.append(self._first_track(contractor, own, accuracy))
        return self._polished(assess(self._problem, np.array([count]), np.zeros(0), tracks), random)

    def _polished(self, state: ContractedState, random: np.random.Generator) -> ContractedState:
        """A final answer is the exact one in its orbitals, as any other CI program can confirm."""
        if not self.finished(state):
            return state
        problem, tracks = self._problem, list(state.tracks)
        quantum = problem.quantum(state.standing.energy)
        for number in sorted({level.sector for level in state.standing.lowest(problem.states)}):
            track = tracks[number]
            contractor = Contractor(self._workspace, track.sector, 1, quantum, random)
            exact = contractor.solve(track.resumed(contractor), min(EXACT, self._tolerance / 10))
            tracks[number] = Track.of(contractor, exact, track.history[:-1])
        again = assess(problem, state.counts, state.cutoffs[:-1], tracks)
        # Sectors that were dropped in this step still bear on whether the spin is resolved.
        dropped = [level for level in state.standing.levels if level.sector < 0]
        levels = sorted([*again.standing.levels, *dropped], key=lambda level: level.energy)
        return replace(again, standing=replace(again.standing, levels=tuple(levels)))

    def _first_track(
        self, contractor: Contractor, seeds: list[tuple[Array, Array]], accuracy: float
    ) -> Track:
        """Optimise the better of the `seeds`, each a set of orbitals with their irreps."""
        sector, roots = contractor.sector, Roots.none_yet(contractor.averaged)
        trials = []
        for orbitals, irreps in seeds:
            order = np.argsort(irreps, kind="stable")
            trial = contractor.build(orbitals[:, order], irreps[order], roots)
            trials.append(contractor.solve(trial, accuracy))
        best = min(trials, key=lambda trial: trial.roots.energies.min(initial=np.inf))
        # Clusters are cheap to find now. The sector is surveyed again when its error is small.
        most = roots.most(sector.width(self._problem.electrons), survey=True)
        best = contractor.solve(contractor.relax(best, accuracy), accuracy, most)
        wanted = max(best.roots.wanted, self._first_roots(sector))
        best = replace(best, roots=replace(best.roots, wanted=wanted, gap=np.nan))
        return Track.of(contractor, contractor.solve(best, accuracy), np.zeros((0, 0)))

    def _first_roots(self, sector: Sector) -> int:
        """A class may hold two kinds of state that do not mix.

        So does one without a mirror image on a square, and any class of a round dot in a field.
        """
        two_kinds = self._workspace.mirrors.is_square and sector.degeneracy == 1
        two_kinds |= self._workspace.dtype.kind == "c"
        return self._problem.most_roots(sector.degeneracy) + two_kinds

    def _accuracy(self, count: int, last_gain: float) -> float:
        if count == self._workspace.size:
            return self._tolerance / 10
        share = _ACCURACY * (_POLISH if count == self._fixed else 1)
        return max(share * last_gain, self._tolerance / 100)

    def _fits(self, count: int, tracks: list[Track], surveyed: Track, roots: int) -> bool:
        followed = [(t.sector, roots if t is surveyed else t.roots.wanted) for t in tracks]
        return self._ladder.fits(count, followed)
