"""A few smooth or blocky patterns, whose weights stand for a whole field in a gradient-based match."""

import numpy as np

from updip.numerics.checks import check_shapes, require
from updip.numerics.geostats.kriging import krige
from updip.numerics.geostats.variograms import Variogram

_RANGE_IN_SPACINGS = 2  # Each point's pattern then reaches past its neighbours, and their sum has no deep hollows.
_LEAST_EXTENT_M = 1  # A grid of one row of columns has no extent across it.


def pilot_point_basis(places: np.ndarray, count: int) -> np.ndarray:
    """Krige a unit value at each of a regular array of pilot points, with zero at the others.

    Parameters
    ----------
    places : (place, 2)
        The easting and northing of the cells, in m.
    count
        The number of pilot points each way. They lie at the middles of equal tiles of the places' bounding box.

    Returns
    -------
    (count², place)
        The weight of each pilot point at each place. The points are numbered with the northing changing fastest.
    """
    check_shapes(places=(places, "place 2"))
    require(count >= 1, "there must be at least one pilot point each way")
    spacing = np.maximum(np.ptp(places, axis=0), _LEAST_EXTENT_M) / count
    tiles = np.argwhere(np.ones((count, count)))
    points = places.min(axis=0) + spacing * (tiles + 0.5)
    variogram = Variogram(tuple(_RANGE_IN_SPACINGS * spacing))
    return np.array([krige(points, unit, places, variogram)[0] for unit in np.eye(len(points))])


def nearest_well(places: np.ndarray, wells: np.ndarray) -> np.ndarray:
    """Number the well that is nearest to each place, given places over (..., 2) and wells over (well, 2)."""
    distances = np.hypot(places[..., :1] - wells[:, 0], places[..., 1:] - wells[:, 1])
    return np.asarray(distances.argmin(axis=-1))


def well_zone_basis(places: np.ndarray, wells: np.ndarray) -> np.ndarray:
    """Divide the places into zones, each of which is nearest to one well.

    Parameters
    ----------
    places : (place, 2)
        The easting and northing of the cells, in m.
    wells : (well, 2)
        Those of the wells.

    Returns
    -------
    (zone, place)
        Whether a place lies in a zone. A well that is nearest to no place has no zone.
    """
    check_shapes(places=(places, "place 2"), wells=(wells, "well 2"))
    nearest = nearest_well(places, wells)
    return np.asarray(np.unique(nearest)[:, None] == nearest)
