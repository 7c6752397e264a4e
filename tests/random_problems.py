"""Seeded problems on meshes that are small enough for full CI, in traps of every awkward kind."""

import numpy as np

from tests.support import dot, wire
from wignerci.manybody.counting import possible_spins

WIRE_NODES = {1: (20, 100), 2: (12, 60), 3: (10, 32), 4: (8, 17), 5: (7, 11), 6: (9, 12)}
DOT_NODES = {1: (5, 14), 2: (4, 10), 3: (3, 5), 4: (3, 4), 5: (2, 3)}


def random_trap(random, dimension, half_width):
    def stiffness():
        return f"{10 ** random.uniform(-1.2, 0.8):.3g}"

    def dimple(side):
        squared = f"(x {side} {apart})^2{' + y^2' * (dimension == 2)}"
        return f"- {random.uniform(4, 6):.3g}*exp(-({squared})/{random.uniform(0.2, 3):.3g})"

    apart, across = f"{half_width * random.uniform(0.3, 0.75):.3g}", f"{stiffness()}*y^2"
    near, far = f"{stiffness()}*(x - {apart})^2", f"{stiffness()}*(x + {apart})^2"
    along = {
        "oval": f"{stiffness()}*x^2",
        "skew": f"{stiffness()}*((x - 0.4)^2 + 0.1*x^3{' + 0.2*x*y' * (dimension == 2)})",
        "twin": f"{stiffness()}*(abs(x) - {apart})^2",
        "tilted twin": f"{stiffness()}*(abs(x) - {apart})^2 + {10 ** random.uniform(-3, 0):.3g}*x",
        "unlike": f"min({near}, {far} + {random.uniform(0, 1):.3g})",
        "three": f"min({near}, {far}, {stiffness()}*x^2 + {random.uniform(0, 0.5):.3g})",
        "walled": f"where(abs(x) < {apart}, {10 ** random.uniform(0, 2):.3g}, 0)",
    }
    whole = {
        "round": f"{stiffness()}*r^2",
        "ring": f"{stiffness()}*(r - {apart}/2)^2",
        "dimples": f"{dimple('-')} {dimple('+')}",
    }
    kind = random.choice([*along, *whole])
    return whole.get(kind) or (along[kind] if dimension == 1 else f"{along[kind]} + {across}")


def random_problem(seed, method):
    random = np.random.default_rng(seed)
    electrons, dimension = int(random.integers(1, 6)), int(random.integers(1, 3))
    alpha, half_width = 0.005 * 10 ** random.uniform(0, 4), random.uniform(2, 10)
    keys = {
        "system__alpha": alpha,
        "system__spin": random.choice([None, None, *possible_spins(electrons, electrons)]),
        "potential__omega": None,
        "potential__formula": random_trap(random, dimension, half_width),
        "mesh__half_width": half_width,
        "solver__tolerance": 10 ** random.uniform(-7, -2),
        "solver__states": int(random.choice([1, 1, 1, 3])),
        "solver__seed": seed,
        "solver__method": method,
    }
    if dimension == 1 or random.random() < 0.3:
        keys["interaction__kind"] = "soft-coulomb"
        keys["interaction__softening"] = 10 ** random.uniform(-4, 0)
    if dimension == 1:
        return wire(electrons, int(random.integers(*WIRE_NODES[electrons], endpoint=True)), **keys)
    if random.random() < 0.5:
        keys["field__magnetic"] = random.uniform(0, 1.5) / alpha**0.5
    nx, ny = random.integers(*DOT_NODES[electrons], 2, endpoint=True).tolist()
    nx = max(nx, 3)
    return dot(electrons, [nx, nx if random.random() < 0.5 else ny], **keys)


def random_wire(seed, method):
    """Of every order and with up to six electrons. Half are deep Wigner chains."""
    random = np.random.default_rng([seed, 1])
    electrons, order = int(random.integers(1, 7)), int(random.integers(1, 5))
    half_width = random.uniform(2, 10)
    elements = max(int(random.integers(*WIRE_NODES[electrons], endpoint=True)) // order, 2)
    keys = {
        "system__alpha": 0.005 * 10 ** random.uniform(0, random.choice([1.5, 4])),
        "system__spin": random.choice([None, None, *possible_spins(electrons, electrons)]),
        "potential__omega": None,
        "potential__formula": random_trap(random, 1, half_width),
        "interaction__softening": 10 ** random.uniform(-4, 0),
        "mesh__half_width": half_width,
        "mesh__order": order,
        "solver__tolerance": 10 ** random.uniform(-8, -2),
        "solver__states": int(random.choice([1, 1, 2, 4])),
        "solver__seed": seed,
        "solver__method": method,
    }
    return wire(electrons, order * elements - 1, **keys)
