"""The atoms' first places (Apaza Agüero et al. 2005, §5). They reach half a spacing beyond the box, or up to it."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.checks import check_positive, require
from updip.numerics.grids.meshes.features import Image
from updip.numerics.jit import kernel

_CROWDING = 0.7  # An atom claims a sphere whose diameter is this share of its nominal distance.
# The steps between closely packed spheres, of which the first two serve in 2D.
_BASIS = np.array([[1, 0, 0], [1 / 2, 3**0.5 / 2, 0], [1 / 2, 3**0.5 / 6, (2 / 3) ** 0.5]])


def hexagonal_lattice(extent: np.ndarray, spacing: float) -> np.ndarray:
    """Place evenly spaced atoms in a box. In 3D their planes are stacked as closely as can be.

    Parameters
    ----------
    extent : (2 or 3,)
        The box's far corner. Its near one is at 0.
    spacing
        The distance between neighbours, in the same unit.

    Returns
    -------
    (atom, axis)
        The atoms, which reach up to half a spacing beyond the box.
    """
    require(len(extent) in (2, 3), "the extent must have two or three axes")
    check_positive(extent=extent, spacing=spacing)
    axes = len(extent)
    basis = spacing * _BASIS[:axes, :axes]
    counts = np.ceil(np.array(extent) / basis.diagonal()).astype(int) + 3
    indices = np.indices(counts).reshape(axes, -1) - 1
    points = indices.T @ basis
    for axis in reversed(range(axes - 1)):
        # The rows lean, so each is brought back by whole steps.
        drift = np.floor(points[:, axis] / basis[axis, axis] - indices[axis] + 1e-9)
        points -= drift[:, None] * basis[axis]
    is_near_box = (points > -spacing / 2) & (points < np.add(extent, spacing / 2))
    return points[is_near_box.all(axis=1)]


def pseudo_regular_lattice(nominal: Image) -> np.ndarray:
    """Place atoms at a spacing that varies (Apaza Agüero et al. 2005, §5).

    From the centre out, each atom offers its ideal neighbours a place, which they take if no other is too near.

    Parameters
    ----------
    nominal
        The spacing wanted at each place, in 2D or 3D, as from `nominal_distances`.

    Returns
    -------
    (atom, axis)
        The atoms, in the unit of the pixel size.
    """
    require(nominal.values.ndim in (2, 3), "the nominal distances must have two or three axes")
    check_positive(nominal=nominal.values)
    axes = nominal.values.ndim
    # The atoms claim their places on a raster of this step, which always has three axes.
    step = float(nominal.values.min()) / 4
    shape = np.r_[np.ceil(nominal.extent / step).astype(int) + 1, [1] * (3 - axes)]
    raster_points = step * np.moveaxis(np.indices(shape[:axes]), 0, -1)
    spacings = nominal.at(raster_points).reshape(shape) / step
    offsets = np.array(list(itertools.product((-1, 0, 1), repeat=axes))) @ _BASIS[:axes]
    directions = offsets[np.isclose(np.linalg.norm(offsets, axis=1), 1)]
    capacity = int((4 * spacings**-axes).sum()) + 100
    atoms = np.zeros((capacity, 3))
    count = _grow(spacings, directions, np.zeros(shape, bool), atoms)
    return step * atoms[:count, :axes]


def fit_to_box(atoms: np.ndarray, nominal: Image) -> np.ndarray:
    """Put atoms on the box's corners, and move those near its sides onto them, so that their hull is the box."""
    half_spacing = nominal.at(atoms)[:, None] / 2
    extent = nominal.extent
    atoms = np.where(atoms < half_spacing, 0, np.where(atoms > extent - half_spacing, extent, atoms))
    box_corners = np.array(list(itertools.product(*[(0, length) for length in extent])))
    atoms = np.vstack([box_corners, atoms])
    # Thinning keeps the earlier of two atoms, so corners come first, and then edges and sides.
    sides_touched = ((atoms == 0) | (atoms == extent)).sum(axis=1)
    atoms = atoms[np.argsort(-sides_touched, kind="stable")]
    return thinned(atoms, 0.45 * nominal.at(atoms))


def thinned(atoms: np.ndarray, least: np.ndarray | float) -> np.ndarray:
    """Drop each atom that lies within `least` of an earlier one that is kept."""
    kept = np.ones(len(atoms), bool)
    for n, near in enumerate(KDTree(atoms).query_ball_point(atoms, least)):
        kept[n] = not any(kept[other] for other in near if other < n)
    return atoms[kept]


@kernel
def _grow(spacings: np.ndarray, directions: np.ndarray, taken: np.ndarray, atoms: np.ndarray) -> int:
    """Fill `atoms` breadth first from the raster's centre, and return their number."""
    count = 1
    head = 0
    place = np.zeros(3)
    for axis in range(3):
        atoms[0, axis] = (spacings.shape[axis] - 1) / 2
    _cover(spacings, taken, atoms[0], True)
    while head < count:
        for n in range(len(directions)):
            distance = spacings[int(atoms[head, 0]), int(atoms[head, 1]), int(atoms[head, 2])]
            for axis in range(3):
                place[axis] = min(max(atoms[head, axis] + distance * directions[n, axis], 0), spacings.shape[axis] - 1)
            if count < len(atoms) and not _cover(spacings, taken, place, False):
                _cover(spacings, taken, place, True)
                for axis in range(3):
                    atoms[count, axis] = place[axis]
                count += 1
        head += 1
    return count


@kernel
def _cover(spacings: np.ndarray, taken: np.ndarray, place: np.ndarray, claims: bool) -> bool:
    """Tell whether the sphere of an atom at this place meets another's, and if it `claims`, mark it as taken."""
    x, y, z = place[0], place[1], place[2]
    radius = _CROWDING / 2 * spacings[int(x), int(y), int(z)]
    meets = False
    for i in range(max(int(x - radius), 0), min(int(x + radius) + 1, spacings.shape[0])):
        for j in range(max(int(y - radius), 0), min(int(y + radius) + 1, spacings.shape[1])):
            for k in range(max(int(z - radius), 0), min(int(z + radius) + 1, spacings.shape[2])):
                if (i - x) ** 2 + (j - y) ** 2 + (k - z) ** 2 <= radius**2:
                    meets |= taken[i, j, k]
                    taken[i, j, k] |= claims
    return meets
