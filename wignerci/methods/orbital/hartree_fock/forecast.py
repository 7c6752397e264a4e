"""What Hartree–Fock would take."""

from wignerci.fem.mesh import Mesh
from wignerci.manybody.sketch import Cost, Sketch
from wignerci.methods.declaration import Keys

# For each node, pair of electrons and spin, over all starts.
_SECONDS, _BYTES = 1e-4, 200


def cost(sketch: Sketch, mesh: Mesh, keys: Keys) -> Cost:
    work = mesh.size * sketch.system.electrons**2 * (4 if sketch.system.magnetic else 1)
    return Cost(_SECONDS * work * len(sketch.spins), _BYTES * work)
