"""How many states some electrons have in some orbitals."""

import math


def possible_spins(electrons: int, orbitals: int) -> list[float]:
    """The total spins that `electrons` can have in `orbitals`, lowest first."""
    most_unpaired = min(electrons, 2 * orbitals - electrons)
    return [unpaired / 2 for unpaired in range(electrons % 2, most_unpaired + 1, 2)]


def count_levels(orbitals: int, electrons: int, spin: float) -> int:
    """The number of multiplets of this spin, over all symmetry classes (Weyl's formula)."""
    pairs, unpaired = round(electrons / 2 - spin), round(2 * spin)
    choices = math.comb(orbitals + 1, pairs) * math.comb(orbitals + 1, pairs + unpaired + 1)
    return (unpaired + 1) * choices // (orbitals + 1)


def count_determinants(orbitals: int, electrons: int, sz: float) -> int:
    downs = round(electrons / 2 - sz)
    return math.comb(orbitals, downs) * math.comb(orbitals, electrons - downs)


def count_spin_functions(electrons: int, spin: float) -> int:
    """The ways to couple the spins of electrons that keep apart."""
    pairs = round(electrons / 2 - spin)
    return math.comb(electrons + 1, pairs) * round(2 * spin + 1) // (electrons + 1)
