"""The potentials and the interactions that a spec may give. Each is declared here alone."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, PlainSerializer

from wignerci.notation.keys import Length, NotNegative
from wignerci.notation.units import Kind

Item = TypeVar("Item")
PerAxis = Annotated[
    list[Item],
    Field(min_length=1, max_length=2),
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    PlainSerializer(lambda values: values[0] if len(set(values)) == 1 else values),
]
# A formula or a column's name may be just a number.
Text = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) in (int, float) else x)]


@dataclass(frozen=True)
class Form:
    """A key of that `type` gives its parameter, which stands for {} in `text`.

    build: names a function of (value, α) for a potential, and of (strength, value) for an
    interaction. It is imported only when it is needed. Sampled data needs none.
    singular: whether w diverges like 1/r.
    """

    key: str
    type: Any
    build: str
    text: str
    default: float | None = None
    singular: bool = False


_V, _W = "wignerci.model.potentials:", "wignerci.model.interactions:"
_Quanta = PerAxis[Annotated[NotNegative, Kind.ENERGY]]
# A spec gives exactly one of these keys.
POTENTIALS = (
    Form("omega", NotNegative, _V + "from_omega", "v = {}·{r2}"),
    Form("formula", Text, _V + "from_formula", "v = {}"),
    Form("file", str, "", "v from {}"),
    Form("function", Any, _V + "from_function", "v from the function {}"),
    Form("values", Any, "", "v from {}"),
    Form("confinement", _Quanta, _V + "from_confinement", "v = ½ m ω₀² r², with ħω₀ = {}"),
)
INTERACTIONS = {
    "coulomb": Form("", None, _W + "Coulomb", "/r", singular=True),
    "soft-coulomb": Form("softening", Length, _W + "Coulomb", "/√(r² + {}²)", default=0.01),
    "wire": Form("width", Length, _W + "Wire", "·(√π/2b)·erfcx(r/2b), b = {}"),
    "yukawa": Form("screening", Length, _W + "Yukawa", "·exp(−r/{})/r", singular=True),
    "formula": Form("formula", Text, _W + "InteractionFormula", "·({})"),
}


def default_interaction(dimension: int) -> str:
    return "soft-coulomb" if dimension == 1 else "coulomb"


def variables_of(table: str, dimension: int) -> list[str]:
    """Those of the formula in a table."""
    return ["r"] if table == "interaction" else [*"xy"[:dimension], "r"]
