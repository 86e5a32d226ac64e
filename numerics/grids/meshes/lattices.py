"""The atoms' first places (Apaza Agüero et al. 2005, §5). They reach half a spacing beyond the box, or up to it."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.checks import check_positive, require
from updip.numerics.grids.meshes.features import Image
from updip.numerics.jit import kernel

_CROWDING = 0.7
_BASIS = np.array([[1, 0, 0], [1 / 2, 3**0.5 / 2, 0], [1 / 2, 3**0.5 / 6, (2 / 3) ** 0.5]])


def hexagonal_lattice(extent: np.ndarray, spacing: float) -> np.ndarray:
    """Evenly spaced atoms, as rows of coordinates. In 3D their planes are stacked as closely as can be."""
    require(len(extent) in (2, 3), "the extent must have two or three axes")
    check_positive(extent=extent, spacing=spacing)
    basis, axes = spacing * _BASIS[: len(extent), : len(extent)], len(extent)
    counts = np.ceil(np.array(extent) / basis.diagonal()).astype(int) + 3
    points = (np.indices(counts).reshape(axes, -1).T - 1) @ basis
    for axis in reversed(range(axes - 1)):
        # The rows lean, so each is brought back by whole steps.
        own = np.indices(counts).reshape(axes, -1)[axis] - 1
        points -= np.floor(points[:, axis] / basis[axis, axis] - own + 1e-9)[:, None] * basis[axis]
    return points[((points > -spacing / 2) & (points < np.add(extent, spacing / 2))).all(axis=1)]


def pseudo_regular_lattice(nominal: Image) -> np.ndarray:
    """Atoms from the centre out: each offers its ideal neighbours a place, which they take if there is room."""
    require(nominal.values.ndim in (2, 3), "the nominal distances must have two or three axes")
    check_positive(nominal=nominal.values)
    axes, step = nominal.values.ndim, float(nominal.values.min()) / 4
    shape = np.r_[np.ceil(nominal.extent / step).astype(int) + 1, [1] * (3 - axes)]
    room = nominal.at(step * np.moveaxis(np.indices(shape[:axes]), 0, -1)).reshape(shape) / step
    ways = np.array(list(itertools.product((-1, 0, 1), repeat=axes))) @ _BASIS[:axes]
    atoms = np.zeros((int((4 * room**-axes).sum()) + 100, 3))
    count = _grow(room, ways[np.isclose(np.linalg.norm(ways, axis=1), 1)], np.zeros(shape, bool), atoms)
    return step * atoms[:count, :axes]


def fit_to_box(atoms: np.ndarray, nominal: Image) -> np.ndarray:
    """With atoms on the box's corners and sides, so that their hull is the box."""
    half, extent = nominal.at(atoms)[:, None] / 2, nominal.extent
    atoms = np.where(atoms < half, 0, np.where(atoms > extent - half, extent, atoms))
    atoms = np.vstack([np.array(list(itertools.product(*[(0, each) for each in extent]))), atoms])
    atoms = atoms[np.argsort(-((atoms == 0) | (atoms == extent)).sum(axis=1), kind="stable")]
    return thinned(atoms, 0.45 * nominal.at(atoms))


def thinned(atoms: np.ndarray, least: np.ndarray | float) -> np.ndarray:
    """Without those that lie this close to an earlier one."""
    kept = np.ones(len(atoms), bool)
    for n, near in enumerate(KDTree(atoms).query_ball_point(atoms, least)):
        kept[n] = not any(kept[other] for other in near if other < n)
    return atoms[kept]


@kernel
def _grow(room: np.ndarray, ways: np.ndarray, taken: np.ndarray, atoms: np.ndarray) -> int:
    count, head, place = 1, 0, np.zeros(3)
    for axis in range(3):
        atoms[0, axis] = (room.shape[axis] - 1) / 2
    _cover(room, taken, atoms[0], True)
    while head < count:
        for n in range(len(ways)):
            distance = room[int(atoms[head, 0]), int(atoms[head, 1]), int(atoms[head, 2])]
            for axis in range(3):
                place[axis] = min(max(atoms[head, axis] + distance * ways[n, axis], 0), room.shape[axis] - 1)
            if count < len(atoms) and not _cover(room, taken, place, False):
                _cover(room, taken, place, True)
                for axis in range(3):
                    atoms[count, axis] = place[axis]
                count += 1
        head += 1
    return count


@kernel
def _cover(room: np.ndarray, taken: np.ndarray, place: np.ndarray, claims: bool) -> bool:
    """Whether the sphere of an atom here meets another's."""
    x, y, z = place[0], place[1], place[2]
    radius, meets = _CROWDING / 2 * room[int(x), int(y), int(z)], False
    for i in range(max(int(x - radius), 0), min(int(x + radius) + 1, room.shape[0])):
        for j in range(max(int(y - radius), 0), min(int(y + radius) + 1, room.shape[1])):
            for k in range(max(int(z - radius), 0), min(int(z + radius) + 1, room.shape[2])):
                if (i - x) ** 2 + (j - y) ** 2 + (k - z) ** 2 <= radius**2:
                    meets |= taken[i, j, k]
                    taken[i, j, k] |= claims
    return meets
