"""Every calculation behind the figures: a spec of configs/, and the keys that it changes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    """`name` is that of its result file. In `keys`, `table__key` stands for `table.key`."""

    name: str
    label: str
    example: str
    keys: dict[str, object]


ALPHAS = (10, 1, 0.1)
# The paper's 𝔎 for each α in its first figure.
START_BATCHES = {10: 5000, 1: 1000, 0.1: 200}
STARTS = ("classical", "hartree-fock")
BATCHES = (100, 250, 500, 1000, 1500, 2000, 3000, 5000)
# The paper states neither. This δ gives each electron about three nodes to start from.
_DELTA, _START_STEPS = 0.3, 500
# A tolerance well below every error in figure 2, so that no run ends early.
_FINE = 1e-7
# The full-CI energies in the authors' own example, on 48 nodes.
AUTHORS = {10: 20.274857, 1: 11.643133, 0.1: 8.229758}
SOFTENINGS = (0.01, 0.0125)


def wire(electrons: int, alpha: float) -> Case:
    example = "wire-4" if electrons == 4 else "wire-6-dmrg"
    label = f"1D, N = {electrons}, α = {alpha}"
    keys: dict[str, object] = {"system__alpha": alpha}
    if (electrons, alpha) == (4, 0.1):
        keys["solver__tolerance"] = _FINE
    return Case(f"wire-{electrons}-alpha-{alpha:g}", label, example, keys)


def from_start(alpha: float, start: str) -> Case:
    batch = START_BATCHES[alpha]
    keys = {"system__alpha": alpha, "solver__start": start, "solver__max_steps": _START_STEPS}
    label = f"1D, N = 4, α = {alpha}, 𝔎 = {batch}, {start} start"
    return _as_printed(f"start-{start}-alpha-{alpha}", label, batch, keys)


def with_batch(electrons: int, batch: int) -> Case:
    keys = {"system__electrons": electrons, "solver__max_steps": 200, "solver__tolerance": _FINE}
    label = f"1D, N = {electrons}, α = 0.1, 𝔎 = {batch}"
    return _as_printed(f"wire-{electrons}-batch-{batch}", label, batch, keys)


def dot(electrons: int, alpha: float = 0.1) -> Case:
    orbitals = 45 if electrons == 3 else 36
    keys = {"system__electrons": electrons, "system__alpha": alpha, "solver__orbitals": orbitals}
    label = f"2D, N = {electrons}, α = {alpha}"
    return Case(f"dot-{electrons}-alpha-{alpha}", label, "dot-3-contracted", keys)


def in_the_continuum(electrons: int, alpha: float = 0.1) -> Case:
    keys: dict[str, object] = {"system__electrons": electrons, "system__alpha": alpha}
    label = f"2D, N = {electrons}, α = {alpha}, continuum"
    return Case(f"continuum-{electrons}-alpha-{alpha}", label, "dot-6-dmc", keys)


def as_the_authors(alpha: float, softening: float) -> Case:
    keys = {"system__alpha": alpha, "mesh__nodes": 48, "interaction__softening": softening}
    label = f"1D, N = 4, α = {alpha}, 48 nodes, a = {softening}"
    return Case(f"authors-alpha-{alpha}-softening-{softening}", label, "wire-4", keys)


def _as_printed(name: str, label: str, batch: int, keys: dict[str, object]) -> Case:
    return Case(
        name, label, "wire-4-printed", keys | {"solver__batch": batch, "solver__delta": _DELTA}
    )


WIRES = {electrons: [wire(electrons, alpha) for alpha in ALPHAS] for electrons in (4, 6)}
# N and α.
DOTS = [(3, alpha) for alpha in (1.6, 0.8, 0.4, 0.1)] + [(4, 0.1), (5, 0.1), (6, 0.1)]
CROSSOVER, SHELLS = [dot(*each) for each in DOTS[:4]], [dot(*each) for each in DOTS[4:]]
CONTINUUM = [in_the_continuum(*each) for each in DOTS]

# By the figures that first need them.
CASES: dict[str, list[Case]] = {
    "1": [from_start(alpha, start) for alpha in ALPHAS for start in STARTS],
    "2": [with_batch(electrons, batch) for electrons in (4, 6) for batch in BATCHES],
    "3, 4": WIRES[4] + WIRES[6],
    "5": CROSSOVER + CONTINUUM[:4],
    "6": SHELLS + CONTINUUM[4:],
    "": [as_the_authors(alpha, softening) for alpha in ALPHAS for softening in SOFTENINGS],
}
