"""Orbitals on the mesh: the one-electron basis, and the integrals between them."""
