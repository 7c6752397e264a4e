"""Walkers on the move: the kernels, variational Monte Carlo, and diffusion."""
