"""The eigenproblem H c = E S c within one set."""

import numpy as np

from wignerci.arrays import Array
from wignerci.manybody.davidson import Eigenpairs, lowest_eigenpairs
from wignerci.runtime.resources import Resources
from wignerci.selected.contest import Contender, with_cluster
from wignerci.selected.couplings import Couplings
from wignerci.selected.elements import product_energies
from wignerci.selected.problem import SelectedProblem
from wignerci.selected.product import SectorOperator, to_amplitudes, to_vectors
from wignerci.selected.sectors import Layouts

# Whatever is left after this many iterations enters the error estimate, and the next step goes on.
_MAX_ITERATIONS = 400
# A root that only marks the end of a cluster needs its energy to this share of a quantum.
_GUARD_ACCURACY = 1e-4


class Relaxation:
    """Holds the matrix of one set, and re-optimises contenders on it."""

    def __init__(
        self,
        problem: SelectedProblem,
        couplings: Couplings,
        random: np.random.Generator,
        resources: Resources,
    ) -> None:
        self._problem, self._random, self._resources = problem, random, resources
        self._layouts = Layouts(couplings.configurations)
        self._diagonal = product_energies(problem.tables, couplings.configurations.rows)
        self._matrix = couplings.matrix(resources)

    def relax(self, contender: Contender, accuracy: float, survey: int = 0) -> Contender:
        """Lower each root to within about `accuracy` of its limit on this set.

        With `survey`, up to that many roots are found: the cluster above the roots in hand, and the
        first beyond it. The new entry of the history has no predicted gain yet.
        """
        layout = self._layouts.of(contender.sector)
        if layout.dimension == 0:
            return contender
        estimate = contender.energies[0] if contender.roots else self._diagonal.min()
        quantum = self._problem.quantum(estimate)
        stiffness = np.maximum(self._diagonal - estimate, 0) + quantum
        operator = SectorOperator(
            self._matrix, contender.sector, layout, stiffness, self._resources
        )

        def solve(start: Array, goals: Array) -> Eigenpairs:
            fresh = self._random.standard_normal((len(goals) - len(start), layout.dimension))
            start = np.concatenate([start, fresh * operator.compliance**2])
            return lowest_eigenpairs(operator, start, goals, self._resources, _MAX_ITERATIONS)

        # A residual r leaves an error of at most r²/gap, and never more than about r.
        goal = accuracy * max(np.fmin(contender.gap, quantum), accuracy)
        roots, gap = max(contender.roots, 1), contender.gap
        pairs = solve(to_vectors(layout, contender.amplitudes), np.full(roots, goal))
        while survey:
            found = len(pairs.energies)
            cluster = with_cluster(pairs.energies, roots, quantum)
            if cluster < found or found >= min(survey, layout.dimension):
                kept = found if found == layout.dimension else max(min(cluster, found - 1), roots)
                gap = pairs.energies[kept] - pairs.energies[kept - 1] if kept < found else np.inf
                break
            goals = np.full(min(2 * found, survey), max(goal, _GUARD_ACCURACY * quantum**2))
            goals[:roots] = goal
            pairs = solve(pairs.vectors, goals)

        history = np.full((len(contender.history) + 1, 2, len(pairs.energies)), np.nan)
        history[:-1, :, : contender.roots] = contender.history
        history[-1, 0] = pairs.energies
        amplitudes = to_amplitudes(layout, pairs.vectors, self._resources)
        return Contender(contender.sector, amplitudes, pairs.residuals, history, float(gap))
