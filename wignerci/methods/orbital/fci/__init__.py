"""Full CI on the whole mesh."""

from wignerci.methods.declaration import Method

FCI = Method("fci", f"{__name__}.solver:FullSolver", "diagonalisation")
