import numpy as np
import pytest
import scipy.linalg

from tests.support import all_determinants, brute_force_matrices, dot, prepare, wire
from wignerci.manybody.counting import possible_spins
from wignerci.manybody.layout import to_amplitudes
from wignerci.methods.selected.matrix import couplings
from wignerci.methods.selected.matrix.determinants import connected, expand
from wignerci.methods.selected.matrix.elements import pair_tables
from wignerci.methods.selected.matrix.product import SetOperator
from wignerci.methods.selected.space.configurations import Configurations, representatives
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.methods.selected.space.sectors import Layouts, all_sectors
from wignerci.runtime.resources import Resources

SPECS = [
    wire(3, 5),
    wire(4, 5, mesh__center=0.4),
    wire(5, 4),
    wire(3, 5, mesh__order=2),
    dot(2, 4),
    dot(3, 3),
    dot(4, [2, 3], mesh__half_width=[2.0, 4.0]),
]


@pytest.mark.parametrize("spec", SPECS)
def test_terms_between_determinants_match_brute_force(spec):
    integrals, electrons = prepare(spec).problem.integrals, spec.system.electrons
    determinants = all_determinants(integrals.mesh.size, electrons, electrons % 2 / 2)
    terms = connected(pair_tables(integrals), determinants)
    ends = terms.source, RowSet(determinants).find(terms.target)
    assert ends[1].min() >= 0
    for values, expected in zip(
        terms[2:], brute_force_matrices(integrals, determinants), strict=True
    ):
        matrix = np.zeros_like(expected)
        np.add.at(matrix, ends, values)
        np.testing.assert_allclose(matrix, expected, atol=1e-12)


@pytest.mark.parametrize("block", [16, 2**19])
@pytest.mark.parametrize("spec", SPECS)
def test_every_sector_of_a_random_set_matches_brute_force(spec, block, monkeypatch):
    monkeypatch.setattr(couplings, "_BLOCK_ELEMENTS", block)
    integrals, electrons, resources = (
        prepare(spec).problem.integrals,
        spec.system.electrons,
        Resources(2, 0),
    )
    sz, size = electrons % 2 / 2, integrals.mesh.size
    orbits = np.unique(
        representatives(all_determinants(size, electrons, sz) // 2, integrals.group.images), axis=0
    )
    chosen = Configurations(
        orbits[np.random.default_rng(0).random(len(orbits)) < 0.7], integrals.group
    )
    matrix = couplings.Couplings(pair_tables(integrals), chosen).matrix(resources)

    spectrum, brute = [], None
    for sector in all_sectors(electrons, possible_spins(electrons, size), integrals.group):
        layout = Layouts(chosen).of(sector)
        if layout.dimension == 0:
            continue
        units = np.eye(layout.dimension)
        h, s = np.empty_like(units), np.empty_like(units)
        SetOperator(matrix, sector, layout, np.ones(len(chosen)), resources).apply(units, h, s)
        amplitudes = to_amplitudes(layout, units, resources)
        expanded = [expand(chosen, sector, amplitudes[:, :, [k]], sz) for k in range(len(units))]
        determinants, basis = expanded[0][0], np.array([vector for _, vector in expanded])
        brute = brute or brute_force_matrices(integrals, determinants)
        np.testing.assert_allclose(h, basis @ brute[0] @ basis.T, atol=1e-12)
        np.testing.assert_allclose(s, basis @ brute[1] @ basis.T, atol=1e-12)
        spectrum += [*scipy.linalg.eigvalsh(h, s)] * sector.partners

    assert len(determinants) == chosen.determinant_counts(sz).sum()
    np.testing.assert_allclose(np.sort(spectrum), scipy.linalg.eigvalsh(*brute), atol=1e-10)
