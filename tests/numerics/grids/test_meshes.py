"""Atoms, and the cells on them."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from faulted_sections import alignment, faulted_section, mesh_of
from updip.numerics.grids import meshes
from updip.numerics.grids.meshes.atoms import atomic_energy
from updip.numerics.grids.meshes.features import nominal_distances, regions_between
from updip.numerics.grids.meshes.two_point import transmissibilities


@pytest.mark.parametrize("axes", [2, 3])
def test_the_neighbour_lists_give_the_energy_of_all_pairs_and_the_force_is_its_slope(axes):
    rng = np.random.default_rng(0)
    atoms, spacing, way = rng.uniform(0, 40, (150, axes)), rng.uniform(3, 12, 150), rng.standard_normal((150, axes))
    u = (cdist(atoms, atoms) / spacing)[~np.eye(150, dtype=bool)]
    energy, force = atomic_energy(atoms, spacing)
    assert energy == pytest.approx((153 / 256 - 9 / 8 * u + 19 / 24 * u**3 - 5 / 16 * u**4)[u < 1.5].sum() / 2)
    ahead, behind = (atomic_energy(atoms + step * way, spacing)[0] for step in (1e-5, -1e-5))
    assert (behind - ahead) / 2e-5 == pytest.approx((force * way).sum(), rel=1e-5)


@pytest.mark.parametrize(("extent", "neighbours"), [([60, 45], 6), ([40, 35, 30], 12)])
def test_a_hexagonal_lattice_fills_the_box_at_its_spacing(extent, neighbours):
    tree = KDTree(meshes.hexagonal_lattice(np.array(extent), 5))
    inner = tree.data[((tree.data > 5) & (tree.data < np.subtract(extent, 5))).all(axis=1)]
    np.testing.assert_allclose(tree.query(inner, np.arange(neighbours) + 2)[0], 5)
    assert tree.query(np.random.default_rng(0).random((2000, len(extent))) * extent)[0].max() < 5


def test_a_pseudo_regular_lattice_follows_its_nominal_distance():
    mask = np.zeros((160, 120), bool)
    mask[80] = True
    nominal = nominal_distances(meshes.Image(mask).distances(), 4, 12)
    atoms = meshes.pseudo_regular_lattice(nominal)
    ratio = KDTree(atoms).query(atoms, 2)[0][:, 1] / nominal.at(atoms)
    assert 0.45 < np.quantile(ratio, 0.02) < np.quantile(ratio, 0.98) < 1.15


@pytest.mark.parametrize("voronoi", [False, True])
def test_a_mesh_follows_the_true_lines_of_a_noisy_image_and_its_lattice_does_not(voronoi):
    image, lines = faulted_section(50)
    aligned, plain = (mesh_of(meshes.enhance_edges(image), aligned=each, voronoi=voronoi) for each in (True, False))
    assert alignment(aligned, lines) > 0.9 > 0.7 > alignment(plain, lines)
    assert aligned.volumes.sum() == pytest.approx(299 * 199)
    assert 0.1 < aligned.quality.min() < aligned.quality.max() < 1 + 1e-9


def test_the_distance_to_the_faces_is_that_to_the_nearest_segment():
    cells = meshes.delaunay_cells(
        np.vstack([np.random.default_rng(0).random((40, 2)), [[0, 0], [0, 1], [1, 0], [1, 1]]])
    )
    places, (a, b) = np.random.default_rng(1).random((200, 1, 2)), cells.points[cells.faces].swapaxes(0, 1)
    along = (((places - a) * (b - a)).sum(axis=2) / ((b - a) ** 2).sum(axis=1)).clip(0, 1)
    expected = np.linalg.norm(places - a - along[..., None] * (b - a), axis=2).min(axis=1)
    np.testing.assert_allclose(cells.distance_to_faces(places[:, 0]), expected, atol=1e-12)


@pytest.mark.parametrize("voronoi", [False, True])
def test_cells_in_3d_fill_the_box_and_follow_a_leaning_plane(voronoi):
    i, j, k = np.indices((50, 45, 41))
    mask = k == np.rint(10 + 0.3 * i + 0.1 * j)
    cells = mesh_of(mask, voronoi=voronoi)
    assert cells.volumes.sum() == pytest.approx(49 * 44 * 40)
    assert alignment(cells, np.argwhere(mask).astype(float)) > 0.9
    is_below = cells.centres[:, 2] > 10 + cells.centres[:, :2] @ [0.3, 0.1]
    region = regions_between(meshes.Image(mask).distances(), 5).at(cells.centres, 0)
    assert np.unique(region).tolist() == [1, 2]
    assert abs(np.corrcoef(region, is_below)[0, 1]) > 0.97


def test_two_point_flows_between_voronoi_cells_are_exact_for_a_linear_pressure():
    cells = meshes.voronoi_cells(np.random.default_rng(0).random((300, 3)), np.ones(3))
    pairs, ease = transmissibilities(cells, np.ones(300))
    flow = ease * np.diff((cells.centres @ [1, 2, 3])[pairs])[:, 0]
    net = np.bincount(pairs[:, 0], flow, 300) - np.bincount(pairs[:, 1], flow, 300)
    is_inner = ~np.isin(np.arange(300), cells.sides[cells.sides[:, 1] < 0])
    assert np.abs(net[is_inner]).max() < 1e-9 < np.abs(net[~is_inner]).min()
