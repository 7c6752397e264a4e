"""The default loop, which re-optimises the whole set as it grows."""
