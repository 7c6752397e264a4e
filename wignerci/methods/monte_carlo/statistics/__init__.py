"""From samples to energies and densities with their errors."""
