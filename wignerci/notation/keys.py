"""The types of a spec's values, with their limits and the kinds of unit that they may carry."""

from typing import Annotated

from annotated_types import Ge, Le, Lt

from wignerci.notation.units import Kind

# Beyond these magnitudes, products of a few inputs leave the range of floating-point numbers.
SMALLEST = 1e-12
Positive = Annotated[float, Ge(SMALLEST), Le(1e12)]
NotNegative = Annotated[float, Ge(0), Le(1e12)]
Real = Annotated[float, Ge(-1e12), Le(1e12)]
Count = Annotated[int, Ge(1), Lt(2**31)]
Length = Annotated[Positive, Kind.LENGTH]
