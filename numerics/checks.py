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
    if not holds:
        raise ArgumentError(message)


def check_shapes(**arrays: tuple[Any, str]) -> None:
    """Each comes with its axes, as in `(points, "point 3")`. Axes of one name must be equally long."""
    lengths: dict[str, int] = {}
    for name, (values, axes) in arrays.items():
        if values is None:
            continue
        shape, names = np.shape(values), axes.split()
        found = dict(zip(names, shape, strict=False)) | lengths
        if shape != tuple(int(each) if each.isdigit() else found.get(each) for each in names):
            wanted = ", ".join(f"{each} = {lengths[each]}" if each in lengths else each for each in names)
            raise ArgumentError(f"{name} must be an array over ({wanted}), but has the shape {shape}")
        lengths |= {each: found[each] for each in names if not each.isdigit()}


def check_finite(**values: Any) -> None:
    for name, low, high in _extremes(values):
        require(-np.inf < low <= high < np.inf, f"{name} must be finite, with no NaN")


def check_positive(**values: Any) -> None:
    for name, low, high in _extremes(values):
        require(0 < low <= high < np.inf, f"{name} must be finite and above 0, not {high if low > 0 else low:g}")


def check_between(least: float, most: float = np.inf, /, **values: Any) -> None:
    """The limits are allowed, but infinity is not."""
    wanted = f"from {least:g} to {most:g}" if most < np.inf else f"finite and at least {least:g}"
    for name, low, high in _extremes(values):
        holds = least <= low <= high <= most and high < np.inf
        require(holds, f"{name} must be {wanted}, not {high if low >= least else low:g}")


def check_whole(least: float, most: float = np.inf, /, **values: Any) -> None:
    """Counts and indices."""
    for name, each in values.items():
        if each is not None and np.size(each):
            require((kind := np.asarray(each).dtype).kind in "iu", f"{name} must be of an integer type, not {kind}")
    check_between(least, most, **values)


def check_masks(**masks: Any) -> None:
    """Zeros and ones of another type would be taken as indices."""
    for name, each in masks.items():
        require(each is None or np.asarray(each).dtype == bool, f"{name} must be of the type bool")


def check_choice(choices: Collection[Any], /, **values: Any) -> None:
    for name, each in values.items():
        require(each in choices, f"{name} must be one of {', '.join(map(repr, choices))}, not {each!r}")


def as_floats(values: ArrayLike) -> np.ndarray:
    """Integers would overflow or be rounded. An array of single or double precision is not copied."""
    array = np.asarray(values)
    return array.astype(np.promote_types(array.dtype, np.float32), copy=False)


def _extremes(values: dict[str, Any]) -> list[tuple[str, float, float]]:
    arrays = {name: np.asarray(each) for name, each in values.items() if each is not None}
    return [(name, float(each.min()), float(each.max())) for name, each in arrays.items() if each.size]
