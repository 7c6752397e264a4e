"""What full CI would take."""

from wignerci.fem.mesh import Mesh
from wignerci.manybody.counting import count_levels
from wignerci.manybody.sketch import Cost, Sketch
from wignerci.methods.declaration import Keys


def cost(sketch: Sketch, mesh: Mesh, keys: Keys) -> Cost:
    electrons, size = sketch.system.electrons, mesh.size
    levels = sum(count_levels(size, electrons, spin) for spin in sketch.spins) * sketch.states
    each = {1: 1e-5, 2: 1e-6 * mesh.slots}.get(electrons, 1e-8 * size**2)
    return Cost(0.2 + each * levels, 200 * levels / min(sketch.symmetry, 4))
