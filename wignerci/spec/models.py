"""The tables of a run spec. Each field is checked alone here; `rules` checks them together."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

# The paper's symbols, which may stand in for these keys.
ALIASES = {("system", "N"): "electrons", ("mesh", "L"): "half_width", ("solver", "K"): "batch"}

MAX_ELECTRONS = 40
MAX_NODES = 2000
MAX_STATES = 100
DEFAULT_SOFTENING = 0.01

Item = TypeVar("Item")
PerAxis = Annotated[
    list[Item],
    Field(min_length=1, max_length=2),
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    PlainSerializer(lambda values: values[0] if len(set(values)) == 1 else values),
]
# Beyond these magnitudes, products of a few inputs leave the range of floating-point numbers.
Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
NotNegative = Annotated[float, Field(ge=0, le=1e12)]
Count = Annotated[int, Field(ge=1, lt=2**31)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class SystemTable(Table):
    dimension: Annotated[int, Field(ge=1, le=2)]
    electrons: Annotated[int, Field(ge=1, le=MAX_ELECTRONS)]
    alpha: Positive = 1.0
    spin: NotNegative | None = None


class MeshTable(Table):
    half_width: PerAxis[Positive]
    nodes: PerAxis[Annotated[int, Field(ge=1, le=MAX_NODES)]]
    order: Annotated[int, Field(ge=1, le=4)] = 1
    center: PerAxis[Annotated[float, Field(ge=-1e12, le=1e12)]] = [0.0]


class PotentialTable(Table):
    omega: NotNegative


class InteractionTable(Table):
    kind: Literal["coulomb", "soft-coulomb"] | None = None
    softening: Positive | None = None
    strength: NotNegative = 1.0


class SolverTable(Table):
    method: Literal["selected", "fci", "contracted", "hartree-fock"] = "selected"
    start: Literal["classical", "hartree-fock"] = "classical"
    relax: bool = True
    delta: Positive | None = None
    batch: Count | None = None
    compression: NotNegative = 5e-7
    orbitals: Count | None = None
    unrestricted: bool = False
    states: Annotated[int, Field(ge=1, le=MAX_STATES)] = 1
    tolerance: Positive = 1e-4
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    max_steps: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    max_time: Positive | None = None
    max_memory: Positive | None = None


# These say when to stop, and not what is solved, so a run may be resumed under other values.
LIMITS = ("tolerance", "max_steps", "max_time", "max_memory")


class Spec(Table):
    system: SystemTable
    mesh: MeshTable
    potential: PotentialTable
    interaction: InteractionTable = InteractionTable()
    solver: SolverTable = SolverTable()

    def per_axis(self, values: list[Item]) -> list[Item]:
        return values * (self.system.dimension // len(values))

    def resolved(self) -> "Spec":
        """The same with the defaults that depend on other keys filled in."""
        kind = self.interaction.kind or default_interaction(self.system.dimension)
        softening = self.interaction.softening or DEFAULT_SOFTENING
        filled = {"kind": kind, "softening": softening if kind == "soft-coulomb" else None}
        return self.model_copy(update={"interaction": self.interaction.model_copy(update=filled)})

    def differences(self, other: "Spec") -> dict[str, tuple[Any, Any]]:
        """The keys, other than limits, in which two specs differ, with both values."""
        ours, theirs = self.model_dump(), other.model_dump()
        return {
            f"{table}.{key}": (value, theirs[table][key])
            for table, values in ours.items()
            for key, value in values.items()
            if value != theirs[table][key] and not (table == "solver" and key in LIMITS)
        }


TABLES: dict[str, type[Table]] = {
    name: field.annotation  # type: ignore[misc]
    for name, field in Spec.model_fields.items()
}


def default_interaction(dimension: int) -> str:
    return "soft-coulomb" if dimension == 1 else "coulomb"
