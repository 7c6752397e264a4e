"""The methods, the interface that they share, and the one table that lists them."""
