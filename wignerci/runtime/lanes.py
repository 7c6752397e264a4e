"""Short vectors of numbers that stay in registers, for use inside kernels.

numba vectorises only long loops, and a configuration has just a few spin amplitudes. `Lanes` hold
up to 8 real or 4 complex ones, and support `lanes + lanes` and `number * lanes`. LLVM maps them
onto whatever vector unit the processor has.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from wignerci.runtime.arrays import Array

WIDTH = 8
_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSE = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _VECTOR)


def padded(rows: Array) -> Array:
    """`rows` (count, length), each filled up with zeros to whole `Lanes` on a cache line."""
    length = -(-rows.shape[1] // WIDTH) * WIDTH
    spare = np.zeros(len(rows) * length + WIDTH, rows.dtype)
    skipped = -spare.ctypes.data % (8 * WIDTH) // spare.itemsize
    aligned = spare[skipped : skipped + len(rows) * length].reshape(len(rows), length)
    aligned[:, : rows.shape[1]] = rows
    return aligned


@intrinsic
def lane_count(_: Any, array: Any) -> Any:
    """How many entries of `array` fit in one `Lanes`."""
    count = WIDTH // _doubles_in(array)
    return types.int64(array), lambda context, *_: context.get_constant(types.int64, count)


@intrinsic
def zeros(_: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR([0.0] * WIDTH)


@intrinsic
def load(_: Any, array: Any, start: Any, low: Any, high: Any) -> Any:
    """Lane k is `array.flat[start + k]` for `low` ≤ k < `high`. Other entries are not touched."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, signature, arguments)
        return _call(builder, "llvm.masked.load", _VECTOR, [*place, _VECTOR([0.0] * WIDTH)])

    return _LANES(array, *[types.int64] * 3), build


@intrinsic
def store(_: Any, array: Any, start: Any, low: Any, high: Any, lanes: Any) -> Any:
    """The inverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, signature, arguments)
        _call(builder, "llvm.masked.store", ir.VoidType(), [arguments[4], *place])
        return context.get_dummy_value()

    return types.none(array, *[types.int64] * 3, lanes), build


@intrinsic
def real_product(_: Any, left: Any, right: Any) -> Any:
    """Lane by lane, of two `Lanes` of real numbers."""
    return _LANES(left, right), lambda _, builder, __, terms: builder.fmul(*terms, flags=_FUSE)


@intrinsic
def _add(_: Any, left: Any, right: Any) -> Any:
    return _LANES(left, right), lambda _, builder, __, terms: builder.fadd(*terms, flags=_FUSE)


@intrinsic
def _scale(_: Any, number: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        factor, values = arguments
        if number == types.float64:
            return builder.fmul(_repeat(builder, factor), values, flags=_FUSE)
        # Complex lanes alternate between real and imaginary parts.
        factor = context.make_complex(builder, number, factor)
        swapped = builder.shuffle_vector(values, values, _indices([k ^ 1 for k in range(WIDTH)]))
        turned = builder.fmul(swapped, _VECTOR([-1.0, 1.0] * (WIDTH // 2)))
        real = builder.fmul(_repeat(builder, factor.real), values, flags=_FUSE)
        imaginary = builder.fmul(_repeat(builder, factor.imag), turned, flags=_FUSE)
        return builder.fadd(real, imaginary, flags=_FUSE)

    return _LANES(number, lanes), build


@overload(operator.add)
@overload(operator.iadd)
def _lanes_plus_lanes(left, right):  # type: ignore[no-untyped-def]
    return (lambda left, right: _add(left, right)) if left == right == _LANES else None


@overload(operator.mul)
def _number_times_lanes(number, lanes):  # type: ignore[no-untyped-def]
    fits = lanes == _LANES and number in (types.float64, types.complex128)
    return (lambda number, lanes: _scale(number, lanes)) if fits else None


def _doubles_in(array: Any) -> int:
    if array.layout != "C":
        raise TypeError("Lanes are read from and written to contiguous arrays only.")
    return {types.float64: 1, types.complex128: 2}[array.dtype]


def _indices(values: list[int]) -> Any:
    return ir.VectorType(_INDEX, WIDTH)(values)


def _repeat(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, WIDTH)(None)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, _indices([0] * WIDTH))


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The address, its alignment, and which lanes take part."""
    array_type, (array, start, *limits) = signature.args[0], arguments[:4]
    data = context.make_array(array_type)(context, builder, array).data
    address = builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())
    entry = _indices([lane // _doubles_in(array_type) for lane in range(WIDTH)])
    low, high = (_repeat(builder, builder.trunc(limit, _INDEX)) for limit in limits)
    mask = builder.and_(
        builder.icmp_signed(">=", entry, low), builder.icmp_signed("<", entry, high)
    )
    return [address, _INDEX(8), mask]


def _call(builder: Any, name: str, returns: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{WIDTH}f64.p0")
    return builder.call(function, arguments)
