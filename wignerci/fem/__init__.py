"""The one-electron discretisation: mesh, elements, integrals and their symmetry."""
