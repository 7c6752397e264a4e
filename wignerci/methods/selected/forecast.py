"""What selection would take to reach its tolerance.

The state is taken as a Gaussian of the zero-point width. The set must then fill a ball in the dN
coordinates, out to where the tail that is cut off costs no more than the tolerance.
"""

import math

from scipy.special import gammainccinv

from wignerci.fem.mesh import Mesh
from wignerci.manybody.sketch import Cost, Sketch
from wignerci.methods.selected import Selection

# Cutting off a share of the probability costs about this many zero-point energies times that share.
_TAIL_COST = 10.0
_BYTES_PER_ELEMENT = 24
# The whole run takes about this long on one core, for each element of its last matrix.
_SECONDS_PER_ELEMENT = 1.4e-6
# The set grows by about a node in each step, so a fine mesh takes many steps, however small.
_SECONDS_TO_START, _SECONDS_PER_NODE = 0.45, 2e-4
# Other fillings of distant wells are searched too.
_AMONG_WELLS = 2.5


def elements_needed(sketch: Sketch, mesh: Mesh, tolerance: float) -> float:
    """A rough size of the matrix at convergence."""
    system, positions = sketch.system, sketch.minimisers.positions
    width = sketch.width
    coordinates = positions[0].size
    zero_point_energy = coordinates * system.alpha / (4 * width**2)
    vibrations = coordinates - sketch.minimisers.turn_freely
    tail = min(tolerance / (_TAIL_COST * zero_point_energy), 0.5)
    radius = width * math.sqrt(2 * gammainccinv(vibrations / 2, tail))
    volume = (math.sqrt(math.pi) * radius) ** vibrations / math.gamma(vibrations / 2 + 1)
    if sketch.minimisers.turn_freely:
        radius = math.sqrt(((positions[0] - sketch.minimisers.centre) ** 2).sum())
        volume *= 2 * math.pi * radius / system.electrons
    cell = math.prod(axis.spacing for axis in mesh.axes) ** system.electrons
    configurations = min(volume / cell, math.comb(mesh.size, system.electrons))
    neighbours = min(mesh.slots, mesh.size) ** system.electrons / 2
    return configurations / sketch.symmetry * neighbours


def cost(sketch: Sketch, mesh: Mesh, keys: Selection) -> Cost:
    elements = elements_needed(sketch, mesh, keys.tolerance)
    searches = sketch.states**0.7 * (_AMONG_WELLS if len(sketch.wells) > 1 else 1)
    seconds = max(_SECONDS_TO_START * mesh.dimension, _SECONDS_PER_NODE * mesh.size * searches)
    seconds += searches * elements * _SECONDS_PER_ELEMENT
    return Cost(seconds, elements * _BYTES_PER_ELEMENT)
