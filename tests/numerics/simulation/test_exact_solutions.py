from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import exp1

from small_models import FLUIDS, START, STIFF, Box, schedule
from updip.numerics.simulation import (
    Aquifer,
    Corey,
    Fluids,
    State,
    TabulatedPhase,
    peaceman_index,
    simulate,
    streamlines,
)
from updip.numerics.simulation.units import BAR, DAY, GRAVITY, MILLIDARCY

STORAGE = 0.2 * 4e-10 + 0.8 * 1e-9
both_methods = pytest.mark.parametrize("method", ["finite-volume", "streamline"])


@both_methods
def test_a_line_drive_follows_buckley_leverett(method, monkeypatch):
    # In a row of cells all streamlines are the same, so hundreds of them would only repeat the work.
    monkeypatch.setattr(streamlines, "_FEWEST_LINES", 1)
    box = Box((400, 1, 1), (1, 10, 10), fluids=STIFF)
    wells = box.well(0, 0, 2000, "water", water=10), box.well(399, 0, 200)
    step = (0.25 if method == "finite-volume" else 2) * DAY
    saturation = np.linspace(0.2001, 0.8, 20_000)
    water, oil = 0.5 * (saturation - 0.2) ** 2 / 5e-4, (0.8 - saturation) ** 2 / 2e-3
    fraction = water / (water + oil)
    speed = np.gradient(fraction, saturation)
    # Welge: after one pore volume the outlet has the saturation whose speed is one.
    outlet = np.flatnonzero(speed > 1)[-1]
    late = simulate(box.model, box.at_rest(), schedule([800], *wells), method, step)
    assert late.produced[1, 1, 1] / 8000 == pytest.approx(saturation[outlet] + 0.8 - fraction[outlet], rel=0.005)

    early = simulate(box.model, box.at_rest(), schedule([200], *wells), method, step)
    shock = np.argmax(fraction / (saturation - 0.2))
    exact = np.interp(np.arange(400) + 0.5, 100 * speed[shock:][::-1], saturation[shock:][::-1], right=0.2)
    assert np.abs(early.final.saturation - exact).mean() < 0.006
    assert early.produced[1, 1, 0] < 1e-4 * early.produced[1, 1, 1]


def test_a_drawdown_follows_the_line_source_solution():
    box = Box((81, 81, 1), (25, 25, 10), 50.0)
    result = simulate(box.model, box.at_rest(), schedule([2, 8], box.well(40, 40, 1, oil=5)), longest_step=0.05 * DAY)
    mobility = 50 * MILLIDARCY / 2e-3
    argument = 0.2 * STORAGE * 0.1**2 / (4 * mobility * np.array([2, 8]) * DAY)
    expected = 5 * 1.1 / DAY / (4 * np.pi * mobility * 10) * exp1(argument)
    np.testing.assert_allclose(START - result.well_pressure[1:, 0], expected, rtol=0.005)


def test_a_horizontal_well_is_a_vertical_one_in_turned_rock():
    permeability, sizes = np.array([[200.0], [50], [5]]), np.array([[40.0], [60], [4]])
    along_i = peaceman_index(permeability, sizes, 0.1, 2, sizes * [[1], [0], [0]])
    assert along_i == pytest.approx(peaceman_index(permeability[[1, 2, 0]], sizes[[1, 2, 0]], 0.1, 2))
    cube = np.ones((3, 1))
    diagonal = peaceman_index(cube, 10 * cube, 0.1, 0, 10 * cube)
    assert diagonal == pytest.approx(2 * np.pi * 10 * 3**0.5 / np.log(0.14 * 200**0.5 / 0.1))


@pytest.mark.parametrize("capillary_bar", [0, 0.1])
def test_oil_over_water_stays_at_rest(capillary_bar):
    box = Box((3, 3, 10), (50, 50, 1), curves=Corey(capillary_pressure=capillary_bar * BAR))
    start = box.at_rest(contact=1006)
    end = simulate(box.model, start, schedule([3000])).final
    np.testing.assert_allclose(end.saturation, start.saturation, atol=1e-6)
    np.testing.assert_allclose(end.pressure, start.pressure, atol=10)
    assert start.pressure[9] - start.pressure[0] == pytest.approx(GRAVITY * (800 * 5.5 + 1000 * 3.5), rel=1e-3)


