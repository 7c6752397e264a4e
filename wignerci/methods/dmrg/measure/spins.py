"""The spin density of one state, the correlations of its spins, and its entanglement."""

import numpy as np

from wignerci.methods.dmrg.mpo.chain import Chain
from wignerci.methods.dmrg.mpo.lines import product
from wignerci.methods.dmrg.mpo.link import Link
from wignerci.methods.dmrg.mps.environment import Environment
from wignerci.methods.dmrg.mps.spaces import flipped
from wignerci.methods.dmrg.mps.state import EMPTY, Mps
from wignerci.methods.dmrg.su2.coupling import clebsch_gordan
from wignerci.methods.dmrg.su2.site import IDENTITY, SCALAR, SPIN, SPIN_PRODUCT, VECTOR
from wignerci.runtime.arrays import Array


def reduced_densities(mps: Mps) -> list[Environment]:
    """The density matrix of each cut, from the one before the first site."""
    zero = np.zeros(1, int)
    link = Link(zero + SCALAR, zero + SCALAR, zero, zero + IDENTITY, zero, np.ones(1))
    found = [Environment.at_end(EMPTY)]
    for tensor in mps.tensors:
        found.append(found[-1].passed(link, tensor, 1))
    return found


def entanglement(mps: Mps) -> Array:
    """The von Neumann entropy of each cut between two sites, for the mean over the multiplet."""
    found = np.zeros(len(mps.tensors) - 1)
    for cut, density in enumerate(reduced_densities(mps)[1:-1]):
        for sector in density.space.sizes:
            weights = np.linalg.eigvalsh(density.block(SCALAR, sector, sector)[:, 0])
            weights = weights[weights > 0]
            found[cut] -= weights @ np.log(weights / (sector[1] + 1))
    return found


def polarisation(chain: Chain, mps: Mps) -> Array:
    """⟨ρ_P↑ − ρ_P↓⟩ for each pair of the chain, in the member with Sz = S."""
    found, spin = np.zeros(chain.starts[-1]), mps.end[1]
    if spin == 0:
        return found
    environment, left = Environment.at_end(mps.end, VECTOR), reduced_densities(mps)
    for site in reversed(range(chain.sites)):
        line, tensor = chain.line(site), flipped(mps.tensors[site])
        link = product(line, rank=2)
        is_near = np.arange(len(link.left)) < len(chain.near(site))
        whole = np.ones(len(link.right), bool)
        starting = environment.passed(link.between(~is_near, whole), tensor, -1)
        found[chain.pairs_at(site)] = starting.rows(SCALAR) @ left[site].rows(SCALAR)[0]
        environment = environment.passed(link.between(is_near, whole), tensor, -1)
    return clebsch_gordan(spin, spin, 2, 0, spin) * found


def ordered_spins(mps: Mps) -> Array:
    """⟨Sᵢ·Sⱼ⟩, with the electrons counted by the order of their sites."""
    count = mps.end[0]
    link, found = _spin_link(count), np.zeros((count, count))
    environment = Environment.zero(Environment.at_end(EMPTY).space, link.terms(1).counts)
    environment.block(SCALAR, EMPTY, EMPTY)[0, 0, 0] = 1
    for tensor in mps.tensors:
        for (left, right), block in tensor.items():
            if right[0] == left[0] + 2:  # The two electrons of one site are a singlet.
                weight = np.sum(environment.block(SCALAR, left, left)[:, 0] @ block * block)
                found[left[0], left[0] + 1] -= 0.75 * weight
        environment = environment.passed(link, tensor, 1)
        sectors = list(environment.space.sizes)
        for sector in (each for each in sectors if each[0]):
            closed = environment.block(SCALAR, sector, sector)[:, 1:]
            found[:, sector[0] - 1] += closed.trace(axis1=0, axis2=2)
        # A sector knows how many electrons there are so far, and so whose the site's spin is.
        for bra, ket in np.argwhere(environment.blocks.starts[VECTOR] >= 0):
            spins = environment.block(VECTOR, sectors[bra], sectors[ket])
            spins[:, sectors[ket][0] - 1] += spins[:, count]
    return found + found.T + 0.75 * np.eye(count)


def _spin_link(count: int) -> Link:
    """Its scalars are the identity, and each electron's spin times the site's. Its vectors are
    each electron's spin, and last the site's."""
    kinds, each = np.repeat([SCALAR, VECTOR], count + 1), np.arange(count)
    spins = count + 1 + each
    a = np.concatenate([[0, 0], spins, spins])
    b = np.concatenate([[0, len(kinds) - 1], spins, 1 + each])
    repeats = [1, 1, count, count]
    o, values = (
        np.repeat([IDENTITY, SPIN] * 2, repeats),
        np.repeat([1, 1, 1, SPIN_PRODUCT], repeats),
    )
    return Link(kinds, kinds, a, o, b, values)
