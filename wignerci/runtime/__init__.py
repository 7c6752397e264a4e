"""The machine: compiled kernels, threads, memory and time."""
