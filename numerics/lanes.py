"""Sixteen float32 values that a kernel treats as one number, so that its loops are vectorised whatever they hold.

The compiler maps them onto the processor's own vectors. Every lane gets the same operations in the same order, so a
sample's value does not depend on where its block starts. `+ - * /`, `abs` and comparisons work lane by lane, and a
plain number stands for sixteen. All but `workspace` exist only inside a `lane_kernel` or a `lane_function`.

Each operation is a Numba intrinsic. Numba calls it with the types of its arguments, after a typing context that is not
needed here. It returns its signature, and a function that emits its LLVM instructions.
"""

import math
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

# LLVM's types. Calling one makes a constant of it.
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_INDEX = ir.IntType(64)

_FLOAT_BYTES = 4
_ALIGNMENT = ir.IntType(32)(_FLOAT_BYTES)  # A window may start at any sample.


def workspace(rows: int, samples: int, multiple: int = LANES) -> np.ndarray:
    """Allocate rows of zeros that each start on a cache line, for a kernel that cannot allocate.

    Parameters
    ----------
    rows, samples : int
    multiple : int
        A row is lengthened to a multiple of this many samples, which must itself be a multiple of `LANES`.

    Returns
    -------
    (rows, at least samples) float32 array
    """
    length = math.ceil(samples / multiple) * multiple
    raw = np.zeros(rows * length + LANES, np.float32)
    # A cache line of 64 bytes holds exactly the lanes, so one starts within the first `LANES` values.
    first = -raw.ctypes.data // _FLOAT_BYTES % LANES
    return raw[first : first + rows * length].reshape(rows, length)


class _Vector(types.Type):
    """Numba's name for the lanes of numbers, or of truths."""


_NUMBERS = _Vector("lanes")
_TRUTHS = _Vector("lane_mask")


