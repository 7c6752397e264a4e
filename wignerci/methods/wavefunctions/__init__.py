"""The forms that a wavefunction takes, whichever method found it, and what follows from each."""
