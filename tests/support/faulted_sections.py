"""Sections of faulted layers whose lines are known, and how closely a mesh follows them."""

import numpy as np

from updip.numerics.grids import meshes
from updip.numerics.grids.meshes.lattices import fit_to_box

SPACING = 10.0


def mesh_of(mask, seed=0, aligned=True, voronoi=False, **settings):
    distances = meshes.Image(mask).distances()
    nominal = meshes.Image(np.full(mask.shape, SPACING))
    atoms = meshes.hexagonal_lattice(nominal.extent, SPACING)
    if aligned:
        atoms, _ = meshes.align_atoms(atoms, distances, nominal, np.random.default_rng(seed), **settings)
    else:
        atoms = fit_to_box(atoms, nominal)
    if voronoi:
        return meshes.voronoi_cells(meshes.split_atoms(atoms, distances, nominal), nominal.extent)
    return meshes.delaunay_cells(atoms)


def faulted_section(seed, shape=(300, 200), noise=0.2):
    """An image of six folded layers and three faults, and evenly spaced points on their true lines.

    Each block of each layer has its own grey. The noise is a share of the least step between two greys.
    """
    rng = np.random.default_rng(seed)
    levels = (np.arange(1, 6) + rng.uniform(-0.2, 0.2, 5)) * shape[1] / 6
    feet = (np.arange(1, 4) + rng.uniform(-0.1, 0.1, 3)) * shape[0] / 4
    leans, throws = rng.uniform(-0.3, 0.3, 3), rng.uniform(6, 14, 3) * rng.choice([-1, 1], 3)
    dip, height, period, phase = rng.uniform([-0.1, 4, 25, 0], [0.1, 10, 45, 6])

    def block(x, z):
        return sum(x > foot + lean * (z - shape[1] / 2) for foot, lean in zip(feet, leans, strict=True))

    def fold(x):
        return dip * (x - shape[0] / 2) + height * np.sin(x / period + phase)

    x, z = np.indices(shape)
    drops = np.r_[0, np.cumsum(throws)]
    layer = np.searchsorted(levels, z - fold(x) - drops[block(x, z)])
    image = layer % 2 + 2 * (block(x, z) % 2) + noise * rng.standard_normal(shape)
    along, down = (np.arange(0, size - 1, 0.02) for size in shape)
    lines = [
        np.column_stack([foot + lean * (down - shape[1] / 2), down]) for foot, lean in zip(feet, leans, strict=True)
    ]
    for n, level in np.ndindex(4, 5):
        line = np.column_stack([along, levels[level] + fold(along) + drops[n]])
        lines.append(line[(block(*line.T) == n) & (line[:, 1] > 0) & (line[:, 1] < shape[1] - 1)])
    return image, np.vstack([evenly(line) for line in lines if len(line)])


def evenly(line, step=0.5):
    length = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    return line[length.searchsorted(np.arange(0, length[-1], step))]


def alignment(cells, places):
    return float((cells.distance_to_faces(places) <= 1).mean())
