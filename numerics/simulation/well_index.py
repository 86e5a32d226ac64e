"""Peaceman's (1983) index of a well in a cell. Permeabilities and sizes are over (axis, cell)."""

import numpy as np

from updip.numerics.checks import ArgumentError, as_floats, check_between, check_finite, check_positive, check_shapes

_LEAST_PERMEABILITY = 1e-40  # Keeps the anisotropy of a sealing cell finite.


def equivalent_radius(permeability: np.ndarray, sizes: np.ndarray, axis: int = 2) -> np.ndarray:
    """Compute Peaceman's equivalent radius, at which steady flow to a well has the cell's pressure.

    Parameters
    ----------
    permeability, sizes : (3, cell)
        Each cell's permeability, in m², and its size, in m, along each axis.
    axis
        The axis along which the well runs.

    Returns
    -------
    (cell,)
        The radius, in m.
    """
    first = (axis + 1) % 3
    second = (axis + 2) % 3
    permeability = np.maximum(permeability, _LEAST_PERMEABILITY)
    anisotropy = np.sqrt(permeability[second] / permeability[first])
    diagonal = np.sqrt(anisotropy * sizes[first] ** 2 + sizes[second] ** 2 / anisotropy)
    return 0.28 * diagonal / (np.sqrt(anisotropy) + 1 / np.sqrt(anisotropy))


def radial_index(capacity: np.ndarray, outer_radius: np.ndarray, radius: float, skin: float) -> np.ndarray:
    """Compute the well index of steady radial flow, 2 pi kh / (ln(outer_radius / radius) + skin).

    Parameters
    ----------
    capacity : (cell,)
        The flow capacity kh: the permeability times the open length, in m³.
    outer_radius : (cell,)
        The radius at which the pressure is the cell's, in m.
    radius, skin
        The wellbore's radius, in m, and its skin factor.

    Returns
    -------
    (cell,)
        The index, in m³; 0 where there is no flow capacity.
    """
    resistance = np.log(outer_radius / radius) + skin
    if not (resistance > 0)[capacity > 0].all():
        raise ArgumentError("the well's radius and negative skin reach beyond its cell")
    return np.divide(2 * np.pi * capacity, resistance, out=np.zeros_like(resistance), where=capacity > 0)


def flow_capacity(permeability: np.ndarray, length: np.ndarray, axis: int = 2) -> np.ndarray:
    """Compute kh, in m³: the geometric mean of the two permeabilities across a well, times its length along `axis`."""
    return np.sqrt(permeability[(axis + 1) % 3] * permeability[(axis + 2) % 3]) * length


def peaceman_index(
    permeability: np.ndarray, sizes: np.ndarray, radius: float, skin: float = 0.0, lengths: np.ndarray | None = None
) -> np.ndarray:
    """Compute a well's index in each of its cells (Peaceman 1983).

    A deviated well is projected on the three axes, and the three indices add in quadrature.

    Parameters
    ----------
    permeability, sizes : (3, cell)
        Each cell's permeability, in m², and its size, in m, along each axis.
    radius, skin
        The wellbore's radius, in m, and its skin factor.
    lengths : (3, cell), optional
        The well's length along each axis in each cell, in m. By default it is vertical and crosses the whole cell.

    Returns
    -------
    (cell,)
        The index, in m³: the rate for unit mobility and drawdown.
    """
    check_shapes(permeability=(permeability, "3 cell"), sizes=(sizes, "3 size"), lengths=(lengths, "3 length"))
    check_between(0, permeability=permeability, sizes=sizes, lengths=lengths)
    check_positive(radius=radius)
    check_finite(skin=skin)
    permeability = as_floats(permeability)
    sizes = as_floats(sizes)
    if lengths is None:
        lengths = sizes * np.array([[0], [0], [1]])
    indices = []
    for axis in range(3):
        capacity = flow_capacity(permeability, lengths[axis], axis)
        # Adding zeros gives each cell a radius in double precision.
        outer_radius = equivalent_radius(permeability, sizes, axis) + np.zeros(permeability.shape[1])
        indices.append(radial_index(capacity, outer_radius, radius, skin))
    return np.linalg.norm(indices, axis=0)
