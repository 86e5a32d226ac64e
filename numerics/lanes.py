"""Sixteen float32 values that a kernel treats as one number, so that its loops are vectorised whatever they hold.

The compiler maps them onto the processor's own vectors. Every lane gets the same operations in the same order, so a
sample's value does not depend on where its block starts. `+ - * /`, `abs` and comparisons work lane by lane, and a
plain number stands for sixteen. All but `workspace` exist only inside a `lane_kernel` or a `lane_function`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
Lanes = Any
_FLOATS, _FLAGS, _INTEGERS = (ir.VectorType(each, LANES) for each in (ir.FloatType(), ir.IntType(1), ir.IntType(32)))
_INDEX, _ALIGNMENT = ir.IntType(64), ir.IntType(32)(4)


def workspace(rows: int, samples: int, multiple: int = LANES) -> np.ndarray:
    """Rows that each start on a cache line, lengthened to a multiple of so many samples."""
    length = -(-samples // multiple) * multiple
    raw = np.zeros(rows * length + LANES, np.float32)
    return raw[-raw.ctypes.data // 4 % LANES :][: rows * length].reshape(rows, length)


class _Vector(types.Type):
    """Numba's name for the lanes of numbers, or of truths."""


_NUMBERS, _TRUTHS = _Vector("lanes"), _Vector("lane_mask")
register_model(_Vector)(lambda table, kind: models.PrimitiveModel(table, kind, _FLOATS if kind == _NUMBERS else _FLAGS))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values)


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's form of a function that emits instructions for lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = [
            value
            if isinstance(kind, _Vector)
            else _repeated(builder, context.cast(builder, value, kind, types.float32))
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *lanes)

    return generate


def _define(symbol: Any, result: Any, emit: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda _: lambda a, b: result if _NUMBERS in (a, b) else None)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(symbol, *kinds)(_lowered(emit))


for _name, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _NUMBERS, getattr(ir.IRBuilder, _emit))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _TRUTHS, lambda builder, a, b, sign=_sign: builder.fcmp_ordered(sign, a, b))
for _symbol, _unary in {abs: lambda b, a: _call(b, "fabs.v16f32", _FLOATS, a), operator.neg: ir.IRBuilder.fneg}.items():
    type_callable(_symbol)(lambda _: lambda a: a if a == _NUMBERS else None)
    lower_builtin(_symbol, _Vector)(_lowered(_unary))


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _NUMBERS(number), _lowered(lambda _, a: a)


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    return _NUMBERS(a, b, c), _lowered(lambda builder, *each: _call(builder, "fmuladd.v16f32", _FLOATS, *each))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _NUMBERS(a), _lowered(lambda builder, a: _call(builder, "sqrt.v16f32", _FLOATS, a))


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _NUMBERS(a), _lowered(lambda builder, a: _call(builder, "floor.v16f32", _FLOATS, a))


@intrinsic
def where(_: Any, truths: Any, a: Any, b: Any) -> Any:
    return _NUMBERS(truths, a, b), _lowered(ir.IRBuilder.select)


