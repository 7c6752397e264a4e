"""The trial function: its orbitals, determinants and Jastrow factor."""
