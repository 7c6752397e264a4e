"""One run from top to bottom: from a spec to its solver, its checkpoints and its result."""
