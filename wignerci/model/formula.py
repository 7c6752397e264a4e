"""The values of a parsed formula."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from wignerci.notation.formula import Call, Step
from wignerci.runtime.arrays import Array


def evaluate(steps: Sequence[Step], variables: Mapping[str, Array]) -> Array:
    """All in floating point, so a comparison is 0 or 1 and an overflow is infinite."""
    stack: list[Array] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, Call):
                function = getattr(
                    special if step.function.startswith("erf") else np, step.function
                )
                value = function(*stack[-step.arguments :])
                del stack[-step.arguments :]
            else:
                value = variables[step] if isinstance(step, str) else step
            stack.append(np.asarray(value, dtype=float))
    return stack[0] + np.zeros(np.shape(next(iter(variables.values()))))
