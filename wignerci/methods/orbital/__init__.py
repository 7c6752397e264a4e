"""Methods in orthonormal orbitals: full CI, CI in optimised orbitals, and Hartree–Fock."""
