"""Expectation values of a state on a set."""