def test_a_mixed_column_settles_where_capillarity_balances_gravity():
    curves = Corey(water_exponent=1, oil_exponent=1, capillary_pressure=0.4 * BAR, capillary_exponent=2)
    box = Box((1, 1, 60), (10, 10, 0.1), 2000.0, STIFF, curves)
    end = simulate(box.model, State(np.full(60, START), np.full(60, 0.55)), schedule([3000])).final

    def profile(level):
        return 0.8 - 0.6 * np.sqrt(np.clip(200 * GRAVITY * (level - box.model.depth) / (0.4 * BAR), 0, 1))

    np.testing.assert_allclose(
        end.saturation, profile(brentq(lambda z: profile(z).mean() - 0.55, 900, 1100)), atol=2e-3
    )


def test_water_sinks_below_oil():
    box = Box((1, 1, 10), (10, 10, 1), 2000.0)
    end = simulate(box.model, State(np.full(10, START), np.repeat([0.8, 0.2], 5)), schedule([20_000])).final
    np.testing.assert_allclose(end.saturation, np.repeat([0.2, 0.8], 5), atol=0.01)


@both_methods
def test_a_five_spot_is_symmetric(method):
    box = Box((15, 15, 2), (20, 20, 5))
    wells = box.well(7, 7, 400, "water", water=100), *(box.well(i, j, 190) for i in (0, 14) for j in (0, 14))
    result = simulate(box.model, box.at_rest(), schedule([1500], *wells), method, trace=True)
    water = result.produced[1, 1:, 0]
    assert water[0] > 1000
    np.testing.assert_allclose(water, water[0], rtol=2e-3 if method == "finite-volume" else 0.02)
    np.testing.assert_allclose(result.paths.allocation[0] * DAY, [0, 25, 25, 25, 25], rtol=0.03)


def test_the_time_of_flight_along_a_line_is_the_pore_volume_over_the_rate():
    box = Box((50, 1, 1), (10, 10, 10), fluids=STIFF)
    wells = box.well(0, 0, 2000, "water", water=10), box.well(49, 0, 200)
    paths = simulate(box.model, box.at_rest(), schedule([1], *wells), "streamline").paths
    np.testing.assert_allclose(paths.from_injector / DAY, 20 * (np.arange(50) + 0.5), rtol=5e-3)
    np.testing.assert_allclose(paths.to_producer, paths.from_injector[::-1], rtol=5e-3)


def test_a_closed_tank_depletes_by_its_compressibility():
    box = Box((4, 4, 1), (50, 50, 10), 1000.0)
    result = simulate(box.model, box.at_rest(), schedule([100], box.well(0, 0, 10, liquid=2)))
    assert -np.diff(result.field_pressure) == pytest.approx(200 * 1.1 / (80_000 * STORAGE), rel=0.01)


def test_a_tank_of_ideal_gas_loses_pressure_in_step_with_its_gas():
    pressure = np.array([1, 300]) * BAR
    gas = TabulatedPhase("gas", 0.8, pressure, BAR / pressure, np.full(2, 2e-5))
    box = Box((4, 4, 1), (50, 50, 10), 1000.0, Fluids(STIFF.wetting, gas))
    result = simulate(box.model, box.at_rest(), schedule([500, 1000], box.well(0, 0, 2, gas=10_000)))
    np.testing.assert_allclose(
        result.field_pressure / result.field_pressure[0], 1 - result.time / DAY / 1280, rtol=5e-3
    )


def test_an_aquifer_refills_a_tank_with_its_own_time_constant():
    box = Box((1, 1, 1), (200, 200, 10), fluids=replace(FLUIDS, rock_compressibility=0.0))
    tank, productivity = 80_000 * STORAGE, 1e-11
    aquifer = Aquifer(np.array([0]), np.ones(1), productivity, 3 * tank, 1005, START + 4 * BAR)
    start = State(np.array([START]), np.array([0.2]))
    result = simulate(box.changed(aquifers=[aquifer]), start, schedule([30, 100, 900]), longest_step=0.3 * DAY)
    expected = 3 * BAR * -np.expm1(-result.time * productivity * 4 / 3 / tank)
    np.testing.assert_allclose(result.field_pressure - START, expected, rtol=0.01, atol=1e-3)
    assert result.mass_balance_error < 1e-13
