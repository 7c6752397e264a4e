"""The one- and two-electron density matrices of a state in a `Space`."""

import numpy as np

from wignerci.manybody.layout import to_amplitudes
from wignerci.methods.orbital.ci.space import Space
from wignerci.methods.orbital.ci.strings import Strings
from wignerci.methods.orbital.pairs import DensityMatrices, OrbitalPairs
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources


def density_matrices(
    space: Space, strings: Strings, pairs: OrbitalPairs, vector: Array, resources: Resources
) -> DensityMatrices:
    """Of the normalised `vector`, as the member of its multiplet with Sz = S."""
    amplitudes = to_amplitudes(space.layout, vector[None], resources)[:, :, 0]
    orbitals, electrons = len(space.irreps), space.electrons
    packed = np.zeros(pairs.size)
    one_body, exchanged = np.zeros((2, orbitals, orbitals), pairs.dtype)
    for number, block in enumerate(pairs.placements):
        singlet, triplet = _pair_matrices(strings, number, len(block.first), amplitudes, resources)
        # The pair p < q stands for (p, q) and for (q, p).
        orders = np.where(block.first == block.second, 1.0, 2.0)
        weight = np.outer(orders, orders) / 2
        direct, crossed = (singlet + triplet) * weight, (singlet - triplet) * weight
        for indices, values in zip(block.scattering(), (direct, crossed), strict=True):
            pairs.add(packed, indices, values)
        p, q, r, s = block.first, block.second, block.first, block.second
        for kept, traced, straight, swapped in (
            ((p, r), (q, s), direct, crossed),
            ((q, s), (p, r), direct, crossed),
            ((p, s), (q, r), crossed, direct),
            ((q, r), (p, s), crossed, direct),
        ):
            left, right = np.nonzero(traced[0][:, None] == traced[1])
            np.add.at(one_body, (kept[1][right], kept[0][left]), straight[left, right])
            np.add.at(exchanged, (kept[1][right], kept[0][left]), swapped[left, right])
    one_body /= electrons - 1
    # At Sz = S the spin density follows from spin-free quantities, through Dirac's identity.
    spin_density = ((2 - electrons / 2) * one_body - exchanged) / (space.spin + 1)
    return DensityMatrices((one_body + spin_density) / 2, (one_body - spin_density) / 2, packed)


def spin_products(
    space: Space,
    strings: Strings,
    pairs: OrbitalPairs,
    vector: Array,
    operators: Array,
    resources: Resources,
) -> Array:
    """⟨Σ Aᵢ(rₐ)Aⱼ(r_b) sₐ·s_b⟩ over electrons a ≠ b, for Hermitian matrices `operators`."""
    amplitudes = to_amplitudes(space.layout, vector[None], resources)[:, :, 0]
    total = np.zeros((len(operators),) * 2)
    for number, block in enumerate(pairs.placements):
        singlet, triplet = _pair_matrices(strings, number, len(block.first), amplitudes, resources)
        orders = np.where(block.first == block.second, 1.0, 2.0)
        weight = np.outer(orders, orders) / 2
        # sₐ·s_b is −¾ in a singlet and ¼ in a triplet.
        direct, crossed = (
            (triplet - 3 * singlet) * weight / 4,
            -(triplet + 3 * singlet) * weight / 4,
        )
        for (p, r, q, s), values in zip(block.scattering(), (direct, crossed), strict=True):
            for i, first in enumerate(operators):
                weighted = values * first[p, r]
                total[i] += [np.sum(weighted * second[q, s]).real for second in operators]
    return total + total.T


def _pair_matrices(
    strings: Strings, block: int, size: int, amplitudes: Array, resources: Resources
) -> Array:
    """(2, size, size): ½ Σ Ψ*Ψᵀ over the strings, each counted once, for singlets and triplets."""
    batches = [batch for batch in strings.batches if batch.block == block]
    stripes = min(resources.threads, len(batches))

    def accumulate(stripe: int) -> Array:
        total = np.zeros((2, size, size), amplitudes.dtype)
        for batch in batches[stripe::stripes]:
            resources.check()
            parts = strings.gather(batch, strings.links(batch), amplitudes)
            doubles = (batch.strings[:, 1:] == batch.strings[:, :-1]).sum(axis=1)
            weights = np.sqrt(0.5 ** (doubles + 1))
            for matrix, part in zip(total, parts, strict=True):
                part *= np.repeat(weights, part.shape[1] // len(weights))
                matrix += part.conj() @ part.T
        return total

    return sum(resources.map(accumulate, range(stripes)), np.zeros((2, size, size)))
