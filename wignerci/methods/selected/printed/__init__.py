"""Algorithm 3.2 as printed."""
