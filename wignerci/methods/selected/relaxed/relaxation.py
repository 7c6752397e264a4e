"""The eigenproblem H c = E S c within one set."""

import numpy as np

from wignerci.manybody.layout import to_amplitudes, to_vectors
from wignerci.manybody.roots import Refinement, continued
from wignerci.methods.selected.matrix.couplings import Couplings
from wignerci.methods.selected.matrix.elements import product_energies
from wignerci.methods.selected.matrix.product import SetOperator
from wignerci.methods.selected.relaxed.states import SectorStates
from wignerci.methods.selected.search import SelectedProblem
from wignerci.methods.selected.space.sectors import Layouts
from wignerci.runtime.resources import Resources

# Whatever is left after this many iterations enters the error estimate, and the next step goes on.
_MAX_ITERATIONS = 400


class Relaxation:
    """Holds the matrix of one set, and re-optimises sector_states on it."""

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

    def relax(self, states: SectorStates, accuracy: float, survey: bool) -> SectorStates:
        """The new entry of the history has no predicted gain yet."""
        sector, before, resources = states.sector, states.roots, self._resources
        layout = self._layouts.of(sector)
        estimate = before.energies[0] if len(before) else self._diagonal.min()
        quantum = self._problem.quantum(estimate)
        stiffness = np.maximum(self._diagonal - estimate, 0) + quantum
        operator = SetOperator(self._matrix, sector, layout, stiffness, resources)
        refinement = Refinement(accuracy, quantum, _MAX_ITERATIONS, self._random, resources)
        start, most = to_vectors(layout, states.amplitudes), before.most(sector.width, survey)
        roots, vectors = refinement.refine(operator, before, start, most)

        history = continued(states.history, np.array([roots.energies, roots.energies * np.nan]))
        return SectorStates(sector, roots, to_amplitudes(layout, vectors, resources), history)
