"""Moving atoms until they balance their own spacing against the image (Apaza Agüero et al. 2005, §2 and §6)."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import ndimage

from updip.numerics.checks import ArgumentError, check_finite, check_positive, check_shapes, require
from updip.numerics.grids.meshes.features import Image
from updip.numerics.grids.meshes.lattices import fit_to_box, thinned
from updip.numerics.jit import vector_kernel

_IMAGE_WEIGHTS = {2: 0.5, 3: 0.3}  # By the number of axes.
_REACH = 1.5  # Atoms act on each other up to so many nominal distances apart.
_VALLEY = 0.27  # The width of the potential's valley along a feature, as a share of the least nominal distance.
_ON_FEATURE = 0.15  # An atom within this share of its nominal distance of a feature lies on it.

# The energy is lowered in rounds, each a random disturbance and then a descent with momentum.
_ROUNDS = 8
_DISTURBANCE = 0.2  # In nominal distances.
_STEPS = 150
_PACE = 0.03
_MOMENTUM = 0.8
_TOLERANCE = 1e-3  # A relative fall in energy below which a descent, or the rounds, end.


def align_atoms(
    atoms: np.ndarray,
    distances: Image,
    nominal: Image,
    rng: np.random.Generator,
    image_weight: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Move atoms until they follow an image's features (Apaza Agüero et al. 2005, §2 and §6).

    Each atom keeps the nominal distance of its first place, or else all would drain into the fine parts.

    Parameters
    ----------
    atoms : (atom, axis)
        The first places, in 2D or 3D and in the unit of the images' pixel size.
    distances
        The distance to the nearest feature, as from `Image.distances`.
    nominal
        The spacing wanted at each place, as from `nominal_distances`.
    rng
        The source of the disturbances.
    image_weight
        The paper's beta, from 0 to below 1: the image's share of the energy. By default 0.5 in 2D and 0.3 in 3D.

    Returns
    -------
    atoms : (new atom, axis)
        The final places. Atoms are added at the box's corners, and crowded ones are dropped.
    energy : (round + 1,)
        The mean energy of an atom at the start and after every round.
    """
    _check_atoms(atoms, distances, nominal)
    image_weight = _IMAGE_WEIGHTS[atoms.shape[1]] if image_weight is None else image_weight
    if not 0 <= image_weight < 1 or (nominal.extent < nominal.values.min()).any():
        raise ArgumentError("needs an image weight from 0 to below 1, and distances that fit into the image")
    atoms = fit_to_box(atoms, nominal)
    extent = nominal.extent
    width = _VALLEY * float(nominal.values.min())
    potential, *potential_slopes = _image_potential(distances, width, image_weight)
    spacing = nominal.at(atoms)
    is_free = (atoms > 0) & (atoms < extent)  # An atom on a side of the box slides along it.

    def mean_energy(places: np.ndarray, between_atoms: float) -> float:
        return ((1 - image_weight) * between_atoms + potential.at(places).sum()) / len(places)

    def descend(places: np.ndarray) -> tuple[np.ndarray, float]:
        velocity = np.zeros(places.shape)
        energies = []
        for step in range(_STEPS):
            between_atoms, atomic_force = atomic_energy(places, spacing)
            energies.append(mean_energy(places, between_atoms))
            if step > 20 and abs(energies[-10] - energies[-1]) < _TOLERANCE * abs(energies[-1]):
                break
            uphill = np.column_stack([slope.at(places) for slope in potential_slopes])
            force = (1 - image_weight) * atomic_force - uphill
            velocity = _MOMENTUM * velocity + _PACE * (1 - step / _STEPS) * spacing[:, None] ** 2 * force
            places = np.where(is_free, (places + velocity).clip(width, extent - width), places)
        return places, energies[-1]

    history = [mean_energy(atoms, atomic_energy(atoms, spacing)[0])]
    for _ in range(_ROUNDS):
        disturbance = _DISTURBANCE * spacing[:, None] * rng.uniform(-1, 1, atoms.shape) * is_free
        settled, energy = descend((atoms + disturbance).clip(0, extent))
        best = history[-1]
        if energy < best:
            atoms = settled
        history.append(min(energy, best))
        if best - energy < _TOLERANCE * abs(best):
            break
    return atoms, np.array(history)


def _image_potential(distances: Image, width: float, image_weight: float) -> list[Image]:
    """Return a potential with a valley along each feature, and then its slope along each axis."""
    potential = ndimage.gaussian_filter(np.exp(-distances.values / width), 0.6) * -image_weight
    slopes = np.gradient(potential, *np.broadcast_to(distances.pixel, potential.ndim))
    return [replace(distances, values=field.astype(np.float32)) for field in (potential, *slopes)]


