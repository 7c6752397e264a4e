"""The symmetries over which a problem's histograms are averaged."""

import numpy as np

from wignerci.manybody.sketch import Sketch
from wignerci.methods.monte_carlo.statistics.tally import Recorder
from wignerci.methods.monte_carlo.trial.grid import Grid
from wignerci.observables.grid import held_position

# As a share of the zero-point width. A narrower window has too few samples.
_WINDOW = 0.25
_MOST_NODES = 200
# Walls spoil no roundness if v there lies so many quanta above the least bound electron.
_OUT_OF_REACH = 3.0


def recorder_for(sketch: Sketch, grid: Grid) -> Recorder:
    system, dimension, group = sketch.system, sketch.system.dimension, grid.group
    nodes = tuple(min(count + 2, _MOST_NODES * (3 - dimension)) for count in grid.mesh.shape)
    matrices = np.tile(np.eye(2), (group.order, 1, 1))
    matrices[:, :dimension, :dimension] = group.matrices
    held = held_position(system, sketch.minimisers.positions[0])
    is_round = group.order == 8 and _is_round(sketch)
    return Recorder(system, nodes, matrices, is_round, held, _WINDOW * sketch.width)


def _is_round(sketch: Sketch) -> bool:
    system = sketch.system
    middle, radius = np.add(system.lower, system.upper) / 2, (system.upper[0] - system.lower[0]) / 2
    angles = np.arange(5.0)
    rays = np.linspace(0, radius, 50)[1:-1, None, None] * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    values = system.potential(middle + rays)
    quantum = system.alpha / (2 * sketch.width**2)
    is_alike = np.ptp(values, axis=1).max() <= 1e-9 * np.ptp(values)
    outermost = sketch.minimisers.positions[0]
    reach = np.linalg.norm(outermost - middle, axis=1).max() + 4 * sketch.width
    return bool(
        is_alike
        and reach < radius
        and values[-1, 0] > system.potential(outermost).max() + _OUT_OF_REACH * quantum
    )