@register_model(_Vector)
def _vector_model(manager: Any, kind: _Vector) -> Any:
    """Tell Numba to hold lanes as one LLVM vector."""
    return models.PrimitiveModel(manager, kind, _FLOATS if kind == _NUMBERS else _FLAGS)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Emit a call of one of LLVM's own functions, which returns the type `result`."""
    kind = ir.FunctionType(result, [each.type for each in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
    return builder.call(function, values)


def _repeated(builder: Any, value: Any) -> Any:
    """Emit a vector with one value in every lane: it is put into lane 0, which a shuffle by zeros then copies."""
    undefined = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = builder.insert_element(undefined, value, _INDEX(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function that emits instructions for lanes as Numba calls it. Plain numbers are spread over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = []
        for value, kind in zip(values, signature.args, strict=True):
            if isinstance(kind, _Vector):
                lanes.append(value)
            else:
                lanes.append(_repeated(builder, context.cast(builder, value, kind, types.float32)))
        return emit(builder, *lanes)

    return generate


def _define_binary(symbol: Any, result: _Vector, emit: Callable[..., Any]) -> None:
    """Give an operator its meaning between lanes, and between lanes and a plain number."""

    def result_type(a: Any, b: Any) -> Any:
        return result if _NUMBERS in (a, b) else None

    type_callable(symbol)(lambda _: result_type)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(symbol, *kinds)(_lowered(emit))


def _define_comparison(symbol: Any, sign: str) -> None:
    """Give a comparison its meaning for lanes. It is false for NaN."""
    _define_binary(symbol, _TRUTHS, lambda builder, a, b: builder.fcmp_ordered(sign, a, b))


def _define_unary(symbol: Any, emit: Callable[..., Any]) -> None:
    def result_type(a: Any) -> Any:
        return _NUMBERS if a == _NUMBERS else None

    type_callable(symbol)(lambda _: result_type)
    lower_builtin(symbol, _Vector)(_lowered(emit))


_define_binary(operator.add, _NUMBERS, ir.IRBuilder.fadd)
_define_binary(operator.sub, _NUMBERS, ir.IRBuilder.fsub)
_define_binary(operator.mul, _NUMBERS, ir.IRBuilder.fmul)
_define_binary(operator.truediv, _NUMBERS, ir.IRBuilder.fdiv)
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(abs, lambda builder, a: _call(builder, "fabs.v16f32", _FLOATS, a))


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """Put the same number in every lane."""
    return _NUMBERS(number), _lowered(lambda _, a: a)


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return `a * b + c`, in one instruction where the processor has one."""
    return _NUMBERS(a, b, c), _lowered(lambda builder, *each: _call(builder, "fmuladd.v16f32", _FLOATS, *each))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    """Take the square root of each lane."""
    return _NUMBERS(a), _lowered(lambda builder, a: _call(builder, "sqrt.v16f32", _FLOATS, a))


@intrinsic
def floor(_: Any, a: Any) -> Any:
    """Round each lane down to a whole number."""
    return _NUMBERS(a), _lowered(lambda builder, a: _call(builder, "floor.v16f32", _FLOATS, a))


@intrinsic
def where(_: Any, truths: Any, a: Any, b: Any) -> Any:
    """Take `a` in the lanes where a comparison is true, and `b` in the others."""
    return _NUMBERS(truths, a, b), _lowered(ir.IRBuilder.select)


@intrinsic
def at_least(_: Any, a: Any, least: Any) -> Any:
    """Raise each lane to a limit. NaN becomes the limit."""
    return _NUMBERS(a, least), _lowered(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def at_most(_: Any, a: Any, most: Any) -> Any:
    """Lower each lane to a limit. NaN becomes the limit."""
    return _NUMBERS(a, most), _lowered(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def in_any(_: Any, truths: Any) -> Any:
    """Tell whether a comparison is true in any lane."""
    return types.boolean(truths), _lowered(lambda b, each: _call(b, "vector.reduce.or.v16i1", ir.IntType(1), each))


def _whole_extreme(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        found = _call(builder, f"vector.reduce.{name}.v16i32", ir.IntType(32), builder.fptosi(a, _INTEGERS))
        return builder.sext(found, _INDEX)

    return _lowered(emit)


@intrinsic
def lowest(_: Any, a: Any) -> Any:
    """Return the lowest of lanes that hold whole numbers, as an integer."""
    return types.int64(a), _whole_extreme("smin")


@intrinsic
def highest(_: Any, a: Any) -> Any:
    """Return the highest of lanes that hold whole numbers, as an integer."""
    return types.int64(a), _whole_extreme("smax")


@intrinsic
def middle(_: Any, a: Any) -> Any:
    """Return the whole number in a central lane, as an integer."""
    return types.int64(a), _lowered(lambda b, a: b.fptosi(b.extract_element(a, _INDEX(LANES // 2)), _INDEX))


@intrinsic
def spread_middle(_: Any, a: Any) -> Any:
    """Put the value of the lane that `middle` reads in every lane."""
    return _NUMBERS(a), _lowered(lambda builder, a: builder.shuffle_vector(a, a, _INTEGERS([LANES // 2] * LANES)))


def _has_avx512(context: Any) -> bool:
    _triple, _processor, features = context.codegen().magic_tuple()
    return "+avx512f" in features


@intrinsic
def can_pick(_: Any) -> Any:
    """Tell whether the processor can `pick`. The answer is a constant, so the compiler drops the other branch."""
    return types.boolean(), lambda context, *_: ir.IntType(1)(_has_avx512(context))


@intrinsic
def pick(_: Any, first: Any, second: Any, offset: Any, further: Any) -> Any:
    """Give lane `n` value number `n + offset + further` of the 32 in `first` and `second`, in one instruction.

    The offsets are whole numbers. The result is undefined unless the processor `can_pick`.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if not _has_avx512(context):
            return _FLOATS(ir.Undefined)
        first_lanes, second_lanes, offsets, common_offset = values
        common_offsets = _repeated(builder, builder.trunc(common_offset, ir.IntType(32)))
        own = builder.add(_INTEGERS(list(range(LANES))), common_offsets)
        index = builder.add(builder.fptosi(offsets, _INTEGERS), own)
        return _call(builder, "x86.avx512.vpermi2var.ps.512", _FLOATS, first_lanes, index, second_lanes)

    return _NUMBERS(first, second, offset, types.int64), generate


class _Window:
    """The place of sixteen samples in a trace, whose ends they may pass."""

    def __init__(self, context: Any, builder: Any, kind: Any, trace: Any, start: Any) -> None:
        array = context.make_array(kind)(context, builder, trace)
        self._builder = builder
        self._start = start
        self.size = builder.extract_value(array.shape, 0)
        self.data = array.data
        self.address = builder.bitcast(builder.gep(array.data, [start]), _FLOATS.as_pointer())
        starts_inside = _call(builder, "smax.i64", _INDEX, builder.sub(self.size, _INDEX(LANES - 1)), _INDEX(0))
        # Without its sign a negative start is huge, so one comparison checks both ends.
        self.is_inside = builder.icmp_unsigned("<", start, starts_inside)

    def lanes(self, comparison: str, limit: Any) -> Any:
        """Emit a mask of the lanes whose index in the trace compares so with the limit, without sign."""
        builder = self._builder
        starts = _repeated(builder, builder.trunc(self._start, ir.IntType(32)))
        limits = _repeated(builder, builder.trunc(limit, ir.IntType(32)))
        indices = builder.add(starts, _INTEGERS(list(range(LANES))))
        return builder.icmp_unsigned(comparison, indices, limits)


def _is_trace(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float32, 1, "C")


@intrinsic
def load(_: Any, trace: Any, start: Any) -> Any:
    """Load the samples from `start` on. Beyond the trace's ends, its end values are repeated."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        window = _Window(context, builder, trace, *values)
        result = cgutils.alloca_once(builder, _FLOATS)
        with builder.if_else(window.is_inside, likely=True) as (inside, beyond):
            with inside:
                builder.store(builder.load(window.address, align=_FLOAT_BYTES), result)
            with beyond:
                is_before_trace = window.lanes(">=", _INDEX(2**31))  # Negative indices, without their sign.
                last_index = builder.sub(window.size, _INDEX(1))
                first = _repeated(builder, builder.load(builder.gep(window.data, [_INDEX(0)])))
                last = _repeated(builder, builder.load(builder.gep(window.data, [last_index])))
                padding = builder.select(is_before_trace, first, last)
                exists = window.lanes("<", window.size)
                loaded = _call(builder, "masked.load.v16f32.p0", _FLOATS, window.address, _ALIGNMENT, exists, padding)
                builder.store(loaded, result)
        return builder.load(result)

    return (_NUMBERS(trace, types.int64), generate) if _is_trace(trace) else None


@intrinsic
def load_inside(_: Any, trace: Any, start: Any) -> Any:
    """Load the samples from `start` on, for a caller that has checked that all sixteen exist."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_Window(context, builder, trace, *values).address, align=_FLOAT_BYTES)

    return (_NUMBERS(trace, types.int64), generate) if _is_trace(trace) else None


@intrinsic
def store(_: Any, trace: Any, start: Any, lanes: Any) -> Any:
    """Write the lanes to the samples from `start` on, as far as those exist."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        array, first, vector = values
        window = _Window(context, builder, trace, array, first)
        with builder.if_else(window.is_inside, likely=True) as (inside, beyond):
            with inside:
                builder.store(vector, window.address, align=_FLOAT_BYTES)
            with beyond:
                exists = window.lanes("<", window.size)
                _call(builder, "masked.store.v16f32.p0", ir.VoidType(), vector, window.address, _ALIGNMENT, exists)

    return (types.void(trace, types.int64, lanes), generate) if _is_trace(trace) else None
