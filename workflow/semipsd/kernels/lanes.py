"""A row of WIDTH numbers that stays in the processor's vector registers.

numba vectorises long loops well, but a loop over 32 numbers spends most of its time on getting
started. These are LLVM's own vectors, so they name no instruction set, and fill registers as wide
as the processor has. In plain Python they are NumPy arrays.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from semipsd.core.arrays import Array

Lanes = Any
WIDTH = 32  # LLVM keeps a vector whole only if its length is a power of two
CACHE_LINE = 64  # bytes
# In single precision.
SQRT_HALF_BITS = 0x3F3504F3
MANTISSA_BITS = 23
INDEX = ir.IntType(32)
INTEGERS = ir.VectorType(INDEX, WIDTH)
SINGLES = ir.VectorType(ir.FloatType(), WIDTH)


def zeros(*shape: int, dtype: type = np.float64) -> Array:
    """A table of rows in this shape. None straddles a cache line, which would halve their speed."""
    size = math.prod(shape) * WIDTH * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % CACHE_LINE :][:size].view(dtype).reshape(*shape, WIDTH)


def singles(values: Array) -> Array:
    """Such a table of these values, in single precision."""
    table = zeros(values.size // WIDTH, dtype=np.float32)
    table[:] = values.reshape(table.shape)
    return table


def load(table: Array, row: int) -> Lanes:
    """A row of a table that has WIDTH columns, in single or double precision."""
    return table[row].copy()


def store(table: Array, row: int, lanes: Lanes) -> None:
    table[row] = lanes


def total(lanes: Lanes) -> float:
    return lanes.sum()


def largest(lanes: Lanes) -> float:
    return lanes.max()


def at_least(lanes: Lanes, floor: Lanes | float) -> Lanes:
    return np.maximum(lanes, floor)


def at_most(lanes: Lanes, ceiling: Lanes | float) -> Lanes:
    return np.minimum(lanes, ceiling)


def single(lanes: Lanes) -> Lanes:
    """From double precision."""
    return lanes.astype(np.float32)


def frexp(lanes: Lanes) -> tuple[Lanes, Lanes]:
    """Positive numbers in single precision as m 2ᵉ, with the mantissa m in [√½, √2)."""
    exponent = lanes.view(np.int32) - SQRT_HALF_BITS >> MANTISSA_BITS
    return np.ldexp(lanes, -exponent), exponent.astype(np.float32)


class LanesType(types.Type):
    def __init__(self, dtype: types.Float) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, WIDTH))


def _compiled(function: Callable, typer: Callable, *arguments: Any) -> Callable:
    """Register the decorated builder of instructions as the compiled form of this function."""
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, *arguments)


def _address(context: Any, builder: Any, signature: Any, values: Any, lanes: LanesType) -> Any:
    array = signature.args[0]
    assert (array.ndim, array.layout, array.dtype) == (2, "C", lanes.dtype)
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    data = context.make_array(array)(context, builder, values[0]).data
    start = builder.gep(data, [builder.mul(row, cgutils.intp_t(WIDTH))])
    return builder.bitcast(start, context.get_value_type(lanes).as_pointer())


@_compiled(load, lambda table, row: LanesType(table.dtype), types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values, signature.return_type)
    return builder.load(address, align=4, typ=context.get_value_type(signature.return_type))


@_compiled(store, lambda table, row, lanes: types.void, types.Array, types.Integer, LanesType)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values, signature.args[2])
    builder.store(values[2], address, align=4)
    return context.get_dummy_value()


@_compiled(single, lambda lanes: LanesType(types.float32), LanesType)
def _single(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fptrunc(values[0], SINGLES)


@_compiled(frexp, lambda lanes: types.UniTuple(lanes, 2), LanesType)
def _frexp(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(values[0], INTEGERS)
    places = INTEGERS(MANTISSA_BITS)
    exponent = builder.ashr(builder.sub(bits, INTEGERS(SQRT_HALF_BITS)), places)
    mantissa = builder.sub(bits, builder.shl(exponent, places))
    parts = builder.bitcast(mantissa, SINGLES), builder.sitofp(exponent, SINGLES)
    return context.make_tuple(builder, signature.return_type, parts)


def _reduction(function: Callable, instruction: Callable) -> None:
    """Define a function that combines all the lanes into one number, by halves."""

    @_compiled(function, lambda lanes: lanes.dtype, LanesType)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        size = WIDTH
        while size := size // 2:
            places = (ir.VectorType(INDEX, size)([*range(at, at + size)]) for at in (0, size))
            halves = [builder.shuffle_vector(vector, vector, each) for each in places]
            vector = instruction(builder, *halves)
        return builder.extract_element(vector, INDEX(0))


def _elementwise(function: Callable, instruction: Callable) -> None:
    """Define a function of lanes and more lanes, or a number."""

    def typer(one: Any, other: Any) -> LanesType | None:
        return one if isinstance(one, LanesType) else None

    @_compiled(function, typer, LanesType, types.Any)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (one, other) = signature.args
        (left, right) = values
        if other != one:
            number = context.cast(builder, right, other, one.dtype)
            first = builder.insert_element(left.type(None), number, INDEX(0))
            right = builder.shuffle_vector(first, first, INTEGERS(None))
        return instruction(builder, left, right)


def _choose(relation: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(relation, a, b), a, b)


_reduction(total, ir.IRBuilder.fadd)
_reduction(largest, partial(_choose, ">"))
_elementwise(at_least, partial(_choose, ">"))
_elementwise(at_most, partial(_choose, "<"))
_elementwise(operator.add, partial(ir.IRBuilder.fadd, flags=["contract"]))
_elementwise(operator.sub, partial(ir.IRBuilder.fsub, flags=["contract"]))
_elementwise(operator.mul, partial(ir.IRBuilder.fmul, flags=["contract"]))
_elementwise(operator.truediv, ir.IRBuilder.fdiv)
