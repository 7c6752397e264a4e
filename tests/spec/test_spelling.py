"""A spec means the same however it is typed, and says so where it cannot be sure."""

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.mutations import ROUNDS, count_accepted
from tests.spec.test_reading import DEVICE, FORMULA, WIRE, mistakes
from tests.support import parse_spec
from wignerci.notation.text import decode
from wignerci.runtime.errors import InputError
from wignerci.spec.description import describe
from wignerci.spec.examples import examples
from wignerci.spec.names import canonical_tables
from wignerci.spec.reading import spec_to_toml, validate_spec
from wignerci.spec.sweep_table import sweep_points
from wignerci.spec.toml_text import parse_toml

SEEDED = settings(max_examples=150, derandomize=True, deadline=None, database=None)
TABLES = {
    "system": {"dimension": 2, "electrons": 3, "spin": 1.5, "alpha": 0.125},
    "mesh": {"half_width": 2.5, "nodes": [8, 6], "center": [-0.25, 0.5]},
    "potential": {"formula": "k*x^2 + y^2", "parameters": {"k": 0.005}},
    "interaction": {"kind": "soft-coulomb", "softening": 0.001},
    "solver": {"start": "hartree-fock", "relax": False, "max_steps": 2000},
}


@st.composite
def typed_specs(draw):
    def pick(*options):
        return draw(st.sampled_from(options))

    def name(text):
        return pick(str, str.upper, str.title)(text.replace("-", "_").replace("_", pick(*"_-")))

    comma, minus = draw(st.booleans()), pick(*"-−–")

    def value(key, x):
        if isinstance(x, bool):
            return pick("false", "False", "FALSE", ".false.")
        if isinstance(x, int):
            return pick(f"{x}", f"{x}.0", f"{x:03}", f'"{x}"', f"{x:,}")
        if isinstance(x, float):
            text = pick(f"{x}", f"{x:.4e}", f"{x:.4E}".replace("E", "D")).replace("-", minus)
            return text.replace(".", ",") if comma else text
        if isinstance(x, list):
            return f"[{('; ' if comma else pick(', ', ',', '; ')).join(value(key, y) for y in x)}]"
        if isinstance(x, dict):
            return "{ " + ", ".join(f"{name(k)} = {value(k, y)}" for k, y in x.items()) + " }"
        text = pick(x, x.upper()) if key == "formula" else name(x)
        return pick('"{}"', "'{}'", "“{}”", "{}").format(text)

    lines = [pick("", "Schrödinger's dot (N = 3", 'title = "A dot"', "; a remark")]
    for table, keys in TABLES.items():
        lines.append(f"[{name(table)}]{pick('', '  # größer')}")
        for key, x in keys.items():
            equals, end = pick(" = ", "=", "\t=\t"), pick("", ";", " # 1,5", "\n", "\n\t\n", "\n;;")
            lines.append(pick("", "\t") + name(key) + equals + value(key, x) + end)
    text = "\n".join(lines).replace("\n", pick("\n", "\r\n", "\r"))
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]
    return text.encode(pick(*encodings, *["cp1252"] * (minus != "−")))


@SEEDED
@given(typed_specs())
def test_every_way_of_typing_a_spec_gives_the_same_problem(data):
    found, expected = parse_spec(decode(data)).flattened(), validate_spec(TABLES).flattened()
    found["potential.formula"] = found["potential.formula"].lower()
    assert {key.lower(): value for key, value in found.items()} == expected


