"""PySCF's full-CI product on our integrals: the unit of the speed targets."""

import numpy as np
from pyscf import lib
from pyscf.fci import cistring, direct_spin1, direct_spin1_symm

from benchmarks.cases import DenseSpace
from benchmarks.timing import seconds


def pyscf_product_seconds(space: DenseSpace, threads: int) -> float:
    """The faster of two calls of `contract_2e`, with symmetry and with its tables made before.

    One call is on the closed shell of the first orbitals, and must agree with our own product.
    """
    lib.num_threads(threads)
    irreps, count = space.irreps, len(space.irreps)
    half = space.engine.space.electrons // 2
    i, j = (index[:, None] for index in np.tril_indices(count))
    allowed = irreps[i] ^ irreps[j] == (irreps[i] ^ irreps[j]).T
    eri = space.integrals.read((i, j, i.T, j.T)) * allowed
    folded = direct_spin1.absorb_h1e(space.integrals.one_body, eri, count, (half, half), 0.5)
    links = (cistring.gen_linkstr_index_trilidx(range(count), half),) * 2
    found = []

    def product(vector: np.ndarray) -> float:
        arguments = (folded, vector, count, (half, half), links, irreps, 0)
        return seconds(lambda: found.append(direct_spin1_symm.contract_2e(*arguments)))

    allowed_entries = np.concatenate(direct_spin1_symm.sym_allowed_indices((half, half), irreps, 0))
    closed_shell = (allowed_entries == 0) * 1.0
    # The small entries keep PySCF from skipping blocks of zeros.
    noise = np.random.default_rng(0).standard_normal(len(allowed_entries))
    best = min(product(closed_shell + 1e-14 * noise), product(noise))

    ours = np.zeros((3, 1, space.dimension))
    ours[0, 0, 0] = 1
    space.operator.apply(*ours)
    np.testing.assert_allclose(ours[1, 0, 0], found[0] @ closed_shell, rtol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(ours[1]), np.linalg.norm(found[0]), rtol=1e-9)
    return best
