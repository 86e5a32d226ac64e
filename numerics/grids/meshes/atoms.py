"""Moving atoms until they balance their own spacing against the image (Apaza Agüero et al. 2005, §2 and §6)."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import ndimage

from updip.numerics.checks import ArgumentError, check_finite, check_positive, check_shapes, require
from updip.numerics.grids.meshes.features import Image
from updip.numerics.grids.meshes.lattices import fit_to_box, thinned
from updip.numerics.jit import vector_kernel

_IMAGE_WEIGHTS = {2: 0.5, 3: 0.3}
_REACH, _DISTURBANCE, _TOLERANCE, _ROUNDS, _STEPS = 1.5, 0.2, 1e-3, 8, 150
_VALLEY, _PACE, _MOMENTUM, _ON_FEATURE = 0.27, 0.03, 0.8, 0.15


def align_atoms(
    atoms: np.ndarray,
    distances: Image,
    nominal: Image,
    rng: np.random.Generator,
    image_weight: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The atoms once they follow the features, and the energy of each at the start and after every round.

    `distances` are to the features, and `image_weight` is the paper's beta. Each atom keeps the nominal distance of
    its first place, or else all would drain into the fine parts.
    """
    _check_atoms(atoms, distances, nominal)
    image_weight = _IMAGE_WEIGHTS[atoms.shape[1]] if image_weight is None else image_weight
    if not 0 <= image_weight < 1 or (nominal.extent < nominal.values.min()).any():
        raise ArgumentError("needs an image weight from 0 to below 1, and distances that fit into the image")
    atoms, extent, width = fit_to_box(atoms, nominal), nominal.extent, _VALLEY * float(nominal.values.min())
    values = ndimage.gaussian_filter(np.exp(-distances.values / width), 0.6) * -image_weight
    sizes = np.broadcast_to(distances.pixel, values.ndim)
    fields = [replace(distances, values=each.astype(np.float32)) for each in (values, *np.gradient(values, *sizes))]
    spacing, is_free = nominal.at(atoms), (atoms > 0) & (atoms < extent)

    def settle(places: np.ndarray) -> tuple[np.ndarray, float]:
        speed, energies = np.zeros(places.shape), []
        for step in range(_STEPS):
            energy, force = atomic_energy(places, spacing)
            energies.append(((1 - image_weight) * energy + fields[0].at(places).sum()) / len(places))
            if step > 20 and abs(energies[-10] - energies[-1]) < _TOLERANCE * abs(energies[-1]):
                break
            force = (1 - image_weight) * force - np.column_stack([each.at(places) for each in fields[1:]])
            speed = _MOMENTUM * speed + _PACE * (1 - step / _STEPS) * spacing[:, None] ** 2 * force
            places = np.where(is_free, (places + speed).clip(width, extent - width), places)
        return places, energies[-1]

    history = [((1 - image_weight) * atomic_energy(atoms, spacing)[0] + fields[0].at(atoms).sum()) / len(atoms)]
    for _ in range(_ROUNDS):
        jolt = _DISTURBANCE * spacing[:, None] * rng.uniform(-1, 1, atoms.shape) * is_free
        settled, energy = settle((atoms + jolt).clip(0, extent))
        if energy < history[-1]:
            atoms = settled
        history.append(min(energy, history[-1]))
        if history[-2] - energy < _TOLERANCE * abs(history[-2]):
            break
    return atoms, np.array(history)


def split_atoms(atoms: np.ndarray, distances: Image, nominal: Image) -> np.ndarray:
    """For Voronoi cells: each atom on a feature becomes one on either side of it, and all leave the box's sides."""
    _check_atoms(atoms, distances, nominal)
    axes, extent, quarter = atoms.shape[1], nominal.extent, nominal.at(atoms)[:, None] / 4
    is_on = distances.at(atoms) < np.maximum(4 * _ON_FEATURE * quarter[:, 0], np.max(distances.pixel) / 2)
    around = atoms[is_on, None] + quarter[is_on, None] * list(itertools.product((-1, 0, 1), repeat=axes))
    slopes = np.dstack([distances.at(around + way) - distances.at(around - way) for way in np.eye(axes)])
    across = quarter[is_on] * np.linalg.eigh(slopes.swapaxes(1, 2) @ slopes)[1][:, :, -1]
    pairs = np.stack([atoms[is_on] + across, atoms[is_on] - across], axis=1).reshape(-1, axes)
    margin = float(quarter.min())
    return thinned(np.vstack([pairs, atoms[~is_on]]).clip(margin, extent - margin), margin / 2)


def _check_atoms(atoms: np.ndarray, distances: Image, nominal: Image) -> None:
    require(distances.values.ndim == nominal.values.ndim in (2, 3), "both images must have two axes, or three")
    check_shapes(atoms=(atoms, f"atom {nominal.values.ndim}"))
    check_finite(atoms=atoms, distances=distances.values)
    check_positive(nominal=nominal.values)


def atomic_energy(atoms: np.ndarray, spacing: np.ndarray) -> tuple[float, np.ndarray]:
    """Eq. 4, and the force on each atom. Each searches the bins around it, so the time is linear in their number."""
    places, side = np.pad(atoms, ((0, 0), (0, 3 - atoms.shape[1]))), _REACH * float(np.median(spacing))
    bins = ((places - places.min(axis=0)) / side).astype(np.int64)
    force = np.zeros(places.shape)
    energy = _interact(places, spacing, bins, side, np.full(bins.max(axis=0) + 1, -1), force)
    return energy, force[:, : atoms.shape[1]]


@vector_kernel
def _interact(
    places: np.ndarray, spacing: np.ndarray, bins: np.ndarray, side: float, heads: np.ndarray, force: np.ndarray
) -> float:
    following, energy = np.zeros(len(places), np.int64), 0.0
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
