"""Potentials as simulators and spreadsheets save them."""
