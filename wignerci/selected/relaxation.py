"""The eigenproblem H c = E S c within one set."""

import numpy as np

from wignerci.manybody.layout import to_amplitudes, to_vectors
from wignerci.manybody.roots import Refinement, continued
from wignerci.runtime.resources import Resources
from wignerci.selected.contender import Contender
from wignerci.selected.couplings import Couplings
from wignerci.selected.elements import product_energies
from wignerci.selected.problem import SelectedProblem
from wignerci.selected.product import SetOperator
from wignerci.selected.sectors import Layouts

# Whatever is left after this many iterations enters the error estimate, and the next step goes on.
_MAX_ITERATIONS = 400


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

    def relax(self, contender: Contender, accuracy: float, survey: bool) -> Contender:
        """The new entry of the history has no predicted gain yet."""
        sector, before, resources = contender.sector, contender.roots, self._resources
        layout = self._layouts.of(sector)
        estimate = before.energies[0] if len(before) else self._diagonal.min()
        quantum = self._problem.quantum(estimate)
        stiffness = np.maximum(self._diagonal - estimate, 0) + quantum
        operator = SetOperator(self._matrix, sector, layout, stiffness, resources)
        refinement = Refinement(accuracy, quantum, _MAX_ITERATIONS, self._random, resources)
        roots, vectors = refinement.refine(
            operator,
            before,
            to_vectors(layout, contender.amplitudes),
            before.most(sector.width, survey),
        )

        history = continued(contender.history, np.array([roots.energies, roots.energies * np.nan]))
        return Contender(sector, roots, to_amplitudes(layout, vectors, resources), history)