def split_atoms(atoms: np.ndarray, distances: Image, nominal: Image) -> np.ndarray:
    """Prepare aligned atoms for Voronoi cells, whose faces lie between atoms.

    Each atom on a feature becomes one on either side of it, and all leave the box's sides.

    Parameters
    ----------
    atoms : (atom, axis)
        The atoms from `align_atoms`.
    distances, nominal
        The same images as there.

    Returns
    -------
    (new atom, axis)
        The atoms for `voronoi_cells`.
    """
    _check_atoms(atoms, distances, nominal)
    axes = atoms.shape[1]
    quarter = nominal.at(atoms)[:, None] / 4
    on_feature = distances.at(atoms) < np.maximum(4 * _ON_FEATURE * quarter[:, 0], np.max(distances.pixel) / 2)

    # The distance has no slope on the feature itself, so its normal is the main direction of the slopes around it.
    around = atoms[on_feature, None] + quarter[on_feature, None] * list(itertools.product((-1, 0, 1), repeat=axes))
    slopes = np.dstack([distances.at(around + step) - distances.at(around - step) for step in np.eye(axes)])
    _, directions = np.linalg.eigh(slopes.swapaxes(1, 2) @ slopes)
    across = quarter[on_feature] * directions[:, :, -1]
    pairs = np.stack([atoms[on_feature] + across, atoms[on_feature] - across], axis=1).reshape(-1, axes)

    margin = float(quarter.min())
    inside = np.vstack([pairs, atoms[~on_feature]]).clip(margin, nominal.extent - margin)
    return thinned(inside, margin / 2)


def _check_atoms(atoms: np.ndarray, distances: Image, nominal: Image) -> None:
    require(distances.values.ndim == nominal.values.ndim in (2, 3), "both images must have two axes, or three")
    check_shapes(atoms=(atoms, f"atom {nominal.values.ndim}"))
    check_finite(atoms=atoms, distances=distances.values)
    check_positive(nominal=nominal.values)


def atomic_energy(atoms: np.ndarray, spacing: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the energy between the atoms (eq. 4), and the force on each over (atom, axis).

    Each atom searches only the bins around it, so the time is linear in their number.
    """
    places = np.pad(atoms, ((0, 0), (0, 3 - atoms.shape[1])))
    side = _REACH * float(np.median(spacing))
    bins = ((places - places.min(axis=0)) / side).astype(np.int64)
    force = np.zeros(places.shape)
    energy = _interact(places, spacing, bins, side, np.full(bins.max(axis=0) + 1, -1), force)
    return energy, force[:, : atoms.shape[1]]


@vector_kernel
def _interact(
    places: np.ndarray, spacing: np.ndarray, bins: np.ndarray, side: float, heads: np.ndarray, force: np.ndarray
) -> float:
    # Each bin's atoms form a linked list, from `heads` through `following`.
    following = np.zeros(len(places), np.int64)
    energy = 0.0
    for a in range(len(places)):
        following[a] = heads[bins[a, 0], bins[a, 1], bins[a, 2]]
        heads[bins[a, 0], bins[a, 1], bins[a, 2]] = a
    for a in range(len(places)):
        reach = int(np.ceil(_REACH * spacing[a] / side - 1e-9))
        for i in range(max(bins[a, 0] - reach, 0), min(bins[a, 0] + reach + 1, heads.shape[0])):
            for j in range(max(bins[a, 1] - reach, 0), min(bins[a, 1] + reach + 1, heads.shape[1])):
                for k in range(max(bins[a, 2] - reach, 0), min(bins[a, 2] + reach + 1, heads.shape[2])):
                    b = heads[i, j, k]
                    while b >= 0:
                        x, y, z = places[b, 0] - places[a, 0], places[b, 1] - places[a, 1], places[b, 2] - places[a, 2]
                        distance = np.sqrt(x * x + y * y + z * z)
                        u = distance / spacing[a]
                        if b != a and u < _REACH:
                            energy += (153 / 256 - 9 / 8 * u + 19 / 24 * u**3 - 5 / 16 * u**4) / 2
                            push = (9 / 8 - 19 / 8 * u**2 + 5 / 4 * u**3) / (2 * spacing[a] * distance + 1e-12)
                            for axis, way in enumerate((x, y, z)):
                                force[b, axis] += push * way
                                force[a, axis] -= push * way
                        b = following[b]
    return energy
