"""Selected configuration interaction on determinants of finite-element functions."""
