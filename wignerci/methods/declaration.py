"""What a method says about itself. It loads no numerical library, so that validation is quick."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Keys:
    """The keys of [solver] that every method is given. A subclass adds the method's own."""

    tolerance: float
    states: int = 1
    seed: int = 0
    max_steps: int | None = None

    def mistakes(self) -> Iterator[str]:
        """Those among values that are valid alone."""
        yield from ()

    def in_words(self) -> list[str]:
        return []


@dataclass(frozen=True)
class Method:
    """`solver` names what makes a `Solver` from (problem, keys, resources).

    exclusive: those of its keys that other methods refuse.
    activity: what a step does, for the progress line.
    limit: what its energy tends to.
    """

    name: str
    solver: str
    activity: str
    keys: type[Keys] = Keys
    exclusive: tuple[str, ...] = ()
    dimensions: tuple[int, ...] = (1, 2)
    # Twelve electrons already have 297 functions of one spin.
    most_electrons: int = 12
    takes_field: bool = True
    takes_states: bool = True
    limit: str = "the exact one"
    caveat: str = ""
    advice_at_limit: str = ""

    def obstacles(self, dimension: int, field: bool, states: int) -> Iterator[str]:
        """Why it cannot treat such a problem."""
        if dimension not in self.dimensions:
            yield f"system.dimension: {self.name} does not work in {dimension}D."
        if field and not self.takes_field:
            yield f"field.magnetic: {self.name} takes no field."
        if states > 1 and not self.takes_states:
            yield f"solver.states: {self.name} gives only one state."
