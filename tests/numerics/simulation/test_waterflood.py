import numpy as np
import pytest
from scipy import sparse
from scipy.special import exp1

from updip.numerics.simulation import transport
from updip.numerics.simulation.fluids import Corey, Fluids, Phase
from updip.numerics.simulation.model import ConvergenceError, Model, Schedule, State, Well, equilibrium, peaceman_index
from updip.numerics.simulation.multigrid import PressureSolver
from updip.numerics.simulation.units import BAR, DAY, GRAVITY, MILLIDARCY
from updip.numerics.simulation.waterflood import simulate

FLUIDS = Fluids(Phase(5e-4, 1000, 1.0, 4e-10), Phase(2e-3, 880, 1.1, 1e-9), Corey())
STIFF = Fluids(Phase(5e-4, 1000, 1.0, 1e-13), Phase(2e-3, 800, 1.0, 1e-13), Corey())


def box(shape, size, wells=(), fluids=FLUIDS, permeability_md=200.0):
    """A Cartesian model of porosity 0.2 from 1,000 m down; a well is (i, j, injects)."""
    number, size = np.arange(np.prod(shape)).reshape(shape), np.array(size, float)
    rock = np.broadcast_to(permeability_md * MILLIDARCY, shape).ravel()
    first, second, factor = [], [], []
    for axis in range(3):
        first.append(np.delete(number, -1, axis).ravel())
        second.append(np.delete(number, 0, axis).ravel())
        factor.append(np.full(first[-1].size, size.prod() / size[axis] ** 2))
    first, second, factor = map(np.concatenate, (first, second, factor))
    completed = [
        Well(
            f"W{n}",
            injects,
            number[i, j],
            peaceman_index(np.tile(rock[number[i, j]], (3, 1)), size[:, None], 0.1, 0),
            1000,
        )
        for n, (i, j, injects) in enumerate(wells)
    ]
    depth = 1000 + size[2] * (np.indices(shape)[2].ravel() + 0.5)
    links = 2 * factor / (1 / rock[first] + 1 / rock[second])
    return Model(np.full(number.size, 0.2 * size.prod()), depth, first, second, links, 0.0, fluids, completed)


def at_rest(model, contact=np.inf):
    return equilibrium(model.depth, np.ones(model.depth.size), model.fluids, (1000, 200 * BAR), contact)


def schedule(days, rates, limits):
    tiled = (
        np.broadcast_to(each, (len(days), np.shape(limits)[-1]))
        for each in (np.divide(rates, DAY), np.multiply(limits, BAR))
    )
    return Schedule(np.multiply(days, DAY), *tiled)


def test_a_line_drive_follows_buckley_leverett():
    model = box((400, 1, 1), (1, 10, 10), [(0, 0, True), (399, 0, False)], STIFF)
    result = simulate(model, at_rest(model), schedule([200, 800], [10, np.inf], [2000, 200]), 0.25 * DAY)
    saturation = np.linspace(0.2001, 0.8, 20_000)
    water, oil = STIFF.relative_permeability(saturation) / np.array([[5e-4], [2e-3]])
    fraction = water / (water + oil)
    speed = np.gradient(fraction, saturation)
    # Welge: after one pore volume the outlet has the saturation whose speed is one.
    outlet = np.flatnonzero(speed > 1)[-1]
    assert result.oil[2, 1] / 8000 == pytest.approx(saturation[outlet] + 1 - fraction[outlet] - 0.2, rel=0.005)

    early = simulate(model, at_rest(model), schedule([200], [10, np.inf], [2000, 200]), 0.25 * DAY)
    shock = np.argmax(fraction / (saturation - 0.2))
    exact = np.interp(np.arange(400) + 0.5, 100 * speed[shock:][::-1], saturation[shock:][::-1], right=0.2)
    assert np.abs(early.final.water_saturation - exact).mean() < 0.006
    assert early.water[1, 1] < 1e-6


def test_a_drawdown_follows_the_line_source_solution():
    model = box((81, 81, 1), (25, 25, 10), [(40, 40, False)], permeability_md=50.0)
    result = simulate(model, at_rest(model), schedule([2, 8], [50], [1]), 0.05 * DAY)
    mobility, storage = 50 * MILLIDARCY / 2e-3, 0.2 * (0.2 * 4e-10 + 0.8 * 1e-9)
    argument = storage * 0.1**2 / (4 * mobility * np.array([2, 8]) * DAY)
    expected = 50 * 1.1 / DAY / (4 * np.pi * mobility * 10) * exp1(argument)
    np.testing.assert_allclose(200 * BAR - result.well_pressure[1:, 0], expected, rtol=0.005)


