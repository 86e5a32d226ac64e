import numpy as np
import pytest

from updip.numerics.grids import Layering, follow_faults, gouge_multipliers, grid_quality, layer_boundaries
from updip.numerics.grids.coarsening import block_edges, coarse_multipliers, coarsen
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.depth_conversion import WellDepths, zone_depths
from updip.numerics.grids.geometry import cell_volumes, corner_points, find_connections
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
    assert not coarse.displaced.any()
    assert np.array_equal(side[1::3, 1::3].ravel()[coarse.owner], side)


@pytest.mark.parametrize(("fine", "coarse"), [(1, 1), (0, 0), (0.1, 3 / 12)])
def test_a_coarse_multiplier_adds_the_same_resistance(fine, coarse):
    multiplier = np.ones((6, 3, 1))
    multiplier[2] = fine
    assert coarse_multipliers(multiplier, block_edges((6, 3, 1), (3, 3, 1)), 0)[0].item() == pytest.approx(coarse)


def stack(*horizons):
    return np.dstack(np.broadcast_arrays(*horizons)).astype(float)


@pytest.mark.parametrize(
    ("style", "thin"),
    [("proportional", [0, 1.25, 2.5, 3.75, 5]), ("top", [0, 2, 4, 5, 5, 5, 5]), ("base", [0, 0, 0, 0, 1, 3, 5])],
)
def test_layers_follow_their_style_in_a_wedge(style, thin):
    depths, _ = layer_boundaries(stack(0, [[5, 11]]), [Layering(2, style)])
    np.testing.assert_allclose(depths[0, 0], thin)


@pytest.mark.parametrize(("erodes", "crossed"), [(True, [0, 7, 7, 8, 10]), (False, [0, 4, 6, 8, 10])])
def test_a_zone_cuts_into_the_ones_below_or_laps_onto_them(erodes, crossed):
    zones = [Layering(9, erodes=erodes), Layering(9), Layering(2, "base")]
    depths, zone = layer_boundaries(stack(0, [[7, 2]], 4, 10), zones)
    assert zone.tolist() == [0, 1, 2, 2, 2]
    np.testing.assert_allclose(depths[0, 1], [0, 2, 4, 6, 8, 10])
    np.testing.assert_allclose(np.delete(depths[0, 0], 2), crossed)


def test_a_thin_layer_closes_without_losing_rock_and_its_neighbours_meet():
    pillars, none = np.moveaxis(np.indices((7, 2)), 0, -1) * 10.0, np.zeros((6, 1), int)
    depths = stack(0, 2, 2 + np.array([[0, 0.02, 0.05, 0.08, 1, 1]]).T, 5)
    grid = grid_from_columns(pillars, depths, FaultFaces(none, none), np.ones((6, 1, 3), bool), 0.1)
    assert grid.active[:, 0, 1].tolist() == [False] * 3 + [True] * 3
    assert cell_volumes(corner_points(grid))[grid.active].sum() == pytest.approx(3000)
    links = find_connections(grid, corner_points(grid), 0.001)
    bridged = links.second - links.first == 2
    np.testing.assert_allclose(links.transmissibility(np.ones((3, 6, 1, 3)))[bridged], [100 / 2.5] * 3)


def sloping_fault(slant, lean, reverse=False):
    """A plane through a grid's middle, and points on it."""
    i, j = np.indices((16, 24))
    side = 20 * (j + 0.5) > 243 + slant * (30 * (i + 0.5) - 240)
    grid, faults = layered_grid(1000 + 12.0 * (side ^ reverse), side, layers=10)
    x, z = (each.ravel() for each in np.meshgrid(np.arange(0, 481, 10), np.arange(1000, 1033, 4)))
    return grid, faults, np.column_stack([x, 243 + slant * (x - 240) + lean * (z - 1016), z])


@pytest.mark.parametrize("reverse", [False, True])
def test_pillars_lie_in_a_sloping_fault(reverse):
    upright, faults, points = sloping_fault(0, 0.6, reverse)
    grid, followed = follow_faults(upright, faults, points, np.ones(len(points), int))
    face = corner_points(grid)[:, 11, :, :, 1]
    assert (followed == 1).all()
    np.testing.assert_allclose(face[..., 1], 243 + 0.6 * (face[..., 2] - 1016), atol=0.05)
    assert grid_quality(grid).lean_degrees == pytest.approx(31, abs=0.1)


@pytest.mark.parametrize(("slant", "lean"), [(0.6, 0.3), (0.2, 5)])
def test_pillars_stop_short_of_a_fault_that_would_fold_their_cells(slant, lean):
    upright, faults, points = sloping_fault(slant, lean)
    grid, followed = follow_faults(upright, faults, points, np.ones(len(points), int))
    assert 0.2 < followed.mean() < 1
    for each in (grid, coarsen(grid, faults, block_edges(grid.shape, (2, 2, 5))).grid):
        assert grid_quality(each).folded_cells == 0
        assert (find_connections(each, corner_points(each)).halves > 0).all()
    grid.pillars[8, 3, :, 0] += 100
    assert grid_quality(grid).folded_cells >= 20


def test_a_fault_stays_closed_on_a_turned_map():
    i, j = np.indices((30, 30))
    side = j > 5 + 0.6 * i
    a, b = np.rint(15 + np.tensordot([[0.8, 0.6], [-0.6, 0.8]], 1.3 * (np.indices((14, 14)) - 7), 1)).astype(int)
    blocks = layered_grid(1.0 * side, side)[1].resampled(a, b).blocks()
    assert np.array_equal(blocks != blocks[0, 0], side[a, b] != side[a[0, 0], b[0, 0]])


def test_a_fault_that_ends_outside_the_active_columns_parts_them():
    i, j = np.indices((6, 6))
    faults = FaultFaces(0 * i, 1 * ((j == 2) & (i < 4)))
    assert faults.blocks().max() == 0
    assert np.array_equal(faults.blocks(i < 4), np.where(i < 4, j > 2, -1))


def test_gouge_seals_as_in_manzocchis_formula():
    grid, _ = layered_grid(np.array([[0.0], [4], [4]]), np.array([[0], [1], [1]]))
    clay = np.broadcast_to([0.1, 0.7, 0.1, 0.1], grid.shape)
    found = gouge_multipliers(grid, np.full((3, *grid.shape), 200.0), clay)
    fault_md = 10 ** (-4 * 0.3 - 0.25 * np.log10(4) * 0.7**5)
    assert found[0, 0, 0, 2] == pytest.approx(1 / (1 + 4 / 66 * (2 / fault_md - 2 / 200) / (60 / 200)))
    assert (found[0, 1:] == 1).all()


def test_depth_conversion_meets_the_wells_on_average_and_follows_time():
    wells = WellDepths(*np.array([(0, 0, 1500, 1600, 2400, 3000), (1000, 0, 1500, 1610, 2400, 3000)], float).T)
    top, base = zone_depths(
        np.array([0, 1000, 500.0]), np.zeros(3), np.array([1500, 1500, 1520.0]), np.full(3, 1540.0), wells
    )
    np.testing.assert_allclose(top, [1605, 1605, 1605 + 24])
    np.testing.assert_allclose(base - top, [60, 60, 30])
