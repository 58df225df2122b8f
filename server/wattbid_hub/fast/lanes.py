"""Arithmetic on 32 singles at once. numba does not vectorise these short, hot loops.

Nothing checks the indices: the caller leaves room for a whole block.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32

_BLOCK = ir.VectorType(ir.FloatType(), LANES)
_FUSED = ("contract", "nnan", "nsz")
_SINGLES, _SINGLE, _INDEX = types.float32[::1], types.float32, types.int64


def _instruction(*argument_types: Any) -> Callable[[Callable[..., None]], Any]:
    """The function receives an LLVM builder, and its arrays as pointers."""

    def declare(emit: Callable[..., None]) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
            arguments = [
                context.make_array(kind)(context, builder, value).data if kind == _SINGLES else value
                for kind, value in zip(argument_types, values, strict=True)
            ]
            emit(builder, *arguments)

        return intrinsic(lambda _, a, b, c, d, e, f, g: (types.void(*argument_types), generate))

    return declare


def _block(builder: Any, array: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(array, [index]), _BLOCK.as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_BLOCK(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _line(builder: Any, weight: Any, array: Any, index: Any, add: Any) -> Any:
    block = builder.load(_block(builder, array, index), align=4)
    return builder.fadd(builder.fmul(_spread(builder, weight), block, flags=_FUSED), add, flags=_FUSED)


def _least(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other, flags=_FUSED), one, other)


@_instruction(_SINGLES, _INDEX, _SINGLES, _INDEX, _INDEX, _SINGLE, _SINGLE)
def assign(
    builder: Any, out: Any, at: Any, source: Any, start: Any, count: Any, weight: Any, add: Any
) -> None:
    """out[at + n] = weight·source[start + n] + add, for n up to `count` and on to the end of its block."""
    with cgutils.for_range_slice(builder, count.type(0), count, count.type(LANES)) as (n, _):
        line = _line(builder, weight, source, builder.add(start, n), _spread(builder, add))
        builder.store(line, _block(builder, out, builder.add(at, n)), align=4)


@_instruction(_SINGLES, _INDEX, _SINGLES, _INDEX, _SINGLES, _INDEX, _SINGLE)
def lower(builder: Any, out: Any, at: Any, source: Any, start: Any, taps: Any, count: Any, add: Any) -> None:
    """Lowers out[at + n] to add + cost + near·source[start + shift + n] + far·source[start + shift + n + 1],

    for one block and for each of `count` taps. A tap is four numbers: shift, near, far and cost.
    """
    least = cgutils.alloca_once_value(builder, _BLOCK([float("inf")] * LANES))
    with cgutils.for_range(builder, count) as loop:
        tap = builder.gep(taps, [builder.mul(loop.index, count.type(4))])
        shift, near, far, cost = (builder.load(builder.gep(tap, [count.type(n)])) for n in range(4))
        index = builder.add(start, builder.fptosi(shift, start.type))
        line = _line(builder, near, source, index, _spread(builder, cost))
        line = _line(builder, far, source, builder.add(index, index.type(1)), line)
        builder.store(_least(builder, line, builder.load(least)), least)
    block = _block(builder, out, at)
    total = builder.fadd(builder.load(least), _spread(builder, add))
    builder.store(_least(builder, total, builder.load(block, align=4)), block, align=4)
