"""The six figures of Quan and Chen, with their energies. `make paper` runs it."""
