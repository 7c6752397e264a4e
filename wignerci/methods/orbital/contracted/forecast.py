"""What contracted CI would take."""

from wignerci.fem.mesh import Mesh
from wignerci.manybody.sketch import Cost, Sketch
from wignerci.methods.orbital.contracted import ContractedKeys


def cost(sketch: Sketch, mesh: Mesh, keys: ContractedKeys) -> Cost:
    return Cost(3, 1e6, 20)
