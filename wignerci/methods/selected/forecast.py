"""Whether selection can reach its tolerance, judged before it starts.

The state is taken as a Gaussian of the zero-point width. The set must then fill a ball in the dN
coordinates, out to where the tail that is cut off costs no more than the tolerance.
"""

import math

from scipy.special import gammainccinv

from wignerci.classical.structure import zero_point_width
from wignerci.methods.selected.search import SelectedProblem
from wignerci.runtime.machine import GIB
from wignerci.runtime.resources import Resources

# Cutting off a share of the probability costs about this many zero-point energies times that share.
_TAIL_COST = 10.0
_BYTES_PER_ELEMENT = 24
# The whole run takes about this long on one core, for each element of its last matrix.
_SECONDS_PER_ELEMENT = 5e-7
# The forecast is good to this factor, and a warning should not be a false alarm.
_BENEFIT_OF_DOUBT = 3.0


def elements_needed(problem: SelectedProblem, tolerance: float) -> float:
    """A rough size of the matrix at convergence."""
    system, mesh, positions = problem.system, problem.integrals.mesh, problem.minimisers.positions
    width = zero_point_width(system, positions[0])
    coordinates = positions[0].size
    zero_point_energy = coordinates * system.alpha / (4 * width**2)
    vibrations = coordinates - problem.minimisers.turn_freely
    tail = min(tolerance / (_TAIL_COST * zero_point_energy), 0.5)
    radius = width * math.sqrt(2 * gammainccinv(vibrations / 2, tail))
    volume = (math.sqrt(math.pi) * radius) ** vibrations / math.gamma(vibrations / 2 + 1)
    if problem.minimisers.turn_freely:
        radius = math.sqrt(((positions[0] - problem.minimisers.centre) ** 2).sum())
        volume *= 2 * math.pi * radius / problem.electrons
    cell = math.prod(axis.spacing for axis in mesh.axes) ** problem.electrons
    configurations = min(volume / cell, math.comb(mesh.size, problem.electrons))
    neighbours = min(mesh.slots, mesh.size) ** problem.electrons / 2
    return configurations / problem.integrals.group.order * neighbours


def doubts(problem: SelectedProblem, tolerance: float, resources: Resources) -> str | None:
    elements = elements_needed(problem, tolerance)
    memory = elements * _BYTES_PER_ELEMENT
    seconds = elements * _SECONDS_PER_ELEMENT / resources.threads
    if memory > _BENEFIT_OF_DOUBT * resources.array_bytes:
        need = f"{memory / GIB:.1g} GiB, against the {resources.memory / GIB:.3g} allowed"
    elif seconds > _BENEFIT_OF_DOUBT * resources.seconds:
        need = f"{seconds:.1g} s, against a max_time of {resources.seconds:g}"
    else:
        return None
    return (
        f"Selection is unlikely to reach the tolerance: it would need very roughly {need}. It will "
        'give the density’s shape and an upper bound. For the energy use method = "contracted".'
    )
