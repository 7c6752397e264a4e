"""What is measured on a state: densities, the parts of the energy, and r_s."""
