"""The set of configurations, and its sectors of spin and symmetry."""
