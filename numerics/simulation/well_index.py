"""Peaceman's (1983) index of a well in a cell. Permeabilities and sizes are over (axis, cell)."""

import numpy as np

from updip.numerics.checks import ArgumentError, as_floats, check_between, check_finite, check_positive, check_shapes


def equivalent_radius(permeability: np.ndarray, sizes: np.ndarray, axis: int = 2) -> np.ndarray:
    """At which the steady flow to a well along an axis has the cell's pressure."""
    a, b = (axis + 1) % 3, (axis + 2) % 3
    ratio = np.sqrt(np.maximum(permeability[b], 1e-40) / np.maximum(permeability[a], 1e-40))
    return 0.28 * np.sqrt(ratio * sizes[a] ** 2 + sizes[b] ** 2 / ratio) / (np.sqrt(ratio) + 1 / np.sqrt(ratio))


def radial_index(capacity: np.ndarray, outer_radius: np.ndarray, radius: float, skin: float) -> np.ndarray:
    """From the permeability times the open length."""
    resistance = np.log(outer_radius / radius) + skin
    if not (resistance > 0)[capacity > 0].all():
        raise ArgumentError("the well's radius and negative skin reach beyond its cell")
    return np.divide(2 * np.pi * capacity, resistance, out=np.zeros_like(resistance), where=capacity > 0)


def flow_capacity(permeability: np.ndarray, length: np.ndarray, axis: int = 2) -> np.ndarray:
    """The permeability across a well along an axis, times its length."""
    return np.sqrt(permeability[(axis + 1) % 3] * permeability[(axis + 2) % 3]) * length


def peaceman_index(
    permeability: np.ndarray, sizes: np.ndarray, radius: float, skin: float = 0.0, lengths: np.ndarray | None = None
) -> np.ndarray:
    """A well's index in each of its cells, from arrays over (axis, cell).

    `lengths` are the well's along each axis of each cell; by default it is vertical, and crosses the whole cell.
    The three projections add in quadrature.
    """
    check_shapes(permeability=(permeability, "3 cell"), sizes=(sizes, "3 size"), lengths=(lengths, "3 length"))
    check_between(0, permeability=permeability, sizes=sizes, lengths=lengths)
    check_positive(radius=radius)
    check_finite(skin=skin)
    permeability, sizes = as_floats(permeability), as_floats(sizes)
    lengths = sizes * np.array([[0], [0], [1]]) if lengths is None else lengths
    parts = [
        radial_index(flow_capacity(permeability, lengths[axis], axis), outer, radius, skin)
        for axis in range(3)
        for outer in [equivalent_radius(permeability, sizes, axis) + np.zeros(permeability.shape[1])]
    ]
    return np.linalg.norm(parts, axis=0)
