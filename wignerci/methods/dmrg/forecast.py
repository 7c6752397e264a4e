"""What DMRG would take."""

from wignerci.fem.mesh import Mesh
from wignerci.manybody.sketch import Cost, Sketch
from wignerci.methods.dmrg import DmrgKeys


def cost(sketch: Sketch, mesh: Mesh, keys: DmrgKeys) -> Cost:
    return Cost(0.1 * mesh.size * len(sketch.spins), 1e8)
