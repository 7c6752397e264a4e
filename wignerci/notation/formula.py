"""Formulas as data: a text is parsed into steps for a stack, and is never run as Python."""

import ast
import difflib
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from wignerci.notation.spelling import identifier, known_spellings, respelt
from wignerci.runtime.errors import InputError

MAX_LENGTH, MAX_DEPTH = 10_000, 300
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}

# The names are NumPy's, or those of scipy.special.
_ONE_ARGUMENT = (
    "abs sqrt exp log log2 log10 sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh "
    "arctanh sign floor ceil erf erfc erfcx"
)
FUNCTIONS = {
    **dict.fromkeys(_ONE_ARGUMENT.split(), 1),
    **dict.fromkeys(("arctan2", "hypot", "minimum", "maximum", "power", "heaviside"), 2),
    **dict.fromkeys(("where", "clip"), 3),
}
_OTHER_NAMES = {"min": "minimum", "max": "maximum", "pow": "power", "ln": "log"} | {
    name.replace("arc", "a"): name for name in FUNCTIONS if name.startswith("arc")
}
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Mod: "mod",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
    ast.And: "logical_and",
    ast.Or: "logical_or",
    ast.Not: "logical_not",
    ast.BitAnd: "logical_and",
    ast.BitOr: "logical_or",
}
_COMPARISONS = {name for kind, name in _OPERATORS.items() if issubclass(kind, ast.cmpop)}


@dataclass(frozen=True)
class Call:
    """Replaces the last `arguments` values on the stack by the value of `function` on them."""

    function: str
    arguments: int


# A number or a variable's name is put on the stack.
Step = float | str | Call


def parse_formula(
    text: str, variables: Sequence[str], parameters: Mapping[str, float]
) -> tuple[Step, ...]:
    """Raises `InputError` with the end of a sentence that says what is wrong."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"is longer than {MAX_LENGTH:,} characters.")
    if "#" in text:
        raise InputError("may not hold a comment.")
    if {"d", "D"} & set(parameters) and (found := re.search(r"(?<![\w.])\d+[dD][-+]\d+", text)):
        raise InputError(f'"{found[0]}" could be a power of ten or a product. Write e, or *.')
    source = respelt(text, _arguments_of)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError) as error:
        column = max((getattr(error, "offset", None) or len(source)) - 8, 0)
        raise InputError(
            f'is not a formula: {getattr(error, "msg", error)}, near "{source[column:][:24]}". '
            "Write each product with *, and close each bracket."
        ) from error
    except (RecursionError, MemoryError) as error:
        raise InputError(f"is nested more than {MAX_DEPTH} deep.") from error
    names: dict[str, float | str] = {variable: variable for variable in variables}
    names |= CONSTANTS | {identifier(name): value for name, value in parameters.items()}
    written = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    names |= {name: names[known] for name, known in known_spellings(written, names).items()}
    return tuple(_steps(tree.body, names, 0))


def parse_condition(
    text: str, variables: Sequence[str], parameters: Mapping[str, float]
) -> tuple[Step, ...]:
    """A formula that is true or false at each point. Raises `InputError` like `parse_formula`."""
    steps = parse_formula(text, variables, parameters)
    is_condition: list[bool] = []
    for step in steps:
        if isinstance(step, Call):
            operands = [is_condition.pop() for _ in range(step.arguments)]
            joins = step.function.startswith("logical_") and all(operands)
            is_condition.append(joins or step.function in _COMPARISONS)
        else:
            is_condition.append(False)
    if not is_condition[0]:
        raise InputError(
            'is not a condition. Write a comparison such as "x < 0", or join several with and, '
            "or, not."
        )
    return steps


def _function_name(written: str) -> str:
    return _OTHER_NAMES.get(written.lower(), written.lower())


def _arguments_of(written: str) -> int | None:
    function = _function_name(written)
    return None if function in ("minimum", "maximum") else FUNCTIONS.get(function, 1)


def _steps(node: ast.expr, names: Mapping[str, float | str], depth: int) -> Iterator[Step]:
    if depth > MAX_DEPTH:
        raise InputError(f"is nested more than {MAX_DEPTH} deep; each term of a sum counts.")
    if isinstance(node, ast.Constant) and isinstance(node.value, bool | float):
        yield float(node.value)
    elif isinstance(node, ast.Name):
        if node.id not in names:
            raise InputError(
                f'uses the unknown name "{node.id}". It knows {", ".join(names)[:200]}; give other '
                "constants in [potential.parameters]."
            )
        yield names[node.id]
    else:
        function, operands, chained = _operation(node)
        for number, operand in enumerate(operands):
            yield from _steps(operand, names, depth + 1)
            if chained and number:
                yield Call(function, 2)
        if not chained:
            yield Call(function, len(operands))


def _operation(node: ast.expr) -> tuple[str, Sequence[ast.expr], bool]:
    """Its function, its operands, and whether the function takes them two at a time."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            if isinstance(op, ast.BitAnd | ast.BitOr) and not _is_condition(node):
                raise InputError("needs brackets around each comparison beside & or |.")
            return _OPERATORS[type(op)], [left, right], False
        case ast.UnaryOp(unary, operand) if type(unary) in _OPERATORS:
            return _OPERATORS[type(unary)], [operand], False
        case ast.BoolOp(boolean, values):
            return _OPERATORS[type(boolean)], values, True
        case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
            return _OPERATORS[type(comparison)], [left, right], False
        case ast.Compare(left, comparisons, rest) if len(comparisons) == 2:
            if any(isinstance(part, ast.Compare) for part in ast.walk(rest[0])):
                raise InputError("may not hold a comparison in the middle of a < b < c.")
            parts = zip([left, rest[0]], comparisons, rest, strict=True)
            return "logical_and", [ast.Compare(a, [sign], [b]) for a, sign, b in parts], True
        case ast.Call(ast.Name(name), arguments, []):
            return _function(name, arguments)
    raise InputError(
        "may hold only numbers, names, arithmetic, comparisons and functions such as "
        f"where(condition, a, b), and no {type(node).__name__}."
    )


def _is_condition(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr):
        return _is_condition(node.left) and _is_condition(node.right)
    return isinstance(node, ast.Compare | ast.BoolOp)


def _function(name: str, arguments: list[ast.expr]) -> tuple[str, Sequence[ast.expr], bool]:
    function = _function_name(name)
    if function not in FUNCTIONS:
        guess = difflib.get_close_matches(function, [*FUNCTIONS, *_OTHER_NAMES], 1)
        hint = f"Did you mean {guess[0]}?" if guess else f"It knows {', '.join(FUNCTIONS)}."
        raise InputError(f'uses the unknown function "{name}". {hint}')
    chained = _arguments_of(name) is None and len(arguments) >= 2
    if not chained and len(arguments) != FUNCTIONS[function]:
        raise InputError(
            f"gives {name} {len(arguments)} arguments; it takes {FUNCTIONS[function]}."
        )
    return function, arguments, chained
