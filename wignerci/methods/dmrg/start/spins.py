"""The lowest states of a Heisenberg chain with equal couplings."""

import numpy as np

from wignerci.methods.dmrg.mpo.link import Link
from wignerci.methods.dmrg.mpo.operator import Mpo
from wignerci.methods.dmrg.mps.spaces import Target, Tensor
from wignerci.methods.dmrg.mps.state import Mps
from wignerci.methods.dmrg.mps.sweep import Sweep
from wignerci.methods.dmrg.mps.truncation import Truncation
from wignerci.methods.dmrg.su2.site import IDENTITY, SCALAR, SPIN, SPIN_PRODUCT, VECTOR
from wignerci.runtime.resources import Resources

_SWEEPS = 3
_TRUNCATION = Truncation(1e-6, 40)


def heisenberg_states(
    electrons: int, spin: int, roots: int, random: np.random.Generator, resources: Resources
) -> Mps:
    """On one site for each electron. H keeps every site's charge, so none ever moves."""
    target = Target(electrons, electrons, spin)
    tensors: list[Tensor] = [
        {
            ((n, s), (n + 1, t)): random.standard_normal(
                (roots, 1 if n == electrons - 1 else roots)
            )
            for s in range(n % 2, min(n, spin + 3) + 1, 2)
            for t in (s - 1, s + 1)
            if target.allows(n, (n, s)) and target.allows(n + 1, (n + 1, t))
        }
        for n in range(electrons)
    ]
    mps = Mps(tensors).compressed(Truncation(0.0))
    sweep = Sweep(_heisenberg(electrons), _TRUNCATION, roots, 1.0, random, resources)
    for _ in range(_SWEEPS):
        mps = sweep.run(mps).mps
    return mps.compressed(_TRUNCATION)


def _heisenberg(sites: int) -> Mpo:
    """Its channels are the identity, the last spin, and the energy so far."""
    kinds = np.array([SCALAR, VECTOR, SCALAR])
    a, o, b = np.transpose([(0, IDENTITY, 0), (0, SPIN, 1), (1, SPIN, 2), (2, IDENTITY, 2)])
    link = Link(kinds, kinds, a, o, b, np.array([1, 1, SPIN_PRODUCT, 1]))
    kept = [np.arange(3) == 0, *[np.ones(3, bool)] * (sites - 1), np.arange(3) == 2]
    links = [link.between(*kept[k : k + 2]) for k in range(sites)]
    return Mpo(links, [np.ones(mask.sum()) for mask in kept])
