"""Every method. Validation, `check`, `auto` and the tests over all methods read this table."""

from wignerci.methods.orbital.contracted import CONTRACTED
from wignerci.methods.orbital.fci import FCI
from wignerci.methods.orbital.hartree_fock import HARTREE_FOCK
from wignerci.methods.selected import SELECTED

METHODS = {method.name: method for method in (SELECTED, FCI, CONTRACTED, HARTREE_FOCK)}
