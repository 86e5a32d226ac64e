"""Checks on the arguments of public functions. Numba checks no bounds, and NumPy broadcasts many mistakes.

Each takes the values by the names that the caller knows them by, and passes over any that is None.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from updip.numerics.errors import InputError


class ArgumentError(InputError):
    """What a numerical method refuses. Its message names an argument, and no file or study key."""


def require(holds: object, message: str) -> None:
    """Raise an `ArgumentError` with the message unless the condition holds."""
    if not holds:
        raise ArgumentError(message)


def check_shapes(**arrays: tuple[Any, str]) -> None:
    """Check each array against the names of its axes, as in `points=(points, "point 3")`.

    A number fixes an axis' length. Axes of one name must be equally long in all the arrays.
    """
    lengths: dict[str, int] = {}
    for name, (values, description) in arrays.items():
        if values is None:
            continue
        shape = np.shape(values)
        axes = description.split()
        # The first array that has an axis sets its length.
        found = dict(zip(axes, shape, strict=False)) | lengths
        expected = tuple(int(axis) if axis.isdigit() else found.get(axis) for axis in axes)
        if shape != expected:
            wanted = ", ".join(f"{axis} = {lengths[axis]}" if axis in lengths else axis for axis in axes)
            raise ArgumentError(f"{name} must be an array over ({wanted}), but has the shape {shape}")
        lengths |= {axis: found[axis] for axis in axes if not axis.isdigit()}


def check_finite(**values: Any) -> None:
    """Refuse NaN and infinity."""
    for name, low, high in _extremes(values):
        require(-np.inf < low <= high < np.inf, f"{name} must be finite, with no NaN")


def check_positive(**values: Any) -> None:
    """Refuse whatever is not finite and above 0."""
    for name, low, high in _extremes(values):
        require(0 < low <= high < np.inf, f"{name} must be finite and above 0, not {high if low > 0 else low:g}")


def check_between(least: float, most: float = np.inf, /, **values: Any) -> None:
    """Refuse values outside the limits. The limits themselves are allowed, but infinity is not."""
    wanted = f"from {least:g} to {most:g}" if most < np.inf else f"finite and at least {least:g}"
    for name, low, high in _extremes(values):
        holds = least <= low <= high <= most and high < np.inf
        require(holds, f"{name} must be {wanted}, not {high if low >= least else low:g}")


def check_whole(least: float, most: float = np.inf, /, **values: Any) -> None:
    """Check that counts and indices are of an integer type, and lie within the limits."""
    for name, each in values.items():
        if each is not None and np.size(each):
            dtype = np.asarray(each).dtype
            require(dtype.kind in "iu", f"{name} must be of an integer type, not {dtype}")
    check_between(least, most, **values)


def check_masks(**masks: Any) -> None:
    """Check that masks are of the type bool. NumPy would take zeros and ones of another type as indices."""
    for name, each in masks.items():
        require(each is None or np.asarray(each).dtype == bool, f"{name} must be of the type bool")


def check_choice(choices: Collection[Any], /, **values: Any) -> None:
    """Check that each value is one of the choices."""
    for name, each in values.items():
        require(each in choices, f"{name} must be one of {', '.join(map(repr, choices))}, not {each!r}")


def as_floats(values: ArrayLike) -> np.ndarray:
    """Convert integers, which would overflow or be rounded. An array of single or double precision is not copied."""
    array = np.asarray(values)
    return array.astype(np.promote_types(array.dtype, np.float32), copy=False)


def _extremes(values: dict[str, Any]) -> list[tuple[str, float, float]]:
    """List each value's name, minimum and maximum. One NaN makes both NaN, which fails every comparison."""
    arrays = {name: np.asarray(each) for name, each in values.items() if each is not None}
    return [(name, float(each.min()), float(each.max())) for name, each in arrays.items() if each.size]
