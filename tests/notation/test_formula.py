import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.mutations import ROUNDS, count_accepted
from wignerci.model.formula import evaluate
from wignerci.notation.formula import FUNCTIONS, parse_formula
from wignerci.runtime.errors import InputError


def value(text, x=2.0, **parameters):
    return evaluate(parse_formula(text, ["x"], parameters), {"x": np.array([x])}).item()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 3*x^2", 13),
        ("-x^2", -4),
        ("2^3^2", 512),
        ("x**-1 + 7 % 4", 3.5),
        ("1/2", 0.5),
        ("pi", math.pi),
        ("(x > 1) + (x >= 2) - (x != 2)", 2),
        ("-(x > 1)", -1),
        ("where(1 < x < 3, 5, log(-x))", 5),
        ("where((x < 1) | (x > 1.5) & (x < 3), 1, 0)", 1),
        ("x > 1 and not x > 3", 1),
        ("min(4, x, 3) + max(x, 5)", 7),
        ("atan2(x, x) + ln(e)", math.pi / 4 + 1),
        ("erf(x) + erfc(x)", 1),
        ("  x +\n x", 4),
        ("0,5*x + 1.0D-1 − 1,5d0", -0.4),
        ("max(0,5; x/8) + exp(0,0*x)", 1.5),
        ("where(x>1,5,7) + clip(x, 0,1)", 6),
        ("SQRT(X^2) * PI", 2 * math.pi),
        ("3·x² – 007", 5),
        ("9**9**9**9", math.inf),
        ("1" + "0" * 400, math.inf),
    ],
)
def test_a_formula_has_its_usual_value(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(("name", "count"), FUNCTIONS.items())
def test_every_listed_function_can_be_evaluated(name, count):
    assert math.isfinite(value(f"{name}({', '.join('x' * count)})", 1.5 if "cosh" in name else 0.5))


def test_parameters_may_have_the_names_that_physicists_use():
    assert value("lambda * µ + e", **{"lambda": 2.0, "µ": 3.0, "e": 1.0}) == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", "is not a formula"),
        ("", "is not a formula"),
        ("y", 'unknown name "y"'),
        ("sqr(x)", "Did you mean sqrt?"),
        ("where(x, 1)", "it takes 3"),
        ("x > 1 & x < 3", "needs brackets"),
        ("x # + 1", "comment"),
        ("1,000*x", "1.000 or 1000"),
        ("max(x, 0,5)", "0.5 or 0, 5"),
        ("0,5*min(1,5*x)", "1.5 or 1, 5"),
        ("x - X", 'unknown name "X"'),
        ("E*x", 'unknown name "E"'),
        ("1j", "may hold only"),
        ("'a'", "may hold only"),
        ("x.real", "may hold only"),
        ("[x][0]", "may hold only"),
        ("__import__('os')", "unknown function"),
        ("-" * 5000 + "x", "nested"),
        ("x+" * 6000 + "x", "longer than"),
    ],
)
def test_anything_else_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message.replace("?", r"\?")):
        value(text)


def test_another_letter_case_is_refused_where_it_may_be_a_forgotten_constant():
    assert value("K*x", k=3.0) == 6
    assert value("K*x + k", k=3.0, K=1.0) == 5
    for text in ("A*exp(-x/a)", "(hypot(x, y) - R)^2"):
        with pytest.raises(InputError, match="unknown name"):
            parse_formula(text, ["x", "y", "r"], {"a": 1.0})
    with pytest.raises(InputError, match="a power of ten or a product"):
        value("x - 2d-1", d=1.0)


def combined(parts):
    """Each part is a text with its value at x = 2."""
    operations = {
        "({} + {})": lambda a, b: a + b,
        "({}−{})": lambda a, b: a - b,
        "{} * {}": lambda a, b: a * b,
        "({} / (1 + ({})^2))": lambda a, b: a / (1 + b**2),
        "MAX({}; {})": max,
        "hypot({};\t{})": math.hypot,
        "where({} > 1; {}; 1)": lambda a, b: b if a > 1 else 1,
    }
    return st.builds(
        lambda form, a, b: (form.format(a[0], b[0]), operations[form](a[1], b[1])),
        st.sampled_from(sorted(operations)),
        parts,
        parts,
    )


LEAVES = {"x": 2, "0.25": 0.25, "1,5": 1.5, ".5": 0.5, "4.": 4, "2.5D-1": 0.25, "3e0": 3}


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from(sorted(LEAVES.items())), combined, max_leaves=12))
def test_a_random_formula_has_the_value_of_its_parts(formula):
    assert value(formula[0]) == pytest.approx(formula[1])


@pytest.mark.parametrize("seed", ROUNDS)
def test_a_damaged_formula_is_evaluated_or_refused(seed):
    originals = {
        "well": b"k/2 * ((x^2 - 1.5D0)^2 / (4*k) + min(x, 1, 0.5) % 3)",
        "step": b"where((0 < x < 1) | (x >= 2), -erfcx(x), clip(x, 0, 1)) and not x",
    }

    def read(_, data):
        value(data.decode(errors="replace"), k=1.0)

    assert 0 < count_accepted(read, originals, seed, 5000) < 5000
