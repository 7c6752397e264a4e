"""The limit α → 0: point charges that minimise their potential energy."""
