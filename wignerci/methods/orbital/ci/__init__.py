"""The CI engine: every configuration of a given set of orbitals."""
