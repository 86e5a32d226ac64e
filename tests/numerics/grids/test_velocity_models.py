import numpy as np
import pytest

from updip.numerics.grids.velocity_models import read_rows, through_layers, through_velocities

TIME = np.arange(4.0, 2001, 4)
DEPTH = 1800 / 0.6 * np.expm1(0.6 * TIME / 2000)
"""Where the velocity is 1800 + 0.6 z."""
INTERVAL = 1800 + 0.6 * DEPTH


def test_layers_with_a_gradient_convert_there_and_back():
    layers = np.array([[1800.0, 4000]]), np.array([0.6, 0])
    depth = through_layers(TIME, np.array([[1000, np.inf]]), *layers, True)[0]
    np.testing.assert_allclose(depth, np.where(TIME <= 1000, DEPTH, DEPTH[249] + 2 * (TIME - 1000)))
    np.testing.assert_allclose(through_layers(depth, np.array([[DEPTH[249], np.inf]]), *layers, False)[0], TIME)


@pytest.mark.parametrize(
    ("kind", "velocity"),
    [
        ("interval", INTERVAL),
        ("average", 2000 * DEPTH / TIME),
        ("rms", 1800 * np.sqrt(np.expm1(1.2 * TIME / 2000) / (1.2 * TIME / 2000))),
    ],
)
def test_each_kind_of_velocity_gives_the_same_depths(kind, velocity):
    np.testing.assert_allclose(through_velocities(TIME, velocity[None], kind, True)[0], DEPTH, atol=0.01)
    if kind != "rms":
        np.testing.assert_allclose(through_velocities(DEPTH, velocity[None], kind, False)[0], TIME, atol=0.01)


def test_rows_are_read_beyond_their_ends_and_gaps_stay_gaps():
    found = read_rows(np.array([-1, 0.5, np.nan, 3]), np.arange(3), np.array([[0, 2, 3], [5, 5, 5]]))
    np.testing.assert_allclose(found, [[-2, 1, np.nan, 4], [5, 5, np.nan, 5]])
