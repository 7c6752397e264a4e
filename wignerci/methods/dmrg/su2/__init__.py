"""The algebra of spin. Every spin in this package is doubled, so that it is a whole number."""