KEYS = st.text(max_size=6)
VALUES = st.recursive(
    st.one_of(st.text(), st.booleans(), st.integers(), st.floats(allow_nan=False)),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


@SEEDED
@given(st.dictionaries(KEYS, VALUES, max_size=4), st.booleans())
def test_valid_toml_keeps_its_meaning(tables, multiline):
    if not (multiline and "\\r\\n" in repr(tables)):  # TOML itself would change those line ends.
        assert parse_toml(tomli_w.dumps(tables, multiline_strings=multiline)) == tables


@pytest.mark.parametrize(
    ("line", "readings"),
    [
        ("half_width = 5,4", "5.4 or [5, 4]"),
        ("nodes = 30,20", "30.20 or [30, 20]"),
        ("center = [0,5, 1,5]", "0.5 or 0, 5"),
        ("center = 20,0", "20.0 or [20, 0]"),
        ("center = [0,5,\n1,5]", "0.5 or 0, 5"),
        ("center = [0,05,0,10]", "may hold decimal commas"),
        ("center = [0,5,1,5]", "may hold decimal commas"),
        ("nodes = 1.000", "1 or 1000"),
        ("half_width = 1,000", "1.000 or 1000"),
    ],
)
def test_an_ambiguous_comma_is_refused_with_its_line_and_both_readings(line, readings):
    (found,) = mistakes(text=f"[Draft] a title\n\n[mesh]\n{line}\n")
    assert found.startswith("line 4: ") and readings in found


def test_a_comma_in_a_list_is_doubtful_once_the_spec_has_decimal_commas():
    swept = '[sweep]\n"field.magnetic" = [1,5]\n"system.N" = [1,5]\n'
    assert parse_toml(swept)["sweep"] == {"field.magnetic": [1, 5], "system.N": [1, 5]}
    with pytest.raises(InputError, match="line 2"):
        parse_toml(swept + "[system]\nalpha = 0,1")


def test_a_parameter_is_not_taken_for_the_key_of_the_same_name():
    assert parse_toml("[potential.parameters]\nK = 0,5")["potential"]["parameters"]["K"] == 0.5
    with pytest.raises(InputError, match="could mean"):
        parse_toml("[potential]\nparameters = { K = 1,250 }")


@pytest.mark.parametrize(
    ("text", "typed", "plain"),
    [
        (WIRE, "SYSTEM.Alpha=0,5", "system.alpha=0.5"),
        (WIRE, "solver.max-steps=1e3", "solver.max_steps=1000"),
        (WIRE, "mesh.center=−1.0D-3", "mesh.center=-0.001"),
        (WIRE, "solver.method=Hartree_Fock", "solver.method=hartree-fock"),
        (WIRE, "mesh.l=.5", "mesh.half_width=0.5"),
        (DEVICE, "mesh.half_width=0,12 UM", "mesh.half_width=120"),
        (FORMULA, "potential.formula=“k*x^4”", "potential.formula=k*x^4"),
        (FORMULA, "potential.parameters.K=2", "potential.parameters.k=2"),
    ],
)
def test_overrides_are_read_as_specs_are(text, typed, plain):
    assert parse_spec(text, [typed]) == parse_spec(text, [plain]) != parse_spec(text)


def test_two_spellings_of_one_key_are_refused():
    (found,) = mistakes(text=WIRE.replace("nodes", "Half-Width = 4\nnodes"))
    assert found.startswith("mesh.Half-Width: means the same as half_width")


def test_a_sweep_may_be_typed_in_the_same_ways(tmp_path):
    text = '[SWEEP]\n"System.Alpha" = { Start = 0,1, STOP = 1,0D1, count = 3.0, scale = LOG }'
    points = sweep_points(canonical_tables(parse_toml(WIRE + text)), tmp_path, {})
    assert [point.values for point in points] == [{"system.alpha": x} for x in (0.1, 1, 10)]


@pytest.mark.parametrize("seed", ROUNDS)
def test_a_damaged_spec_is_read_or_refused(seed, tmp_path):
    def read(_, data):
        tables = canonical_tables(parse_toml(decode(data)))
        if "sweep" in tables:
            sweep_points(tables, tmp_path, {})
        spec = validate_spec(tables)
        stored = spec.with_method(spec.method.name) if spec.solver.method is None else spec
        assert parse_spec(spec_to_toml(stored)) == stored
        assert spec.potential.file is not None or describe(spec)

    originals = {name: path.read_bytes() for name, path in examples().items()}
    originals = {name: originals[name] for name in ("gaas-double-dot", "sweep-wire", "atom")}
    originals["bare"] = tomli_w.dumps(TABLES).encode()
    assert 0 < count_accepted(read, originals, seed, 1500) < 1500
