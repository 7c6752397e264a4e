import math

import numpy as np
import pytest

from wignerci.errors import InputError
from wignerci.model.formula import evaluate
from wignerci.notation.formula import FUNCTIONS, parse_formula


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
