"""Short vectors of numbers that stay in registers, for use inside kernels.

numba vectorises only long loops, and a configuration has just a few spin amplitudes. `Lanes` hold
up to 8 real or 4 complex numbers, and LLVM maps them onto whatever vector unit the processor has.
Complex ones support `lanes + lanes` and `number * lanes`. Real ones have all four operations, so
that the code for one walker moves eight.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numba.np.arrayobj import populate_array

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
def of(_: Any, array: Any) -> Any:
    """A view of real numbers (..., 8·n) as `Lanes` (..., n). It does not keep them alive."""
    return _view(array, array.ndim)


@intrinsic
def each(_: Any, array: Any) -> Any:
    """Likewise from (..., 8) to (...)."""
    return _view(array, array.ndim - 1)


def _view(array: Any, axes: int) -> Any:
    viewed = types.Array(_LANES, axes, "C", aligned=False)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        view, width = context.make_array(viewed)(context, builder), source.itemsize.type(WIDTH)
        *shape, length = cgutils.unpack_tuple(builder, source.shape)
        size = builder.mul(source.itemsize, width)
        shape.append(builder.udiv(length, width))
        strides = [*cgutils.unpack_tuple(builder, source.strides)[:-1], size]
        data = builder.bitcast(source.data, view.data.type)
        populate_array(view, data, shape[:axes], strides[:axes], size, meminfo=None)
        return view._getvalue()

    return (viewed(array), build) if _doubles_in(array) == 1 else None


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
def rows(_: Any, table: Any, places: Any) -> Any:
    """The four columns of `table`, from the row that each lane of `places` rounds down to."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        data = builder.bitcast(data, ir.VectorType(ir.DoubleType(), 4).as_pointer())
        numbers = builder.fptosi(arguments[1], ir.VectorType(_INDEX, WIDTH))
        picked = (builder.extract_element(numbers, _INDEX(k)) for k in range(WIDTH))
        parts = [builder.load(builder.gep(data, [number]), align=8) for number in picked]
        while len(parts) > 2:
            joined = _indices(list(range(2 * parts[0].type.count)))
            parts = [
                builder.shuffle_vector(*parts[k : k + 2], joined) for k in range(0, len(parts), 2)
            ]
        columns = [
            builder.shuffle_vector(*parts, _indices(list(range(k, 4 * WIDTH, 4)))) for k in range(4)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return (types.UniTuple(_LANES, 4)(table, places), build) if _doubles_in(table) == 1 else None


@intrinsic
def where_positive(_: Any, test: Any, chosen: Any, otherwise: Any) -> Any:
    """Lane by lane. NaN is not positive, and either value may be one number for all lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        tested, *values = _as_lanes(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered(">", tested, _VECTOR([0.0] * WIDTH)), *values)

    return _LANES(test, chosen, otherwise), build


def _lane_by_lane(name: str) -> Any:
    def typed(_: Any, lanes: Any) -> Any:
        kind, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{WIDTH}f64"
        return _LANES(lanes), lambda _, builder, __, terms: builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), terms
        )

    return intrinsic(typed)


sqrt, exp, log, absolute = map(_lane_by_lane, ("sqrt", "exp", "log", "fabs"))


@intrinsic
def _complex_multiple(_: Any, number: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        # Complex lanes alternate between real and imaginary parts.
        factor, values = context.make_complex(builder, number, arguments[0]), arguments[1]
        swapped = builder.shuffle_vector(values, values, _indices([k ^ 1 for k in range(WIDTH)]))
        turned = builder.fmul(swapped, _VECTOR([-1.0, 1.0] * (WIDTH // 2)))
        real = builder.fmul(_repeat(builder, factor.real), values, flags=_FUSE)
        imaginary = builder.fmul(_repeat(builder, factor.imag), turned, flags=_FUSE)
        return builder.fadd(real, imaginary, flags=_FUSE)

    return _LANES(number, lanes), build


def _define(instruction: str, *operations: Callable[..., Any]) -> None:
    """Between two `Lanes`, or one and a number."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            terms = _as_lanes(context, builder, signature, arguments)
            return getattr(builder, instruction)(*terms, flags=_FUSE)

        return _LANES(left, right), build

    def choose(left, right):  # type: ignore[no-untyped-def]
        if (instruction, left, right) == ("fmul", types.complex128, _LANES):
            return lambda left, right: _complex_multiple(left, right)
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None

    for operation in operations:
        overload(operation)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)


def _as_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        x if kind == _LANES else _repeat(builder, context.cast(builder, x, kind, types.float64))
        for x, kind in zip(arguments, signature.args, strict=True)
    ]


def _doubles_in(array: Any) -> int:
    if array.layout != "C":
        raise TypeError("Lanes are read from and written to contiguous arrays only.")
    return {types.float64: 1, types.complex128: 2}[array.dtype]


def _indices(values: list[int]) -> Any:
    return ir.VectorType(_INDEX, len(values))(values)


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
