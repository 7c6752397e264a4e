"""Quantities that carry their unit, such as "0.12 um", turned into bare nm, meV and tesla."""

from typing import Any

from wignerci.errors import InputError
from wignerci.notation.units import Kind, find_unit, split_quantity, unit_names

_LENGTHS = (
    "mesh.half_width mesh.center interaction.softening interaction.width interaction.screening "
    "solver.delta"
)
_KINDS: dict[str, tuple[Kind, ...]] = {
    **dict.fromkeys(_LENGTHS.split(), (Kind.LENGTH,)),
    "potential.confinement": (Kind.ENERGY,),
    "solver.tolerance": (Kind.ENERGY,),
    "field.magnetic": (Kind.FIELD,),
    "potential.parameters": (Kind.LENGTH, Kind.ENERGY, Kind.FIELD),
}


def unit_of(path: str) -> str:
    """That of a key's bare numbers when there is a material; empty if it has none or several."""
    units: dict[tuple[Kind, ...], str] = {
        (Kind.LENGTH,): "nm",
        (Kind.ENERGY,): "meV",
        (Kind.FIELD,): "T",
    }
    return units.get(_KINDS.get(path, ()), "")


def convert_quantities(raw: dict[str, Any]) -> dict[str, str]:
    """Converts them in place, and returns the mistake of each key that stays as it was."""
    mistakes = {}
    for path, kinds in _KINDS.items():
        name, key = path.split(".")
        if isinstance(table := raw[name], dict) and key in table:
            try:
                table[key] = _bare(table[key], kinds, "material" in raw)
            except InputError as error:
                mistakes[path] = f"{path}: {error}"
    return mistakes


def _bare(value: Any, kinds: tuple[Kind, ...], physical: bool) -> Any:
    if isinstance(value, list):
        return [_number(each, kinds, physical) for each in value]
    if isinstance(value, dict):
        return {name: _number(each, kinds, physical) for name, each in value.items()}
    return _number(value, kinds, physical)


def _number(value: Any, kinds: tuple[Kind, ...], physical: bool) -> Any:
    if not isinstance(value, str) or (quantity := split_quantity(value)) is None:
        return value
    number, unit = quantity[0], find_unit(quantity[1])
    if unit is None or unit.kind not in kinds:
        raise InputError(
            f'must be {" or ".join(kinds)}, not "{value}". The units are {unit_names(*kinds)}.'
        )
    if not physical:
        raise InputError(f'"{value}" has a unit, which needs a [material] table.')
    # Rounding makes "0.12 um" the same problem as 120.
    return float(f"{number * unit.factor:.15g}")
