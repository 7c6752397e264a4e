"""From TOML text to a validated spec, and back."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from wignerci.notation.text import decode, read_bytes
from wignerci.runtime.errors import InputError
from wignerci.spec.defaults import default_method
from wignerci.spec.messages import explain, key_of
from wignerci.spec.models import TABLES, Spec
from wignerci.spec.names import canonical_tables
from wignerci.spec.overrides import apply_overrides
from wignerci.spec.rules import broken_rules
from wignerci.spec.toml_text import parse_toml
from wignerci.spec.values import convert_values

MAX_SPEC_BYTES = 2**20
SWEEP_LEFT_ASIDE = "[sweep] is left aside here; `wignerci sweep` runs it."
# A text with more mistakes than this is hardly a spec, and a guess at each one takes time.
_MOST_MISTAKES = 40


def read_tables(path: Path) -> dict[str, Any]:
    if _is_hdf5(path):
        raise InputError("is a result file, not a spec. `wignerci show` reads results.")
    return canonical_tables(parse_toml(decode(read_bytes(path, MAX_SPEC_BYTES))))


def spec_from(
    tables: Mapping[str, Any],
    folder: Path,
    overrides: Mapping[str, Any],
    files: dict[str, Spec] | None = None,
) -> Spec:
    """With its data, from a file relative to `folder`. `files` remembers what has been read."""
    spec = validate_spec(tables, overrides)
    if (function := spec.potential.function) is not None and not callable(function):
        raise InputError("potential.function: must be a Python function. In TOML, give a formula.")
    if (path := potential_path(spec, folder)) is None and spec.potential.values is None:
        return spec
    from wignerci.spec.potential_data import with_arrays, with_file_data

    return with_file_data(spec, path, {} if files is None else files) if path else with_arrays(spec)


def potential_path(spec: Spec, folder: Path) -> Path | None:
    file = spec.potential.file
    return None if file is None else folder / os.path.expanduser(file)


def _is_hdf5(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():  # Looking into a pipe would use it up.
            with path.open("rb") as file:
                return file.read(4) == b"\x89HDF"
    return False


def validate_spec(tables: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Spec:
    """Raises `InputError` with all the mistakes at once."""
    raw: dict[str, Any] = {name: {} for name in TABLES if name != "material"}
    raw |= canonical_tables(tables)
    mistakes = apply_overrides(overrides or {}, raw)
    raw.pop("sweep", None)  # It is read by `sweep_table`.
    unconverted = convert_values(raw)
    mistakes += unconverted.values()
    if isinstance(solver := raw["solver"], dict) and solver.get("method") is None:
        solver["method"] = default_method(raw)
    spec, faulty = None, set()
    try:
        spec = Spec.model_validate(raw)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
        faulty = set(map(key_of, errors))
        findings = [error for error in errors if key_of(error) not in unconverted]
        mistakes += dict.fromkeys(map(explain, findings[:_MOST_MISTAKES]))
    values: dict[str, Any] = {"material": "material" in raw} | {
        f"{name}.{key}": raw.get(name, {}).get(key, field.default)
        for name, model in TABLES.items()
        for key, field in model.model_fields.items()
        if not faulty & {name, f"{name}.{key}"}
    }
    if not any(key.startswith("regions") for key in faulty):
        values["regions"] = raw.get("regions", {})
    mistakes += broken_rules(values)
    if mistakes or spec is None:
        raise InputError(*mistakes[:_MOST_MISTAKES])
    return spec.resolved()


def spec_to_toml(spec: Spec) -> str:
    return tomli_w.dumps(spec.tables())
