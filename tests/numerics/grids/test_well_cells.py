import numpy as np
import pytest

from small_decks import faulted_grid
from updip.numerics.grids.geometry import corner_points
from updip.numerics.grids.well_cells import crossed_cells


@pytest.fixture(scope="module")
def grid():
    return faulted_grid()


def test_a_well_along_a_dipping_layer_stays_in_it(grid):
    centres = corner_points(grid).mean(axis=(3, 4, 5))
    cells, lengths = crossed_cells(grid, centres[4::-1, 2, 1])
    assert cells.tolist() == [[i, 2, 1] for i in range(4, -1, -1)]
    np.testing.assert_allclose(lengths[0], [25.2, 50.5, 50.5, 50.5, 25.2], atol=0.3)
    assert lengths[1:].max() < 0.5


def test_a_vertical_well_crosses_slanted_pillars_into_the_next_column(grid):
    cells, lengths = crossed_cells(grid, np.array([[104.0, 150, 1900], [104, 150, 2100]]))
    assert cells.tolist() == [[2, 2, 0], [2, 2, 1], [2, 2, 2], [1, 2, 2], [1, 2, 3], [1, 2, 4]]
    assert lengths[2].sum() == pytest.approx(20, abs=0.3)


def test_a_path_outside_the_active_cells_meets_none(grid):
    for path in ([[900.0, 150, 1900], [900, 150, 2100]], [[200.0, 30, 1900], [200, 30, 2100]]):
        assert not crossed_cells(grid, np.array(path))[0].size
