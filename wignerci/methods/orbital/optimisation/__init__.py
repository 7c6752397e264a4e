"""Where orbitals start, and how they are optimised."""
