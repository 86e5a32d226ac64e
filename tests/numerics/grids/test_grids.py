import numpy as np
import pytest

from updip.numerics.grids.coarsening import block_edges, coarse_multipliers, coarsen
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.depth_conversion import WellDepths, zone_depths
from updip.numerics.grids.geometry import cell_volumes, corner_points, find_connections
from updip.numerics.grids.upscaling import upscale_permeability
from updip.numerics.structure.fault_traces import FaultFaces


def layered_grid(top, side=None, layers=4):
    """Cells of 30 x 20 x 2 m; a fault runs wherever `side` changes."""
    side = np.zeros(top.shape, int) if side is None else side.astype(int)
    faults = FaultFaces(*(np.abs(np.diff(side, axis=n, append=side.take([-1], n))) for n in (0, 1)))
    pillars = np.moveaxis(np.indices(np.add(top.shape, 1)), 0, -1) * (30.0, 20.0)
    depths = top[:, :, None] + 2.0 * np.arange(layers + 1)
    return grid_from_columns(pillars, depths, faults, np.ones((*top.shape, layers), bool)), faults


def test_tilted_blocks_stay_plane_and_the_throw_stays_sharp():
    i, j = np.indices((6, 6))
    grid, _ = layered_grid(1000 + 1.5 * i - 0.5 * j + 7 * (j > 2), j > 2)
    a, b = np.indices((2, 2)) - 0.5
    expected = 1000 + 1.5 * (i[..., None, None] + a) - 0.5 * (j[..., None, None] + b) + 7 * (j > 2)[..., None, None]
    np.testing.assert_allclose(grid.corners[:, :, 0, :, :, 0], expected)
    np.testing.assert_allclose(cell_volumes(corner_points(grid)), 1200)


def test_the_volume_of_a_cell_with_one_corner_lowered_is_exact():
    grid, _ = layered_grid(np.zeros((1, 1)), layers=1)
    grid.corners[0, 0, 0, 1, 1, 1] += 4
    assert cell_volumes(corner_points(grid)).item() == pytest.approx(600 * 3)


def test_transmissibility_is_the_harmonic_mean_times_area_over_length():
    grid, _ = layered_grid(np.zeros((2, 2)), layers=2)
    permeability = np.full((3, 2, 2, 2), 100.0)
    permeability[0, 1] = 25
    links = find_connections(grid, corner_points(grid))
    expected = np.array([40 * 40 / 30, 100 * 60 / 20, 100 * 600 / 2])
    np.testing.assert_allclose(links.transmissibility(permeability), expected[links.axis])
    assert links.axis.size == 12


def test_across_a_fault_cells_connect_by_their_overlap():
    grid, _ = layered_grid(np.array([[0.0], [2.5]]), np.array([[0], [1]]))
    grid.active[1, 0, 2] = False
    links = find_connections(grid, corner_points(grid))
    values = links.transmissibility(np.ones((3, 2, 1, 4))) / (40 / 30)
    across = {
        (a, b - 4): round(t, 9)
        for a, b, t, n in zip(links.first, links.second, values, links.axis, strict=True)
        if n == 0
    }
    assert across == {(1, 0): 0.75, (2, 0): 0.25, (2, 1): 0.75, (3, 1): 0.25}


def test_a_coarse_grid_keeps_a_diagonal_fault_unbroken_with_its_throw():
    i, j = np.indices((12, 12))
    side = j > 2 + 0.6 * i
    coarse = coarsen(*layered_grid(1000 + 30.0 * side, side), block_edges((12, 12, 4), (3, 3, 2)))
    top = coarse.grid.corners[:, :, 0, :, :, 0].mean(axis=(2, 3))
    np.testing.assert_allclose(top, 1000 + 30.0 * side[1::3, 1::3])
    assert np.array_equal(coarse.faults.along_j[:, :-1] > 0, np.abs(np.diff(top, axis=1)) > 1)
    assert np.array_equal(coarse.faults.along_i[:-1] > 0, np.abs(np.diff(top, axis=0)) > 1)
    assert np.array_equal(coarse.displaced, side != np.kron(side[1::3, 1::3], np.ones((3, 3), bool)))


@pytest.mark.parametrize(("fine", "coarse"), [(1, 1), (0, 0), (0.1, 3 / 12)])
def test_a_coarse_multiplier_adds_the_same_resistance(fine, coarse):
    multiplier = np.ones((6, 3, 1))
    multiplier[2] = fine
    assert coarse_multipliers(multiplier, block_edges((6, 3, 1), (3, 3, 1)), 0)[0].item() == pytest.approx(coarse)


def upscaled(permeability, thickness=1.0):
    sizes = np.broadcast_to(np.array([30.0, 20, 1])[:, None, None, None], (3, *permeability.shape)).copy()
    sizes[2] = thickness
    edges = block_edges(permeability.shape, permeability.shape)
    return upscale_permeability(np.stack([permeability] * 3), sizes, edges).ravel()


def test_layers_upscale_to_their_arithmetic_mean_along_and_harmonic_mean_across():
    layers, thickness = np.array([500, 2, 80.0]), np.array([1, 3, 2.0])
    expected = [np.average(layers, weights=thickness)] * 2 + [1 / np.average(1 / layers, weights=thickness)]
    np.testing.assert_allclose(upscaled(np.broadcast_to(layers, (2, 4, 3)), thickness), expected)


def test_random_rock_upscales_to_within_the_wiener_bounds_and_a_barrier_seals():
    rock = np.exp(np.random.default_rng(0).normal(3, 1.5, (4, 3, 5)))
    assert (upscaled(rock) > 1 / np.mean(1 / rock)).all()
    assert (upscaled(rock) < rock.mean()).all()
    rock[2] = 0
    assert upscaled(rock)[0] < 1e-4 < 1 < upscaled(rock)[1]


def test_depth_conversion_is_exact_at_the_wells_and_follows_time_between():
    wells = WellDepths(*np.array([(0, 0, 1500, 1600, 2400, 3000), (1000, 0, 1500, 1610, 2400, 3000)], float).T)
    top, base = zone_depths(
        np.array([0, 1000, 500.0]), np.zeros(3), np.array([1500, 1500, 1520.0]), np.full(3, 1540.0), wells
    )
    np.testing.assert_allclose(top, [1600, 1610, 1605 + 24])
    np.testing.assert_allclose(base - top, [60, 60, 30])
