"""What DMRG would take. The rates are fitted to wires of two to twenty electrons."""

from wignerci.fem.mesh import Mesh
from wignerci.manybody.sketch import Cost, Sketch
from wignerci.methods.dmrg import DmrgKeys
from wignerci.methods.dmrg.memory import sweep_bytes

# For each node and electron, at this share of the kinetic energy and with ten nodes to an electron.
_SECONDS, _USUAL_ERROR = 0.012, 3e-5
# With more spins than this, most are never started.
_MOST_SPINS = 4


def cost(sketch: Sketch, mesh: Mesh, keys: DmrgKeys) -> Cost:
    electrons, order, states = sketch.system.electrons, mesh.axes[0].order, keys.states
    # A few electrons soon have all their multiplets, and a long chain never does.
    detail = (_USUAL_ERROR * sketch.kinetic_energy / keys.tolerance) ** min(electrons / 40, 0.4)
    detail, spins = max(detail, 0.4), min(len(sketch.spins), _MOST_SPINS)
    # A sweep moves charge by a few nodes, so a finer mesh takes more sweeps.
    sweeps = detail * max(mesh.size / (10 * electrons), 1) ** 0.3
    sectors = (0.7 + 0.3 * spins) * states * (3 if len(sketch.wells) > 1 else 1)
    seconds = _SECONDS * mesh.size * electrons * (0.85 + 0.15 * order) * sweeps * sectors
    kept = keys.bond_dimension or 14 * min(electrons, 20) ** 0.8 * (detail * states) ** 0.5
    return Cost(0.3 + seconds, sweep_bytes(mesh.size, order, states + 1, spins, kept))
