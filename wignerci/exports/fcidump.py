"""Integrals in the FCIDUMP format of Knowles and Handy, which block2, Dice, NECI and PySCF read."""

from typing import TextIO

import numpy as np

from wignerci.methods.orbital.pairs import OrbitalIntegrals

# Relative to the largest. Smaller integrals are rounding, where symmetry makes them zero.
_ZERO = 1e-15


def write_fcidump(file: TextIO, integrals: OrbitalIntegrals, electrons: int, twice_sz: int) -> None:
    """Each (ij|kl) once, with i ≥ j, k ≥ l and ij ≥ kl; then hᵢⱼ; then a core energy of zero."""
    count = len(integrals.one_body)
    file.write(f" &FCI NORB={count},NELEC={electrons},MS2={twice_sz},\n")
    file.write(f"  ORBSYM={'1,' * count}\n  ISYM=1,\n &END\n")
    first, second = np.tril_indices(count)
    labels = [f"{i + 1} {j + 1}" for i, j in zip(first.tolist(), second.tolist(), strict=True)]
    smallest = _ZERO * abs(integrals.two_body).max()
    for pair, label in enumerate(labels):
        earlier = slice(pair + 1)
        values = integrals.read((first[pair], second[pair], first[earlier], second[earlier]))
        file.writelines(
            f"{value:.16e} {label} {other}\n"
            for value, other in zip(values.tolist(), labels, strict=False)
            if abs(value) > smallest
        )
    one_body = zip(integrals.one_body[first, second].tolist(), labels, strict=True)
    file.writelines(f"{value:.16e} {label} 0 0\n" for value, label in one_body)
    file.write("0.0 0 0 0 0\n")
