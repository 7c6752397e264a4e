"""Many runs from one spec: what `wignerci sweep` does."""
