"""Travel times, growth and level sets."""

import numpy as np
import pytest

from updip.numerics.geobodies import edge_stopping_speed, grow_body, refine_body, travel_times
from updip.numerics.geobodies.landscape import standardised
from updip.numerics.geobodies.refinement import signed_distances

RADIUS = np.linalg.norm(np.indices((40, 40, 40)) - 19.5, axis=0)
CENTRE = np.array([[20, 20, 20]])


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


@pytest.mark.parametrize(("spread", "spacing"), [(0, (1, 1, 1)), (0.5, (2, 1, 0.3)), (4, (1, 1, 1))])
def test_the_times_solve_the_upwind_equation_at_every_node(spread, spacing):
    speed = np.exp(spread * np.random.default_rng(0).standard_normal((30, 24, 36)))
    time = travel_times(speed, np.array([[3, 4, 5], [20, 20, 30]]), spacing)
    padded, squares = np.pad(time, 1, constant_values=np.inf), 0
    for axis, step in enumerate(spacing):
        earlier = np.minimum(np.roll(padded, 1, axis), np.roll(padded, -1, axis))[1:-1, 1:-1, 1:-1]
        squares += (np.maximum(time - earlier, 0) / step) ** 2
    assert (time == 0).sum() == 2
    np.testing.assert_allclose((speed * np.sqrt(squares))[time > 0], 1, atol=1e-4)


def test_a_front_too_wide_for_its_first_queue_loses_nothing():
    start = np.full((130, 130, 12), np.inf)
    start[::4, ::4, ::4] = 0
    time = travel_times(np.ones(start.shape), start)
    np.testing.assert_allclose(time[:-6, :-6], time[4:-2, 4:-2])
    assert time.max() < 5


def test_a_wall_stops_the_front_and_a_door_lets_it_through():
    speed = np.ones((9, 9, 9))
    speed[4] = 0
    assert np.isinf(travel_times(speed, np.array([[0, 0, 0]]))[4:]).all()
    speed[4, 8, 0] = 1
    assert travel_times(speed, np.array([[0, 0, 0]]))[8, 0, 0] == pytest.approx(2 * np.hypot(4, 8), rel=0.12)


@pytest.mark.parametrize(
    ("speed", "seed", "message"), [(np.nan, 0, "finite"), (-1, 0, "negative"), (1, 5, "outside"), (1, -1, "outside")]
)
def test_bad_speeds_and_seeds_are_refused(speed, seed, message):
    with pytest.raises(ValueError, match=message):
        travel_times(np.full((5, 5, 5), speed), np.array([[seed, 0, 0]]))


def test_growth_that_leaks_through_a_neck_is_cut_back():
    values = 1.0 * (RADIUS < 12)
    values[18:22, 18:22, 30:] = np.linspace(1, 0, 10)
    stack = standardised(values + 0.2 * np.random.default_rng(1).standard_normal(values.shape), 1)
    growth = grow_body(stack, edge_stopping_speed(stack, edge_quantile=0.97), CENTRE)
    assert np.isfinite(growth.time).mean() > 0.8
    assert overlap(growth.time <= growth.best_limit, RADIUS < 11.5) > 0.8
    np.testing.assert_array_equal(growth.samples, [(growth.time <= each).sum() for each in growth.limits])


@pytest.mark.parametrize("first", [8, 16])
def test_a_level_set_advances_or_retreats_to_the_boundary(first):
    stack = standardised((RADIUS < 12) + 0.3 * np.random.default_rng(2).standard_normal(RADIUS.shape), 1)
    assert overlap(refine_body(stack, first > RADIUS, stiffness=1), RADIUS < 12) > 0.92


def test_signed_distances_keep_the_zero_level():
    found = signed_distances((144 - RADIUS**2).astype("f"), 5)
    np.testing.assert_allclose(found, np.clip(12 - RADIUS, -5, 5), atol=0.45)