def test_oil_over_water_stays_at_rest():
    model = box((3, 3, 10), (50, 50, 1))
    start = at_rest(model, contact=1006)
    end = simulate(model, start, schedule([3000], np.zeros(0), np.zeros(0)), 100 * DAY).final
    np.testing.assert_allclose(end.water_saturation, start.water_saturation, atol=1e-6)
    np.testing.assert_allclose(end.pressure, start.pressure, atol=10)
    assert start.pressure[9] - start.pressure[0] == pytest.approx(GRAVITY * (800 * 5.5 + 1000 * 3.5))


def test_water_sinks_below_oil():
    model = box((1, 1, 10), (10, 10, 1), permeability_md=2000.0)
    start = State(np.full(10, 200 * BAR), np.repeat([0.8, 0.2], 5))
    end = simulate(model, start, schedule([20_000], np.zeros(0), np.zeros(0)), 100 * DAY).final
    np.testing.assert_allclose(end.water_saturation, np.repeat([0.2, 0.8], 5), atol=0.01)


def test_a_five_spot_is_symmetric():
    wells = [(7, 7, True), (0, 0, False), (0, 14, False), (14, 0, False), (14, 14, False)]
    model = box((15, 15, 2), (20, 20, 5), wells)
    result = simulate(model, at_rest(model), schedule([1500], [100] + [np.inf] * 4, [400] + [190] * 4))
    assert result.water[1, 1] > 1000
    np.testing.assert_allclose(result.water[1, 2:], result.water[1, 1], rtol=1e-3)


def test_both_fluids_are_conserved_in_rough_rock_through_changes_of_control():
    rock = np.exp(np.random.default_rng(0).normal(4, 2.5, (12, 12, 6)))
    model = box(rock.shape, (30, 30, 3), [(0, 0, True), (11, 11, False), (2, 9, False)], permeability_md=rock)
    rates = [[150, 60, 60], [0, 500, 0], [400, np.inf, 20]]
    result = simulate(model, at_rest(model, 1015), schedule([400, 500, 2000], rates, [600, 120, 150]))
    np.testing.assert_allclose(result.oil_in_place + result.oil.sum(axis=1), result.oil_in_place[0], rtol=1e-10)
    np.testing.assert_allclose(result.water_in_place + result.water @ [-1, 1, 1], result.water_in_place[0], rtol=1e-10)
    assert result.water[1, 0] == pytest.approx(150 * 400, rel=1e-5)
    assert (result.oil + result.water)[1, 1] == pytest.approx(60 * 400, rel=0.005)
    assert result.well_pressure[2, 1] == 120 * BAR
    assert np.isnan(result.well_pressure[2, [0, 2]]).all()
    assert result.oil[2, 2] == result.oil[1, 2]
    assert ((result.final.water_saturation > 0.19) & (result.final.water_saturation < 1.0001)).all()


def test_a_closed_tank_depletes_by_its_compressibility():
    model = box((4, 4, 1), (50, 50, 10), [(0, 0, False)], permeability_md=1000.0)
    result = simulate(model, at_rest(model), schedule([100], [2], [10]))
    drop = 200 * 1.1 / (80_000 * (0.2 * 4e-10 + 0.8 * 1e-9))
    assert result.field_pressure[0] - result.field_pressure[1] == pytest.approx(drop, rel=0.01)


def test_wells_whose_limits_are_on_the_wrong_side_of_the_reservoir_pressure_do_not_flow():
    model = box((5, 5, 2), (50, 50, 5), [(0, 0, True), (4, 4, False)])
    result = simulate(model, at_rest(model), schedule([100], [50, np.inf], [150, 250]))
    assert not result.oil.any()
    assert not result.water.any()


def test_a_step_that_cannot_be_solved_fails_with_its_time_and_reason(monkeypatch):
    def stuck(*_):
        raise ConvergenceError("the saturation is stuck")

    monkeypatch.setattr(transport.Transport, "solve", stuck)
    model = box((3, 1, 1), (50, 50, 5), [(0, 0, False)])
    with pytest.raises(ConvergenceError, match=r"on day 0\.0, the saturation is stuck"):
        simulate(model, at_rest(model), schedule([100], [1], [100]))


def test_the_solver_meets_its_tolerance_when_the_matrix_changes_under_it():
    rng, solver = np.random.default_rng(0), PressureSolver()
    for _ in range(3):
        model = box((20, 20, 5), (1, 1, 1), permeability_md=np.exp(rng.normal(35, 2, (20, 20, 5))))
        links = sparse.coo_array((model.transmissibility, (model.first, model.second)), (2000, 2000))
        matrix = sparse.csr_array(sparse.csgraph.laplacian(links + links.T) + 1e-3 * sparse.eye_array(2000))
        right = rng.standard_normal(2000)
        assert np.abs(matrix @ solver.solve(matrix, right, np.full(2000, 1e-7)) - right).max() < 2e-7
