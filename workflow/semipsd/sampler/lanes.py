"""A short row of single-precision numbers that stays in the processor's vector registers.

numba vectorises long loops well, but leaves much of a loop over 8 or 40 numbers scalar. These
are LLVM's own vectors, so name no instruction set. In plain Python they are NumPy arrays.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from semipsd.core.arrays import Array

Lanes = Any
FLOAT, INDEX = ir.FloatType(), ir.IntType(32)
GROUP = 8  # LLVM keeps a vector whole only if its length is a power of two
VECTOR = ir.VectorType(FLOAT, GROUP)


def load(table: Array, row: int, width: int) -> Lanes:
    """The start of a row. `width` must be a constant, and a multiple of GROUP."""
    return table[row, :width].copy()


def store(table: Array, row: int, lanes: Lanes) -> None:
    table[row, : lanes.size] = lanes


def total(lanes: Lanes) -> float:
    return lanes.sum()


def largest(lanes: Lanes) -> float:
    return lanes.max()


def at_least(lanes: Lanes, floor: float) -> Lanes:
    return np.maximum(lanes, floor)


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.groups = width // GROUP
        super().__init__(f"Lanes({width})")


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(VECTOR, kind.groups))


def _compiled(function: Callable, typer: Callable, *arguments: Any) -> Callable:
    """Register the decorated builder of instructions as the compiled form of this function."""
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, *arguments)


def _addresses(context: Any, builder: Any, signature: Any, values: Any, groups: int) -> list:
    array = signature.args[0]
    assert (array.layout, array.dtype) == ("C", types.float32)
    index = [context.cast(builder, values[1], signature.args[1], types.intp), cgutils.intp_t(0)]
    table = context.make_array(array)(context, builder, values[0])
    start = cgutils.get_item_pointer(context, builder, array, table, index)
    places = [builder.gep(start, [INDEX(GROUP * group)]) for group in range(groups)]
    return [builder.bitcast(place, VECTOR.as_pointer()) for place in places]


def _loaded(table: Any, row: Any, width: Any) -> LanesType | None:
    return LanesType(width.literal_value) if isinstance(width, types.IntegerLiteral) else None


@_compiled(load, _loaded, types.Array, types.Integer, types.IntegerLiteral)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    places = _addresses(context, builder, signature, values, signature.return_type.groups)
    return cgutils.pack_array(builder, [builder.load(at, align=4, typ=VECTOR) for at in places])


@_compiled(store, lambda table, row, lanes: types.void, types.Array, types.Integer, LanesType)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vectors = cgutils.unpack_tuple(builder, values[2])
    for vector, at in zip(
        vectors, _addresses(context, builder, signature, values, len(vectors)), strict=True
    ):
        builder.store(vector, at, align=4)
    return context.get_dummy_value()


def _reduction(function: Callable, instruction: Callable) -> None:
    """Define a function that combines all the lanes into one number."""

    @_compiled(function, lambda lanes: types.float32, LanesType)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = reduce(partial(instruction, builder), cgutils.unpack_tuple(builder, values[0]))
        for half in (4, 2, 1):
            rotation = ir.VectorType(INDEX, GROUP)([(i + half) % GROUP for i in range(GROUP)])
            vector = instruction(builder, vector, builder.shuffle_vector(vector, vector, rotation))
        return builder.extract_element(vector, INDEX(0))


def _elementwise(function: Callable, instruction: Callable) -> None:
    """Define a function of lanes and more lanes, or a number."""

    def typer(one: Any, other: Any) -> LanesType | None:
        return one if isinstance(one, LanesType) else None

    @_compiled(function, typer, LanesType, types.Any)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one, other = signature.args
        if other == one:
            rights = cgutils.unpack_tuple(builder, values[1])
        else:
            number = context.cast(builder, values[1], other, types.float32)
            first = builder.insert_element(VECTOR(None), number, INDEX(0))
            rights = [
                builder.shuffle_vector(first, first, ir.VectorType(INDEX, GROUP)(None))
            ] * one.groups
        pairs = zip(cgutils.unpack_tuple(builder, values[0]), rights, strict=True)
        return cgutils.pack_array(builder, [instruction(builder, *pair) for pair in pairs])


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


_reduction(total, ir.IRBuilder.fadd)
_reduction(largest, _larger)
_elementwise(operator.add, partial(ir.IRBuilder.fadd, flags=["contract"]))
_elementwise(operator.mul, partial(ir.IRBuilder.fmul, flags=["contract"]))
_elementwise(at_least, _larger)
