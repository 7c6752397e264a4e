"""The continuous problem: potentials and interactions."""
