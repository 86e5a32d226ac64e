"""Rays, and the examples of Boukhgueim (2005)."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from travel_times import BACKGROUND, in_a_cap, in_a_layer, recoverable, reflections, relative

from updip.numerics.inversion import Layer, invert_reflections, refracted_times
from updip.numerics.inversion.refraction_tomography import Circles


def test_reflections_give_only_the_mean_of_what_varies_with_depth_alone():
    found, true = in_a_layer(1, stations=41, cell=0.5)
    np.testing.assert_allclose(found, true.mean(), rtol=0.03)


@pytest.mark.parametrize(("noise", "largest"), [(0, 0.03), (0.5, 0.2)])
def test_reflections_give_the_part_that_varies_along_the_line(noise, largest):
    found, true = in_a_layer(2, noise, 61, 0.4)
    assert relative(found, recoverable(true)) < largest < relative(found, true)


def test_a_dipping_reflector_and_a_slow_and_a_fast_lens_above_it_are_found():
    def lens(x, z):
        return 0.1 * (x - 0.5) * np.exp(-((x - 0.5) ** 2) - (z - 1) ** 2)

    layer, stations = Layer(2, 2.5, 0.15), np.linspace(-5, 5, 51)
    source, receiver, time = reflections(lambda x, z: 0 * x, layer, stations)
    image = source + 2 * layer.base(source) * np.cos(0.15) * 1j * np.exp(0.15j)
    np.testing.assert_allclose(time, np.abs(image - receiver) / 2)
    assert vars(Layer.fit(source, receiver, time, dips=True)) == pytest.approx(vars(layer), rel=1e-5)
    x, z = np.mgrid[-2:2:40j, 0:2:20j]
    assert (
        relative(invert_reflections(*reflections(lens, layer, stations), layer, 0.4, 0).perturbation(x, z), lens(x, z))
        < 0.1
    )


def test_a_bent_ray_takes_the_time_of_one_that_is_shot():
    def slowness(x, y, z):
        return (1 + 0.1 * np.sin(3 * x + 1) * np.cos(2 * y + 1)) / (0.6 + z)

    def ray(_, state):
        own, nudges = slowness(*state[:3]), 1e-6 * np.eye(3)
        return [*state[3:] / own**2, *((slowness(*(state[:3] + nudges).T) - own) / 1e-6 / own)]

    def surfaces(_, state):
        return state[2] + 1e-9

    surfaces.terminal, start = True, np.array([-0.7, -0.2, 0])
    first = [*start, *slowness(*start) * np.array([0.64, 0.48, 0.6])]
    shot = solve_ivp(ray, (0, 9), first, events=surfaces, rtol=1e-8, atol=1e-10)
    x, y, z = np.mgrid[-1:1:81j, -1:1:81j, 0:1:41j]
    grid = slowness(x, y, z) - BACKGROUND.slowness(z), np.array([-1, -1, 0]), np.full(3, 0.025)
    [time] = refracted_times(start[None, :2], shot.y[None, :2, -1], BACKGROUND, *grid)
    assert time == pytest.approx(shot.t[-1], rel=5e-4)
    assert abs(BACKGROUND.times(np.linalg.norm(shot.y[:2, -1] - start[:2])) / time - 1) > 0.01


def test_newtons_later_steps_improve_on_the_linear_one():
    first, later = (relative(*in_a_cap(1, circles=10, stations=20, iterations=n)) for n in (1, 4))
    assert later < 0.6 * first
    assert later < 0.15


def test_stations_off_their_circles_are_refused():
    with pytest.raises(ValueError, match="one circle"):
        Circles.of(*np.random.default_rng(0).random((2, 100, 2)))
