import itertools
import re

import numpy as np
import pytest
import scipy.linalg

from tests.support import all_determinants, brute_force_matrices, dot, prepare, wire
from wignerci.runtime.errors import InputError


@pytest.mark.parametrize("relax", [True, False])
@pytest.mark.parametrize(("make", "nodes", "delta"), [(wire, 12, 1.2), (dot, 5, 1.0)])
def test_step_zero_is_the_eigenproblem_of_the_papers_set(solve, make, nodes, delta, relax):
    spec = make(3, nodes, solver__delta=delta, solver__max_steps=0, solver__relax=relax)
    calculation = prepare(spec)
    mesh = calculation.problem.integrals.mesh
    determinants = all_determinants(mesh.size, 3, 0.5)
    near = np.zeros(len(determinants), dtype=bool)
    for positions in calculation.problem.minimisers.positions:
        for order in itertools.permutations(positions):
            near |= (
                np.linalg.norm(mesh.points[determinants // 2] - order, axis=2).max(axis=1) <= delta
            )
    exact = scipy.linalg.eigvalsh(
        *brute_force_matrices(calculation.problem.integrals, determinants[near])
    )

    history = solve(spec).history
    assert history.determinants == [near.sum()]
    assert history.energy == [pytest.approx(exact[0], abs=1e-8)]


@pytest.mark.parametrize("relax", [True, False])
@pytest.mark.parametrize(("delta", "fault"), [(1e-3, "selects no"), (4.0, "more than memory")])
def test_a_useless_delta_is_answered_with_one_that_works(solve, delta, fault, relax):
    keys = {"solver__max_memory": 1.0, "solver__max_steps": 0, "solver__relax": relax}
    with pytest.raises(InputError, match=fault) as caught:
        solve(wire(5, 100, solver__delta=delta, **keys))
    cure = float(re.search(r"Use delta = ([\d.]+),", str(caught.value))[1])
    assert solve(wire(5, 100, solver__delta=cure, **keys)).summary.determinants > 0
