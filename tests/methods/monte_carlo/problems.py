"""Short ways to state a problem for Monte Carlo."""

from tests.support import open_space
from wignerci.spec.reading import validate_spec


def tables(electrons, formula="0.5*r^2", dimension=2, tolerance=1e-3, **keys):
    keys = {"solver__method": "dmc", "solver__tolerance": tolerance} | keys
    return open_space(formula, electrons, dimension, **keys)


def spec(*arguments, **keys):
    return validate_spec(tables(*arguments, **keys))
