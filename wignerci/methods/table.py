"""Every method. Validation, `check`, `auto` and the tests over all methods read this table."""

from collections.abc import Iterable

from wignerci.methods.declaration import Method
from wignerci.methods.dmrg import DMRG
from wignerci.methods.monte_carlo import DMC
from wignerci.methods.orbital.contracted import CONTRACTED
from wignerci.methods.orbital.fci import FCI
from wignerci.methods.orbital.hartree_fock import HARTREE_FOCK
from wignerci.methods.selected import SELECTED

METHODS = {method.name: method for method in (SELECTED, FCI, CONTRACTED, DMRG, DMC, HARTREE_FOCK)}
DEFAULT_METHOD = SELECTED.name


def automatic_methods(keys: Iterable[str] = ()) -> list[Method]:
    """Those among which `auto` chooses: they aim at the exact answer, and take all of `keys`."""
    return [m for m in METHODS.values() if m.is_exact and set(keys) <= set(m.key_names)]
