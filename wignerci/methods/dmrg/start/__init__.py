"""A first state: the charges near their classical places, with the spins of a Heisenberg chain."""
