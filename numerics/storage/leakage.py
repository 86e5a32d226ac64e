"""How easily CO2 crosses the thin shales of an aquifer, in the two models of Lygren et al. (2005).

In model I a shale leaks everywhere. In model II it seals, but for holes at random places. Known feeders add to either.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import check_positive, check_shapes, check_whole
from updip.numerics.simulation.units import MILLIDARCY

_M2_PER_KM2 = 1e6


@dataclass(frozen=True)
class Opening:
    """A known path through one shale.

    Attributes
    ----------
    shale
        The shale's number, from 0 at the top.
    area : (i, j)
        The opening's area within each column, in m².
    permeability_md
        Its vertical permeability.
    factor
        A member's own factor on that.
    """

    shale: int
    area: np.ndarray
    permeability_md: float
    factor: float = 1.0


def rectangle_areas(
    x: np.ndarray, y: np.ndarray, side: float, centre: Sequence[float], size: Sequence[float]
) -> np.ndarray:
    """Compute the area that a rectangle covers of each square column, in m².

    Parameters
    ----------
    x, y : (i, j)
        The easting and northing of the columns' middles, in m.
    side
        The width of a column, in m.
    centre, size
        The rectangle's middle, and its extent from west to east and from south to north, in m.
    """
    overlaps = []
    for places, middle, extent in zip((x, y), centre, size, strict=True):
        offset = places - middle
        overlap = np.minimum(offset + side / 2, extent / 2) - np.maximum(offset - side / 2, -extent / 2)
        overlaps.append(np.maximum(overlap, 0))
    return np.asarray(overlaps[0] * overlaps[1])


def hole_areas(
    shape: tuple[int, ...], side: float, holes_per_km2: float, hole_side: float, rng: np.random.Generator
) -> np.ndarray:
    """Scatter square holes by a Poisson process, and sum their area in each column of each shale.

    Parameters
    ----------
    shape
        The sizes of (i, j, shale).
    side, hole_side
        The width of a column and of a hole, in m.
    holes_per_km2
        The mean density in one shale.

    Returns
    -------
    (i, j, shale)
        In m², and at most the column's own area.
    """
    check_positive(side=side, holes_per_km2=holes_per_km2, hole_side=hole_side)
    counts = rng.poisson(holes_per_km2 * side**2 / _M2_PER_KM2, shape)
    return np.minimum(counts * hole_side**2, side**2)


def shale_transmissibilities(
    open_area: np.ndarray,
    permeability_md: float,
    factors: np.ndarray,
    thickness: np.ndarray,
    feeders: Sequence[Opening] = (),
) -> np.ndarray:
    """Compute the vertical transmissibility of each column of each shale: permeability times area, over thickness.

    Parameters
    ----------
    open_area : (i, j, shale)
        The area that leaks, in m²: the whole column in model I, and its holes in model II.
    permeability_md
        The vertical permeability of that area.
    factors : (shale,)
        A member's own factor on it.
    thickness : (shale,)
        In m.
    feeders
        Further openings, which conduct side by side with the rest.

    Returns
    -------
    (i, j, shale)
        In m³.
    """
    check_shapes(open_area=(open_area, "i j shale"), factors=(factors, "shale"), thickness=(thickness, "shale"))
    capacity = open_area.astype(float) * permeability_md * factors
    for feeder in feeders:
        check_whole(0, thickness.size - 1, shale=feeder.shale)
        capacity[..., feeder.shale] += feeder.area * feeder.permeability_md * feeder.factor
    return np.asarray(capacity * MILLIDARCY / thickness)
