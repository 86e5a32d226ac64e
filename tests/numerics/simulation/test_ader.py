"""ADER against exact solutions, and what refinement and coarsening must keep."""

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from ader_examples import SHOCK, exact_five_spot, five_spot, five_spot_error, periodic_mesh, smooth_error
from updip.numerics.simulation import Corey
from updip.numerics.simulation.ader import FluxFunction, Medium, Solution, Triangulation, advance
from updip.numerics.simulation.ader.adaption import error_indicator, moore_neighbours
from updip.numerics.simulation.ader.bisection import coarsen, refine
from updip.numerics.simulation.ader.layer_flood import Layer, flood_cells, flood_triangles, mobilities_of
from updip.numerics.simulation.ader.weno import Weno

MOBILITIES = mobilities_of(Corey(0, 0, water_end_point=1).table(200), np.ones(2))


def graded(rounds=5):
    mesh, rng = Triangulation.of_squares(np.ones((4, 3), bool)), np.random.default_rng(0)
    for _ in range(rounds):
        mesh = refine(mesh, rng.random(len(mesh)) < 0.3)[0]
    return mesh


def rectangle(permeability):
    """With an injector along its first row, and a producer along its last."""
    number = np.arange(permeability.size).reshape(permeability.shape)
    following = np.dstack([np.r_[number[1:], number[-1:]], np.c_[number[:, 1:], number[:, -1:]]]).reshape(-1, 2)
    ease = (
        2
        / (1 / permeability.reshape(-1, 1) + 1 / permeability.ravel()[following])
        * (following != number.reshape(-1, 1))
    )
    wells = np.column_stack([np.isin(number.ravel(), number[row]) for row in (0, -1)]) * 100.0
    return Layer(np.ones(number.shape, bool), np.ones(number.size), following, ease, wells)


@pytest.mark.parametrize(("order", "least"), [(1, 0.4), (2, 1.6), (3, 2.6), (4, 3.8)])
def test_a_wave_converges_at_the_order_of_the_scheme_on_a_distorted_mesh(order, least):
    coarse, fine = (smooth_error("advection", "distorted", level, order) for level in (1, 2))
    assert np.log2(coarse / fine) > least


def test_each_order_solves_burgers_equation_better_than_the_one_before():
    errors = [smooth_error("burgers", "regular", 2, order) for order in (1, 2, 3, 4)]
    assert (np.divide(errors[:-1], errors[1:]) > 2).all()


def test_a_cubic_is_recovered_and_a_step_is_not_crossed():
    mesh = Triangulation.of_squares(np.ones((12, 12), bool), 0.1)
    weno, (x, y) = Weno(mesh, 3), mesh.centroids.T
    found = weno.polynomials(mesh.averages(lambda p: p[..., 0] ** 3 - p[..., 0] * p[..., 1]))
    np.testing.assert_allclose(found[:, 0], x**3 - x * y, atol=1e-6)
    is_inside = np.abs(mesh.centroids - 0.6).max(axis=1) < 0.2
    assert np.abs(weno.polynomials(1.0 * (x > 0.6))[is_inside, 1:]).max() < 1e-4


def test_bisection_keeps_the_mesh_conforming_and_is_undone_by_coarsening():
    mesh = graded()
    a, b = (mesh.corners[:, n] for n in ([1, 2, 0], [2, 0, 1]))
    is_outer = np.bincount(mesh.edges.ravel())[mesh.edges] == 1
    assert np.linalg.norm(a - b, axis=2)[is_outer].sum() == pytest.approx(14)
    np.testing.assert_allclose(np.bincount(mesh.root, mesh.areas), 0.5)
    for _ in range(12):
        mesh = coarsen(mesh, np.ones(len(mesh), bool))[0]
    np.testing.assert_array_equal(mesh.corners, graded(0).corners)


def test_the_error_indicator_is_the_miss_of_scipys_thin_plate_spline():
    mesh = graded()
    u, around = np.sin(mesh.centroids @ [2, 1]), moore_neighbours(mesh)
    for own in range(20, 60, 7):
        others = np.setdiff1d(around[[own]].indices, own)
        expected = u[own] - RBFInterpolator(mesh.centroids[others], u[others])(mesh.centroids[[own]])[0]
        assert error_indicator(mesh, u, around)[own] == pytest.approx(abs(expected))


@pytest.mark.parametrize("order", [2, 4])
def test_the_five_spot_has_the_shock_of_buckley_and_leverett_and_no_overshoot(order):
    _, found = five_spot(4, order, adaptive=True)
    exact = found.mesh.averages(exact_five_spot)
    assert -1e-12 < found.values.min() < found.values.max() < 1 + 1e-12
    assert np.median(found.values[(exact > SHOCK) & (exact < SHOCK + 0.04)]) == pytest.approx(SHOCK, abs=0.04)
    assert (found.values - exact)[exact > SHOCK].max() < 0.03
    assert five_spot_error(found) < 0.7 * five_spot_error(five_spot(4, 1, adaptive=True)[1])
    assert found.most_cells < 0.45 * 2 * 64**2


def test_a_flood_of_rough_rock_conserves_its_water_through_every_adaption():
    layer = rectangle(np.exp(np.random.default_rng(1).standard_normal((10, 8))))
    floods = list(flood_triangles(layer, MOBILITIES, 0.1, 12))
    for n, each in enumerate(floods, 1):
        assert layer.averages(each).mean() + each.produced == pytest.approx(0.1 * n, abs=1e-9)
    assert floods[-1].produced > 0.1
    assert 2 * 80 < len(floods[-1].mesh) < floods[-1].most_cells


def test_a_linear_flood_is_nearer_to_buckley_and_leverett_than_the_first_order():
    layer, u = rectangle(np.ones((20, 3))), np.linspace(1, SHOCK, 500)
    reach = 0.5 * 2 * u * (1 - u) / (u**2 + (1 - u) ** 2) ** 2
    exact = np.interp((np.arange(2000) + 0.5) / 2000, reach, u, right=0).reshape(20, -1).mean(axis=1).repeat(3)
    plain, sharp = ([*each(layer, MOBILITIES, 0.1, 5)][-1] for each in (flood_cells, flood_triangles))
    assert np.abs(layer.averages(sharp) - exact).mean() < 0.5 * np.abs(plain - exact).mean() < 0.025


def test_what_cannot_be_solved_is_refused():
    start = Solution.of(periodic_mesh("regular", 0), lambda points: points[..., 0])
    with pytest.raises(ValueError, match="order of 1 to 4"):
        advance(start, FluxFunction.linear(), Medium(), 1, 5)
    with pytest.raises(ValueError, match="anticlockwise"):
        Triangulation.of(np.eye(3)[:, :2], np.array([[1, 0, 2]]))
