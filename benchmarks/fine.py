"""Fine meshes in potentials that do not separate, and many states of two electrons."""

import tempfile
import time
from pathlib import Path

from benchmarks.command import print_header, print_row
from benchmarks.timing import duration
from wignerci.results.summary import Summary
from wignerci.runs import pipeline
from wignerci.runtime.resources import Resources
from wignerci.spec.reading import validate_spec

Tables = dict[str, dict[str, object]]

_SKEW = "(x^2 + y^2)/2 + 0.3*x*y + 0.2*x + 0.02*y^3"
_RING = "(x^2 + y^2 - 4)^2 / 4"
_MOST_FOR_NODES, _MOST_FOR_STATES = 20, 10


def _dot(electrons: int, formula: str, field: float, order: int, **solver: object) -> Tables:
    return {
        "system": {"dimension": 2, "electrons": electrons},
        "mesh": {"half_width": 5.0, "nodes": 23, "order": order},
        "potential": {"formula": formula},
        "field": {"magnetic": field},
        "solver": {"method": "fci", "tolerance": 3e-3} | solver,
    }


def _silicon(**solver: object) -> Tables:
    """A double dot whose exchange splitting is 10⁻⁵ of its energy."""
    return {
        "system": {"dimension": 2, "electrons": 2},
        "material": {"mass": 0.19, "permittivity": 11.7},
        "mesh": {"half_width": [75, 48], "nodes": [31, 19], "order": 4},
        "potential": {"formula": "0.01994760017 * ((x^2 - 900)^2 / 3600 + y^2) + 0.02*x"},
        "interaction": {"kind": "soft-coulomb", "softening": 6},
        "solver": {"method": "fci", "tolerance": 1e-3} | solver,
    }


def report(resources: Resources) -> None:
    def timed(tables: Tables, table: str, **keys: object) -> tuple[float, Summary]:
        spec = validate_spec(tables | {table: tables[table] | keys})
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            result = pipeline.run(spec, Path(folder, "a.h5"), resources, pipeline.Observer())
            return time.perf_counter() - started, result.summary

    def compare(name: str, tables: Tables, table: str, key: str, values: tuple, most: int) -> None:
        # The first of these may include compiling.
        small = min(timed(tables, table, **{key: values[0]})[0] for _ in range(2))
        large = timed(tables, table, **{key: values[1]})[0]
        met = "yes" if large <= most * small else "**no**"
        print_row(name, duration(small), duration(large), f"{large / small:.1f}", met)

    contracted = {"method": "contracted", "orbitals": 6}
    print_header("run", "few nodes", "ten times as many", "ratio", f"≤ {_MOST_FOR_NODES}")
    for name, tables, nodes in (
        ("One electron, no symmetry, in a field", _dot(1, _SKEW, 1.0, 1), (126, 400)),
        ("The same at order 4", _dot(1, _SKEW, 1.0, 4), (127, 399)),
        ("`contracted`, N = 2, in that trap", _dot(2, _SKEW, 1.0, 1, **contracted), (47, 150)),
        ("`contracted`, N = 4, a ring, order 4", _dot(4, _RING, 0.0, 4, **contracted), (47, 151)),
    ):
        name += f", {nodes[0]}² and {nodes[1]}²"
        compare(name, tables, "mesh", "nodes", nodes, _MOST_FOR_NODES)

    print()
    print_header("two electrons", "one state", "ten states", "ratio", f"≤ {_MOST_FOR_STATES}")
    for method in ("fci", "contracted"):
        for name, tables in (
            ("a round dot", _dot(2, "(x^2 + y^2)/2", 0.0, 4, method=method)),
            ("a double dot", _silicon(method=method)),
        ):
            compare(f"`{method}`, {name}", tables, "solver", "states", (1, 10), _MOST_FOR_STATES)

    print()
    print_header("the double dot by `fci`, order 4", "time", "singlet (meV)", "J (meV)")
    for nodes in ([31, 19], [43, 27], [59, 39]):
        seconds, summary = timed(_silicon(states=2), "mesh", nodes=nodes)
        singlet, triplet = (state.energy for state in summary.states)
        row = (duration(seconds), f"{singlet:.7f}", f"{triplet - singlet:.4e}")
        print_row("{} × {}".format(*nodes), *row)
