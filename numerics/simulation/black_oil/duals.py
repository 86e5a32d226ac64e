"""Dual numbers: a value that carries its derivatives by a cell's three unknowns through every formula.

The four numbers fill one of the processor's vectors, so the derivatives cost next to nothing. `+ - * /` follow the
rules of differentiation, and a plain number counts as a constant. Duals exist only inside a `lane_kernel` or a
`lane_function`. In an array, a dual takes up a last axis of length four, with the value first.

As in `updip.numerics.lanes`, each operation is a Numba intrinsic that emits LLVM instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Dual = Any
DUAL_LENGTH = 4

_DOUBLES = ir.VectorType(ir.DoubleType(), DUAL_LENGTH)
_LANE_NUMBERS = ir.VectorType(ir.IntType(32), DUAL_LENGTH)
_VALUE_LANE = ir.IntType(64)(0)
_ZERO = ir.DoubleType()(0.0)
_ONE = ir.DoubleType()(1.0)
_DOUBLE_BYTES = 8
_MAY_FUSE = ("contract",)  # A product and a sum may become one instruction.


class _DualType(types.Type):
    """Numba's name for a dual number."""


_DUAL = _DualType("dual")


@register_model(_DualType)
def _dual_model(manager: Any, kind: _DualType) -> Any:
    """Tell Numba to hold a dual as one LLVM vector."""
    return models.PrimitiveModel(manager, kind, _DOUBLES)


def _value_of(builder: Any, dual: Any) -> Any:
    return builder.extract_element(dual, _VALUE_LANE)


def _with_value(builder: Any, dual: Any, number: Any) -> Any:
    return builder.insert_element(dual, number, _VALUE_LANE)


def _as_dual(builder: Any, number: Any) -> Any:
    """Make a constant of a plain number, and leave a dual as it is."""
    if number.type == _DOUBLES:
        return number
    return _with_value(builder, _DOUBLES(None), number)


def _scaled(builder: Any, dual: Any, factor: Any) -> Any:
    """Multiply the value and the derivatives by one plain number."""
    first = _as_dual(builder, factor)
    in_every_lane = builder.shuffle_vector(first, first, _LANE_NUMBERS(None))
    return builder.fmul(dual, in_every_lane, flags=_MAY_FUSE)


def _sum(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(_as_dual(builder, a), _as_dual(builder, b), flags=_MAY_FUSE)


def _difference(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(_as_dual(builder, a), _as_dual(builder, b), flags=_MAY_FUSE)


def _product(builder: Any, a: Any, b: Any) -> Any:
    """Emit the product rule, (ab)' = a'b + ab'."""
    if b.type != _DOUBLES:
        return _scaled(builder, a, b)
    if a.type != _DOUBLES:
        return _scaled(builder, b, a)
    derivatives_of_b = _with_value(builder, b, _ZERO)
    first_term = _scaled(builder, a, _value_of(builder, b))
    second_term = _scaled(builder, derivatives_of_b, _value_of(builder, a))
    return _sum(builder, first_term, second_term)


def _quotient(builder: Any, a: Any, b: Any) -> Any:
    """Emit the quotient rule, (a / b)' = (a' - (a / b) b') / b."""
    if b.type != _DOUBLES:
        return _scaled(builder, a, builder.fdiv(_ONE, b))
    a = _as_dual(builder, a)
    reciprocal = builder.fdiv(_ONE, _value_of(builder, b))
    ratio = builder.fmul(_value_of(builder, a), reciprocal)
    derivatives_of_b = _with_value(builder, b, _ZERO)
    numerator = _difference(builder, a, _scaled(builder, derivatives_of_b, ratio))
    return _scaled(builder, numerator, reciprocal)


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function that emits instructions as Numba calls it. Plain numbers reach it as doubles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for argument, kind in zip(values, signature.args, strict=True):
            if kind != _DUAL:
                argument = context.cast(builder, argument, kind, types.float64)
            arguments.append(argument)
        return emit(builder, *arguments)

    return generate


def _define_operator(symbol: Any, emit: Callable[..., Any]) -> None:
    """Give an operator its meaning between duals, and between a dual and a plain number."""

    def result_type(a: Any, b: Any) -> Any:
        return _DUAL if _DUAL in (a, b) else None

    type_callable(symbol)(lambda _: result_type)
    for kinds in ((_DualType, _DualType), (_DualType, types.Number), (types.Number, _DualType)):
        lower_builtin(symbol, *kinds)(_lowered(emit))


_define_operator(operator.add, _sum)
_define_operator(operator.sub, _difference)
_define_operator(operator.mul, _product)
_define_operator(operator.truediv, _quotient)


@intrinsic
def constant(_: Any, number: Any) -> Any:
    """Make a dual that depends on no unknown."""
    return _DUAL(number), _lowered(_as_dual)


@intrinsic
def unknown(_: Any, number: Any, which: Any) -> Any:
    """Make the dual of the unknown `which`, counted from 0, whose derivative by itself is one."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        lane = builder.add(values[1], values[1].type(1))
        return builder.insert_element(_as_dual(builder, values[0]), _ONE, lane)

    return _DUAL(types.float64, types.intp), generate


@intrinsic
def value(_: Any, dual: Any) -> Any:
    """Take a dual's value."""
    return types.float64(dual), _lowered(_value_of)


@intrinsic
def derivative(_: Any, dual: Any, which: Any) -> Any:
    """Take a dual's derivative by the unknown `which`, counted from 0."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.extract_element(values[0], builder.add(values[1], values[1].type(1)))

    return types.float64(dual, types.intp), generate


@intrinsic
def chain(_: Any, inner: Any, number: Any, slope: Any) -> Any:
    """Apply the chain rule to a function of `inner` that has the value `number` and this slope there."""

    def emit(builder: Any, inner: Any, number: Any, slope: Any) -> Any:
        return _with_value(builder, _scaled(builder, inner, slope), number)

    return _DUAL(inner, number, slope), _lowered(emit)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the address of a dual, from an array and a tuple of all its indices but the last."""
    array_type, index_types = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    given = cgutils.unpack_tuple(builder, values[1])
    indices = [context.cast(builder, index, kind, types.intp) for index, kind in zip(given, index_types, strict=True)]
    first = cgutils.get_item_pointer(context, builder, array_type, array, [*indices, _VALUE_LANE])
    return builder.bitcast(first, _DOUBLES.as_pointer())


@intrinsic
def load(_: Any, array: Any, indices: Any) -> Any:
    """Read the dual at `array[*indices]` from a contiguous array of doubles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=_DOUBLE_BYTES)

    return _DUAL(array, indices), generate


@intrinsic
def store(_: Any, array: Any, indices: Any, dual: Any) -> Any:
    """Write a dual to `array[*indices]` in a contiguous array of doubles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=_DOUBLE_BYTES)
        return context.get_dummy_value()

    return types.none(array, indices, dual), generate
