"""Finite-element configuration interaction for a few strongly interacting electrons."""

__version__ = "0.1.0"
