"""The limit of a fine mesh: what `wignerci converge` does."""