@intrinsic
def at_least(_: Any, a: Any, least: Any) -> Any:
    """NaN becomes the limit, as it does in `at_most`."""
    return _NUMBERS(a, least), _lowered(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def at_most(_: Any, a: Any, most: Any) -> Any:
    return _NUMBERS(a, most), _lowered(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def in_any(_: Any, truths: Any) -> Any:
    return types.boolean(truths), _lowered(lambda b, each: _call(b, "vector.reduce.or.v16i1", ir.IntType(1), each))


def _whole_extreme(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        found = _call(builder, f"vector.reduce.{name}.v16i32", ir.IntType(32), builder.fptosi(a, _INTEGERS))
        return builder.sext(found, _INDEX)

    return _lowered(emit)


@intrinsic
def lowest(_: Any, a: Any) -> Any:
    """Of lanes that hold whole numbers."""
    return types.int64(a), _whole_extreme("smin")


@intrinsic
def highest(_: Any, a: Any) -> Any:
    return types.int64(a), _whole_extreme("smax")


@intrinsic
def middle(_: Any, a: Any) -> Any:
    """The whole number in a central lane."""
    return types.int64(a), _lowered(lambda b, a: b.fptosi(b.extract_element(a, _INDEX(LANES // 2)), _INDEX))


@intrinsic
def spread_middle(_: Any, a: Any) -> Any:
    """That lane's value in every lane."""
    return _NUMBERS(a), _lowered(lambda builder, a: builder.shuffle_vector(a, a, _INTEGERS([LANES // 2] * LANES)))


def _has_avx512(context: Any) -> bool:
    return "+avx512f" in context.codegen().magic_tuple()[2]


@intrinsic
def can_pick(_: Any) -> Any:
    """Whether the processor can `pick`, which it then does in one instruction."""
    return types.boolean(), lambda context, *_: ir.IntType(1)(_has_avx512(context))


@intrinsic
def pick(_: Any, first: Any, second: Any, offset: Any, further: Any) -> Any:
    """Of 32 values, lane `n` takes number `n + offset + further`. The offsets are whole numbers."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if not _has_avx512(context):
            return _FLOATS(ir.Undefined)
        own = builder.add(_INTEGERS(list(range(LANES))), _repeated(builder, builder.trunc(values[3], ir.IntType(32))))
        index = builder.add(builder.fptosi(values[2], _INTEGERS), own)
        return _call(builder, "x86.avx512.vpermi2var.ps.512", _FLOATS, values[0], index, values[1])

    return _NUMBERS(first, second, offset, types.int64), generate


class _Window:
    """The place of sixteen samples in a trace, whose ends they may pass."""

    def __init__(self, context: Any, builder: Any, kind: Any, trace: Any, start: Any) -> None:
        array, self._builder, self._start = context.make_array(kind)(context, builder, trace), builder, start
        self.size, self.data = builder.extract_value(array.shape, 0), array.data
        self.address = builder.bitcast(builder.gep(array.data, [start]), _FLOATS.as_pointer())
        room = _call(builder, "smax.i64", _INDEX, builder.sub(self.size, _INDEX(LANES - 1)), _INDEX(0))
        self.is_inside = builder.icmp_unsigned("<", start, room)

    def lanes(self, comparison: str, limit: Any) -> Any:
        """Those whose index compares so with the limit, without sign."""
        builder = self._builder
        start, limit = (_repeated(builder, builder.trunc(each, ir.IntType(32))) for each in (self._start, limit))
        return builder.icmp_unsigned(comparison, builder.add(start, _INTEGERS(list(range(LANES)))), limit)


def _is_trace(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float32, 1, "C")


@intrinsic
def load(_: Any, trace: Any, start: Any) -> Any:
    """The samples from `start` on. Beyond the trace's ends, its end values are repeated."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        window, result = _Window(context, builder, trace, *values), cgutils.alloca_once(builder, _FLOATS)
        with builder.if_else(window.is_inside, likely=True) as (inside, beyond):
            with inside:
                builder.store(builder.load(window.address, align=4), result)
            with beyond:
                ends = (builder.gep(window.data, [n]) for n in (_INDEX(0), builder.sub(window.size, _INDEX(1))))
                rest = builder.select(
                    window.lanes(">=", _INDEX(2**31)), *(_repeated(builder, builder.load(n)) for n in ends)
                )
                arguments = window.address, _ALIGNMENT, window.lanes("<", window.size), rest
                builder.store(_call(builder, "masked.load.v16f32.p0", _FLOATS, *arguments), result)
        return builder.load(result)

    return (_NUMBERS(trace, types.int64), generate) if _is_trace(trace) else None


@intrinsic
def load_inside(_: Any, trace: Any, start: Any) -> Any:
    """`load`, for a caller that has checked that all sixteen samples exist."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_Window(context, builder, trace, *values).address, align=4)

    return (_NUMBERS(trace, types.int64), generate) if _is_trace(trace) else None


@intrinsic
def store(_: Any, trace: Any, start: Any, lanes: Any) -> Any:
    """Write those lanes that fall within the trace."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        window = _Window(context, builder, trace, *values[:2])
        with builder.if_else(window.is_inside, likely=True) as (inside, beyond):
            with inside:
                builder.store(values[2], window.address, align=4)
            with beyond:
                arguments = values[2], window.address, _ALIGNMENT, window.lanes("<", window.size)
                _call(builder, "masked.store.v16f32.p0", ir.VoidType(), *arguments)

    return (types.void(trace, types.int64, lanes), generate) if _is_trace(trace) else None
