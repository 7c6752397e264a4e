"""Matrix product states, their environments, and the sweep."""
