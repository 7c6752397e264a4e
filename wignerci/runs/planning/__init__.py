"""What the program chooses where a spec is silent: box, mesh, method and tolerance."""
